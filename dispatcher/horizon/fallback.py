"""The simple rule that keeps the fleet moving when the search fails."""

from dataclasses import replace

import numpy as np

from dispatcher.horizon.crane_deadlock import resolve_deadlocks
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.state.events import Planned
from solver.model.physics import Physics
from solver.model.plan import Stop
from solver.model.problem import Task

FALLBACK_TASKS_PER_VEHICLE = 2  # enough to last until the next plan


def plan_by_rule(request: PlanRequest) -> Planned:
    """By deadline, each task goes to the vehicle that can start it first. The core adds the swaps."""
    problem = request.problem
    physics = Physics(problem.site, problem.outlook.pace)
    fleet = [vehicle for vehicle in problem.vehicles if not physics.is_low(vehicle)]
    names = np.array([vehicle.id for vehicle in fleet])
    places = np.array([physics.index[vehicle.location] for vehicle in fleet], dtype=np.intp)
    ready = np.array([vehicle.ready for vehicle in fleet], dtype=np.float64)
    routes: dict[str, tuple[Stop, ...]] = {vehicle.id: () for vehicle in problem.vehicles}
    for task in _most_urgent(request, FALLBACK_TASKS_PER_VEHICLE * len(fleet)) if fleet else ():
        driving_s = physics.travel_time_factor * physics.matrices.empty_s[places, physics.index[task.origin]]
        starts = np.maximum(ready + driving_s, task.earliest)
        if pinned := problem.outlook.pinned.get(task.id):
            starts[names != pinned] = np.inf
        first = int(np.lexsort((driving_s, starts))[0])
        trip = physics.carry(replace(fleet[first], soc=1.0), task)
        if np.isfinite(starts[first]) and physics.has_charge_for(trip):
            routes[trip.after.id] += (Stop("task", task.id),)
            fleet[first] = trip.after
            places[first], ready[first] = physics.index[task.destination], trip.after.ready
    return resolve_deadlocks(request, Planned(routes))


def _most_urgent(request: PlanRequest, count: int) -> list[Task]:
    first_in_line = {line[0] for line in request.lines if line}
    by_deadline = sorted(request.problem.tasks, key=lambda task: (task.latest, task.id))
    return [task for rank, task in enumerate(by_deadline) if rank < count or task.id in first_in_line]
