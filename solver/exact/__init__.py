"""Provably cheapest plans for small problems, by mixed-integer programming on HiGHS."""

from solver.exact.exact_solver import solve_exact

__all__ = ["solve_exact"]
