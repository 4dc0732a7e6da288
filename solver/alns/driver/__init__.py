"""The Python side of the search: it allocates the kernels' tables, runs them, and reads the result."""
