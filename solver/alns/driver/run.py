"""A whole search, from the problem to the plan that is handed back."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from solver.alns.assignment.relaxation import NO_DUALS, Assignment
from solver.alns.driver.algorithms import Algorithm
from solver.alns.driver.budget import Budget
from solver.alns.driver.search_run import SearchRun
from solver.alns.driver.synchronised_run import SynchronisedRun, list_scheduled
from solver.alns.local_search.cyclic_exchange import cyclic_exchange
from solver.alns.solution.encoding import Encoding
from solver.alns.synchronised.encoding import SynchronisedEncoding
from solver.model.evaluation import plan_of
from solver.model.mended_route import MendedRoute
from solver.model.plan import BrokenRule, Plan, Routes, Statistics, without_rounding_error
from solver.model.problem import Problem, is_paced
from solver.model.relaxation import without_waiting
from solver.model.shift_outlook import is_synchronised
from solver.model.unserved import with_reasons
from solver.rolling_plan import is_long, rolling_routes

REPORT_S = 35e-6  # for each task, kept back from a time budget to write the plan
# Shares of the time budget: for the assignment, and extra for a new bound if tasks are unserved.
ASSIGNING, OVERTIME = 0.3, 0.1
# The bound and the cost are summed in different orders, and on times since the epoch a float resolves 0.2 µs.
BOUND_TOLERANCE = 1e-6
MOSTLY_WINDOWS = 0.25  # the largest share of paced tasks at which windows still set the pace
RELAXED = 0.6  # the share of the time for independent routes then
# Of a long list's budget: the share up to which its first plan is made, if the whole is then searched.
ROLLING = 0.7
# Tasks. Loading routes into the search takes time that grows with the cube of their recharges.
MOST_SEARCHED_WHOLE = 4000
BOUNDING = 0.1  # the share of the time for the bound of a list that is longer


def run(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int, start: Routes | None
) -> Plan:
    """Searches with the representation that the problem needs."""
    if not problem.vehicles:
        return with_reasons(problem, plan_of(problem, {}))
    search = _run_synchronised if is_synchronised(problem) else _run_windowed
    return search(problem, algorithm, budget, seed, threads, start)


def _less_reporting(budget: Budget, problem: Problem) -> Budget:
    if budget.seconds is None:
        return budget
    report_s = REPORT_S * len(problem.tasks) * (2 if is_synchronised(problem) else 1)
    return replace(budget, seconds=max(budget.seconds / 2, budget.seconds - report_s))


def _seeds(seed: int, threads: int) -> list[np.random.SeedSequence]:
    return np.random.SeedSequence(int(seed) % 2**64).spawn(threads)


def _in_threads(calls: Sequence[Callable[[], None]]) -> None:
    with ThreadPoolExecutor(len(calls)) as executor:
        others = [executor.submit(call) for call in calls[1:]]
        calls[0]()
        for other in others:
            other.result()


def _run_synchronised(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int, start: Routes | None
) -> Plan:
    """Searches over routes that wait for each other.

    Where windows set the pace, the routes hardly do. So the search for independent routes, which is quicker
    and knows batteries better, gets most of the time, and its routes are one of the starts.
    """
    starts, bound, iterations = [start or {}], 0.0, 0
    if sum(map(is_paced, problem.tasks)) <= MOSTLY_WINDOWS * len(problem.tasks):
        share = (
            budget if budget.seconds is None else replace(budget.up_to(RELAXED), iterations=budget.iterations)
        )
        relaxed = _run_windowed(without_waiting(problem), algorithm, share, seed, threads, start)
        if start is None and len(problem.tasks) > MOST_SEARCHED_WHOLE:
            starts, iterations = [], relaxed.statistics.iterations
        starts.append(relaxed.routes)
        bound = 0.0 if relaxed.unserved else relaxed.lower_bound
    elif start:
        starts.append({})
    budget = _less_reporting(budget, problem)
    encoding = SynchronisedEncoding(problem, algorithm.early_recharges)
    searches = [SynchronisedRun(encoding, budget, each) for each in _seeds(seed, threads)]
    _in_threads([partial(search.run, starts) for search in searches])
    best = min(searches, key=lambda search: search.best_value)
    plan = with_reasons(problem, plan_of(problem, best.best_routes()))
    statistics = Statistics(
        seconds=budget.elapsed(),
        iterations=iterations + sum(search.iterations for search in searches),
        operator_weights=best.operator_weights(),
        progress=tuple(best.progress),
    )
    return _with_bound(plan, 0.0 if plan.unserved else bound, statistics)


def _with_bound(plan: Plan, bound: float, statistics: Statistics) -> Plan:
    cost = plan.cost.avoidable
    bound = without_rounding_error(bound, cost, BOUND_TOLERANCE * max(1.0, cost))
    return replace(plan, lower_bound=bound, statistics=statistics)


def _run_windowed(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int, start: Routes | None
) -> Plan:
    """Searches over independent routes, which for a long list start from a rolling plan."""
    is_searched_whole = len(problem.tasks) <= MOST_SEARCHED_WHOLE
    if not (algorithm.rolling_start and is_long(problem)) or (start is not None and is_searched_whole):
        return _run_independent(problem, algorithm, budget, seed, threads, start)
    if not is_searched_whole:
        return _run_rolling_only(problem, algorithm, budget, seed, threads, start)
    routes, first = _roll(problem, algorithm, budget.up_to(ROLLING), seed, threads)
    offset_s = budget.elapsed()
    # The assignment's own plan would cost more time to load than it could gain.
    whole, rest = replace(algorithm, assignment_seed=False), budget.up_to(1.0, first.iterations)
    plan = _run_independent(problem, whole, rest, seed, threads, routes)
    statistics = replace(
        plan.statistics,
        seconds=budget.elapsed(),
        iterations=first.iterations + plan.statistics.iterations,
        progress=tuple((offset_s + seconds, cost) for seconds, cost in plan.statistics.progress),
    )
    return replace(plan, statistics=statistics)


def _run_rolling_only(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int, start: Routes | None
) -> Plan:
    """The rolling plan, or `start` if that is allowed as it is and better."""
    plans = []
    with suppress(BrokenRule):
        plans += [plan_of(problem, start)] if start else []
    bound = Assignment(Encoding(problem), lambda: budget.time_used() < BOUNDING).bound
    routes, statistics = _roll(problem, algorithm, _less_reporting(budget, problem).up_to(1.0), seed, threads)
    plans.append(plan_of(problem, routes, MendedRoute))
    plan = with_reasons(problem, min(plans, key=lambda plan: (len(plan.unserved), plan.cost.avoidable)))
    seconds = budget.elapsed()
    statistics = replace(statistics, seconds=seconds, progress=((seconds, plan.cost.avoidable),))
    return _with_bound(plan, 0.0 if plan.unserved else bound, statistics)


def _roll(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int
) -> tuple[Routes, Statistics]:
    """The rolling plan's routes, with the iterations of all its windows.

    Each window starts from list scheduling. Insertion would take too long where chargers are contended,
    and when hurried it makes delay that later windows inherit.
    """
    algorithm, total = replace(algorithm, recombination=False), Statistics()

    def search(window: Problem, warm: Routes | None, share: float) -> Plan:
        nonlocal total
        start = list_scheduled(SynchronisedEncoding(window, algorithm.early_recharges), warm or {})
        left = budget.up_to(share, total.iterations // threads)
        if left.seconds == 0:
            return plan_of(window, start)
        plan = _run_independent(window, algorithm, left, seed, threads, start)
        total = replace(plan.statistics, iterations=total.iterations + plan.statistics.iterations)
        return plan

    return rolling_routes(problem, search), total


def _run_independent(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int, start: Routes | None
) -> Plan:
    """Computes the lower bound, runs one search in each thread, and evaluates the best of their routes."""
    budget = _less_reporting(budget, problem)
    encoding = Encoding(problem, algorithm.early_recharges)
    assignment = Assignment(encoding, lambda: budget.time_used() < ASSIGNING)
    duals = assignment.duals() if cyclic_exchange in algorithm.moves else NO_DUALS
    seeds = _seeds(seed, threads)
    searches = [SearchRun(encoding, assignment, duals, algorithm, budget, each) for each in seeds]
    _in_threads([partial(search.run, start) for search in searches])
    best = min(searches, key=lambda search: search.engine.best_value)
    plan = with_reasons(problem, plan_of(problem, encoding.routes_of(best.engine.best)))
    if plan.unserved:
        served = replace(problem, tasks=tuple(task for task in problem.tasks if task.id not in plan.unserved))
        assignment = Assignment(Encoding(served), lambda: budget.time_used() < 1 + OVERTIME)
    statistics = Statistics(
        seconds=budget.elapsed(),
        iterations=sum(search.iterations for search in searches),
        operator_weights=best.engine.operator_weights(),
        progress=tuple(best.progress),
    )
    return _with_bound(plan, assignment.bound, statistics)
