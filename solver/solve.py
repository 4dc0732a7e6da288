"""The solver's entry point: checks the arguments, and runs the chosen algorithm."""

import time
from dataclasses import replace

from solver.model.plan import Plan, Routes
from solver.model.problem import Problem, is_paced
from solver.model.relaxation import without_waiting
from solver.model.shift_outlook import is_synchronised
from solver.model.validation import check_limits, check_problem, check_routes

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
    """Searches for the cheapest plan. Serving more tasks beats any cost.

    The search ends after `seconds` or `iterations`, whichever comes first, or once the plan meets its lower
    bound. With neither, it takes 5 seconds, or 60 for `exact`. `paper` and `lns` also end after 500
    iterations without a better plan.

    If tasks are in queues or locations have cycles, every algorithm ends with the same search over routes
    that wait for each other, and `exact` proves nothing.

    Args:
        problem: The site, vehicles and tasks.
        seconds: The time for the whole call, apart from compilation. Every task is placed once, even if that
            takes longer.
        iterations: The number of iterations for each thread. Without `seconds`, the same arguments give the
            same plan, except that `exact` always runs against the clock.
        seed: The seed of all random choices.
        algorithm: `"alns"`, `"paper"`, `"lns"` or `"exact"`.
        threads: The number of independent searches, of which the best plan wins.
        start: The `routes` of an earlier plan, as a warm start. Tasks, vehicles and stops that are gone or no
            longer allowed are dropped, and new tasks are inserted.

    Returns:
        The best plan found. A task that cannot be served is in its `unserved`, with the reason.

    Raises:
        InvalidProblem: A field of the problem is wrong, or `start` is not made of stops.
        ValueError: Another argument is of the wrong type, or out of its range.
    """
    if algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    check_limits(seconds, iterations, seed, threads)
    began = time.perf_counter()
    check_problem(problem)
    check_routes("start", start or {})
    checking_s = time.perf_counter() - began

    def search(problem: Problem, name: str, limit_s: float | None, start: Routes | None) -> Plan:
        # Imported here, so that a program that never searches does not wait for Numba.
        from solver.alns.driver import algorithms, budget, run
        from solver.warmup import compile_kernels

        compile_kernels()
        # The checks count against the time, but compilation does not.
        limits = budget.Budget(limit_s, iterations, began=time.perf_counter() - checking_s)
        return run.run(problem, algorithms.BY_NAME[name], limits, seed, threads, start)

    if algorithm == "exact":
        seconds = EXACT_SECONDS if seconds is None else seconds
        if not is_synchronised(problem):
            return _prove(problem, seconds, first=search(problem, "alns", min(1.0, seconds / 10), start))
        # The MIP knows no cranes. Its routes start a search, unless no window would tell it their order.
        if not any(map(is_paced, problem.tasks)):
            relaxed = without_waiting(problem)
            first = search(relaxed, "alns", min(1.0, seconds / 10), start)
            start = _prove(relaxed, seconds / 2, first).routes
        return search(problem, "alns", min(seconds / 2, SEARCH_SECONDS), start)
    return search(
        problem, algorithm, SEARCH_SECONDS if seconds is None and iterations is None else seconds, start
    )


def _prove(problem: Problem, seconds: float, first: Plan) -> Plan:
    """Solves the MIP in the time that a short search has left, starting from its plan."""
    from solver.exact import solve_exact
    from solver.model.unserved import with_reasons

    plan = with_reasons(
        problem, solve_exact(problem, max(0.0, seconds - first.statistics.seconds), first.routes)
    )
    known_bound = first.lower_bound if plan.unserved.keys() == first.unserved.keys() else 0.0
    statistics = replace(first.statistics, seconds=first.statistics.seconds + plan.statistics.seconds)
    return replace(plan, lower_bound=max(plan.lower_bound, known_bound), statistics=statistics)
