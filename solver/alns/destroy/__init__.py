"""Destroy operators: each takes tasks out of their routes, for a repair operator to put back."""
