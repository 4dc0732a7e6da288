"""The solver's entry point: checks the arguments, and runs the chosen algorithm."""

import time
from collections.abc import Callable
from dataclasses import replace

from solver.model.plan import Plan, Routes
from solver.model.problem import Problem, is_paced
from solver.model.relaxation import without_waiting
from solver.model.shift_outlook import is_synchronised
from solver.model.validation import check_limits, check_routes, checked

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
    on_progress: Callable[[float], None] | None = None,
) -> Plan:
    """Searches for the cheapest plan. Serving more tasks beats any cost.

    The search ends after `seconds` or `iterations`, whichever comes first, or once the plan meets its lower
    bound. With neither, it takes 5 seconds, or 60 for `exact`. `paper` and `lns` also end after 500
    iterations without a better plan.

    With `alns`, a long list of tasks with windows is first planned a few tasks at a time, in order of time.

    If tasks are in queues or locations have cycles, every algorithm ends with the same search over routes
    that wait for each other, and `exact` proves nothing. Where vehicles queue for chargers, its bound is
    that of a site with enough of them. It refuses vehicle types, a load limit that a task exceeds, a taper,
    chargers with a power of their own and a site limit that could be exceeded.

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
        on_progress: Is called often, from the search's threads, with the share of the budget that is spent.
            The share may start again when the search has several stages.

    Returns:
        The best plan found. A task that cannot be served is in its `unserved`, with the reason.

    Raises:
        InvalidProblem: A field of the problem is wrong, `exact` does not cover it, or `start` is not made
            of stops.
        ValueError: Another argument is of the wrong type, or out of its range.
    """
    if algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    check_limits(seconds, iterations, seed, threads)
    began = time.perf_counter()
    problem = checked(problem)
    check_routes("start", start or {})
    checking_s = time.perf_counter() - began

    def search(problem: Problem, name: str, limit_s: float | None, start: Routes | None) -> Plan:
        # Imported here, so that a program that never searches does not wait for Numba.
        from solver.alns.driver import algorithms, budget, run
        from solver.warmup import compile_kernels

        compile_kernels()
        # The checks count against the time, but compilation does not.
        limits = budget.Budget(limit_s, iterations, time.perf_counter() - checking_s, on_progress)
        return run.run(problem, algorithms.BY_NAME[name], limits, seed, threads, start)

    if algorithm == "exact":
        return _solve_exactly(problem, EXACT_SECONDS if seconds is None else seconds, start, search)
    return search(
        problem, algorithm, SEARCH_SECONDS if seconds is None and iterations is None else seconds, start
    )


def _solve_exactly(
    problem: Problem,
    seconds: float,
    start: Routes | None,
    search: Callable[[Problem, str, float, Routes | None], Plan],
) -> Plan:
    """The MIP knows no waiting at cranes or chargers. Where there is some, its routes start a search."""
    from solver.exact.coverage import refuse_unmodelled, without_charger_queues

    refuse_unmodelled(problem)
    search_s = min(seconds / 2, SEARCH_SECONDS)
    if any(map(is_paced, problem.tasks)):  # no window would tell the MIP their order
        return search(problem, "alns", search_s, start)
    relaxed = without_charger_queues(without_waiting(problem) if is_synchronised(problem) else problem)
    first = search(relaxed, "alns", min(1.0, seconds / 10), start)
    if relaxed is problem:
        return _prove(problem, seconds, first)
    proven = _prove(relaxed, seconds / 2, first)
    plan = search(problem, "alns", search_s, proven.routes)
    if is_synchronised(problem) or plan.unserved or proven.unserved:
        return plan
    return replace(plan, lower_bound=max(plan.lower_bound, min(proven.lower_bound, plan.cost.avoidable)))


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
