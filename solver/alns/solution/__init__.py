"""A problem and its routes as the kernels hold them, and how routes are evaluated and changed."""
