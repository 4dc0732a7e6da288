"""The error for bad input, which the user can correct."""


class InputError(Exception):
    """Bad input. Its message names the field and the cause; the command line prints no traceback for it."""
