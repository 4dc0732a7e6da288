"""A whole search, from the problem to the plan that is handed back."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from solver.evaluation import evaluate
from solver.kernels.annealing import Move
from solver.plan import Plan, Routes, Statistics
from solver.problem import Problem
from solver.search.algorithms import Algorithm
from solver.search.assignment import NO_GUIDE, Assignment
from solver.search.budget import Budget
from solver.search.course import Course
from solver.search.encoding import Encoding
from solver.search.unserved import with_reasons

REPORT_S = 35e-6  # for each task, kept back from a time budget to write the plan
# Shares of a time budget: for the assignment, and beyond the budget for a second one without unserved tasks.
ASSIGNING, OVERTIME = 0.3, 0.1


def run(
    problem: Problem, algorithm: Algorithm, budget: Budget, seed: int, threads: int, start: Routes | None
) -> Plan:
    if not problem.vehicles:
        return with_reasons(problem, evaluate(problem, {}))
    if budget.seconds is not None:
        budget = replace(
            budget, seconds=max(budget.seconds / 2, budget.seconds - REPORT_S * len(problem.tasks))
        )
    encoding = Encoding(problem, algorithm.early_stops)
    assignment = Assignment(encoding, lambda: budget.time_used() < ASSIGNING)
    guide = assignment.guide() if Move.CHAIN in algorithm.moves else NO_GUIDE
    seeds = np.random.SeedSequence(seed % 2**64).spawn(threads)
    courses = [Course(encoding, assignment, guide, algorithm, budget, each) for each in seeds]
    with ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(course.run, start) for course in courses[1:]]
        courses[0].run(start)
        for other in others:
            other.result()
    best = min(courses, key=lambda course: course.engine.best_value)
    plan = with_reasons(problem, evaluate(problem, encoding.routes_of(best.engine.best)))
    if plan.unserved:
        served = replace(problem, tasks=tuple(task for task in problem.tasks if task.id not in plan.unserved))
        assignment = Assignment(Encoding(served), lambda: budget.time_used() < 1 + OVERTIME)
    statistics = Statistics(
        seconds=budget.elapsed(),
        iterations=sum(course.iterations for course in courses),
        operator_weights=best.engine.operator_weights(),
        progress=tuple(best.progress),
    )
    # The two are summed in different orders, so a tight bound can exceed the cost by a rounding error.
    return replace(plan, lower_bound=min(assignment.bound, plan.cost.avoidable), statistics=statistics)
