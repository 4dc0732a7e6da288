"""Checks the dispatcher's promise against what really happens. None of them changes the shift's physics."""
