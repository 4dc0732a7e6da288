"""The way into the search."""

import math
from dataclasses import replace

from solver.model.plan import Plan, Routes
from solver.model.problem import Problem

ALGORITHMS = ("alns", "paper", "lns", "exact")
SEARCH_SECONDS, EXACT_SECONDS = 5.0, 60.0  # when no budget is given


def solve(
    problem: Problem,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    algorithm: str = "alns",
    threads: int = 1,
    start: Routes | None = None,
) -> Plan:
    """The best plan found within `seconds` or `iterations` a thread, whichever ends first.

    With `iterations` alone, the same arguments give the same plan. `start` is an earlier plan's routes:
    whatever in them no longer exists or is no longer allowed is dropped or mended.
    """
    if algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    if seconds is not None and not 0 <= seconds < math.inf:
        raise ValueError(f"seconds must be a finite number, 0 or more, not {seconds}")
    if iterations is not None and iterations < 0:
        raise ValueError(f"iterations must be 0 or more, not {iterations}")
    if threads < 1:
        raise ValueError(f"threads must be 1 or more, not {threads}")
    if algorithm == "exact":
        return _prove(
            problem, EXACT_SECONDS if seconds is None else seconds, iterations, seed, threads, start
        )
    if seconds is None and iterations is None:
        seconds = SEARCH_SECONDS

    # Imported here, so that a program that never searches does not wait for Numba.
    from solver.alns.driver import algorithms, budget, run
    from solver.warmup import compile_kernels

    compile_kernels()
    return run.run(
        problem, algorithms.BY_NAME[algorithm], budget.Budget(seconds, iterations), seed, threads, start
    )


def _prove(
    problem: Problem, seconds: float, iterations: int | None, seed: int, threads: int, start: Routes | None
) -> Plan:
    """The MIP, started from the plan of a short search."""
    from solver.exact import solve_exact
    from solver.model.unserved import with_reasons

    first = solve(
        problem,
        seconds=min(1.0, seconds / 10),
        iterations=iterations,
        seed=seed,
        threads=threads,
        start=start,
    )
    plan = with_reasons(
        problem, solve_exact(problem, max(0.0, seconds - first.statistics.seconds), first.routes)
    )
    known_bound = first.lower_bound if plan.unserved.keys() == first.unserved.keys() else 0.0
    statistics = replace(first.statistics, seconds=first.statistics.seconds + plan.statistics.seconds)
    return replace(plan, lower_bound=max(plan.lower_bound, known_bound), statistics=statistics)
