"""The best plan of a tiny problem, found by trying them all."""

from contextlib import suppress
from itertools import combinations, combinations_with_replacement, permutations, product

from solver.model.evaluation import BrokenRule, evaluate
from solver.model.physics import Physics
from solver.model.plan import Plan, Stop
from solver.model.problem import Problem


def brute_force(problem: Problem, levels=()) -> Plan:
    """The cheapest of the plans that serve the most tasks, with at most one refill before each task.

    Charge stops go only to the given levels, so in `charge` mode a solver may do better. Keep to four tasks.
    """
    physics = Physics(problem.site)
    refills = [[], *([Stop("swap", station)] for station in physics.stations)]
    refills += [[Stop("charge", block, level)] for block in physics.chargers for level in levels]
    vehicles = [vehicle.id for vehicle in problem.vehicles]
    for count in range(len(problem.tasks), 0, -1):
        plans = []
        for tasks in combinations([task.id for task in problem.tasks], count):
            for routes in _all_routes(vehicles, tasks, refills):
                with suppress(BrokenRule):
                    plans.append(evaluate(problem, routes))
        if plans:
            return min(plans, key=lambda plan: plan.cost.avoidable)
    return evaluate(problem, {})


def _all_routes(vehicles, tasks, refills):
    for order, owners, detours in product(
        permutations(tasks),
        combinations_with_replacement(vehicles, len(tasks)),
        product(refills, repeat=len(tasks)),
    ):
        routes = {vehicle: [] for vehicle in vehicles}
        for task, owner, detour in zip(order, owners, detours, strict=True):
            routes[owner] += [*detour, Stop("task", task)]
        yield routes
