"""A lower bound on the avoidable cost of a simulated shift, even for a dispatcher that knows the future."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.road_network import RoadNetwork
from solver.model.problem import Problem


def bound_in_hindsight(problem: Problem, seed: int, noise: float) -> float:
    """No run of a shift with this seed and travel noise, and no other disturbance, can cost less.

    In any run, each task has a predecessor of its own: the task that its vehicle did before, or that
    vehicle's start. The vehicle drove at least the distance between the two. It was free no sooner than if
    the predecessor had begun at its `earliest`, with the loaded drive that the seed gives it. Price each
    pair by just that distance and that delay, and the cheapest assignment of predecessors is a bound.

    Empty drives take no time here, since a vehicle that parks on the way draws other noise. Batteries and
    crane order are left out too. Each of these can only lower the bound.
    """
    site, tasks = problem.site, problem.tasks
    if site.terminal.lanes or site.terminal.distance_m or site.fleet.types:
        raise ValueError(
            "the bound needs one type of vehicle, and Manhattan distances, which no detour beats"
        )
    roads, conditions = RoadNetwork(site), ShiftConditions(seed, noise)
    free = [(vehicle.location, vehicle.ready) for vehicle in problem.vehicles]
    for task in tasks:
        loaded_s = roads.loaded_seconds(task) * conditions.travel_factor(task.id, True)
        free.append((task.destination, task.earliest + task.pickup_s + loaded_s + task.drop_s))
    price_of_metre = site.costs.energy_per_kwh * roads.kwh(1)
    driving = {
        place.id: price_of_metre * np.array([roads.metres(place.id, task.origin) for task in tasks])
        for place in site.terminal.locations
    }
    latest = np.array([task.latest for task in tasks])
    delay_per_s = np.array(
        [site.costs.delay_per_s if t.delay_per_s is None else t.delay_per_s for t in tasks]
    )
    costs = np.empty((len(tasks), len(free)))  # filled by column, since a port's takes 370 MB
    for column, (location, time) in enumerate(free):
        costs[:, column] = driving[location] + delay_per_s * np.maximum(0, time - latest)
    np.fill_diagonal(costs[:, len(problem.vehicles) :], np.inf)
    return float(costs[linear_sum_assignment(costs)].sum())
