"""A whole search, from the problem to the plan that is handed back."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from solver.alns.assignment.relaxation import NO_DUALS, Assignment
from solver.alns.driver.algorithms import Algorithm
from solver.alns.driver.budget import Budget
from solver.alns.driver.search_run import SearchRun
from solver.alns.local_search.cyclic_exchange import cyclic_exchange
from solver.alns.solution.encoding import Encoding
from solver.model.evaluation import plan_of
from solver.model.plan import Plan, Routes, Statistics, without_rounding_error
from solver.model.problem import Problem
from solver.model.unserved import with_reasons

REPORT_S = 35e-6  # for each task, kept back from a time budget to write the plan
# Shares of the time budget: for the assignment, and extra for a new bound if tasks are unserved.
ASSIGNING, OVERTIME = 0.3, 0.1
# The bound and the cost are summed in different orders, and on times since the epoch a float resolves 0.2 µs.
BOUND_TOLERANCE = 1e-6


def run(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int, start: Routes | None
) -> Plan:
    """Computes the lower bound, runs one search in each thread, and evaluates the best of their routes."""
    if not problem.vehicles:
        return with_reasons(problem, plan_of(problem, {}))
    if budget.seconds is not None:
        budget = replace(
            budget, seconds=max(budget.seconds / 2, budget.seconds - REPORT_S * len(problem.tasks))
        )
    encoding = Encoding(problem, algorithm.early_recharges)
    assignment = Assignment(encoding, lambda: budget.time_used() < ASSIGNING)
    duals = assignment.duals() if cyclic_exchange in algorithm.moves else NO_DUALS
    seeds = np.random.SeedSequence(int(seed) % 2**64).spawn(threads)
    searches = [SearchRun(encoding, assignment, duals, algorithm, budget, each) for each in seeds]
    with ThreadPoolExecutor(threads) as executor:
        others = [executor.submit(search.run, start) for search in searches[1:]]
        searches[0].run(start)
        for other in others:
            other.result()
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
    cost = plan.cost.avoidable
    bound = without_rounding_error(assignment.bound, cost, BOUND_TOLERANCE * max(1.0, cost))
    return replace(plan, lower_bound=bound, statistics=statistics)
