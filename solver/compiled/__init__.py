"""What every Numba kernel builds on: compilation, the cache, tables, random numbers, sorting and matching.

Kernels allocate nothing. They work in tables that the caller made.
"""
