"""Says why a task is in no route."""

import math
from collections.abc import Iterable
from dataclasses import replace

from solver.model.physics import Physics
from solver.model.plan import Plan
from solver.model.power import why_nothing_charges
from solver.model.problem import Problem, Task, Vehicle
from solver.model.shift_outlook import lines_of, shift_outlook
from solver.model.site import Fleet


def _could_do(physics: Physics, vehicle: Vehicle, task: Task) -> bool:
    return not physics.must_swap(replace(vehicle, soc=1.0, ready=task.earliest), task)


def why_too_heavy(task: Task, types: Iterable[Fleet], owner: str | None = None) -> str:
    """For a task that none of these types can carry. `owner` is the vehicle that it is pinned to."""
    most_kg = max(fleet.max_load_kg or 0.0 for fleet in types)
    limit = "no vehicle that is available carries" if owner is None else f"{owner} carries no"
    return f"it weighs {task.weight_kg:g} kg, and {limit} more than {most_kg:g} kg"


def _reason(problem: Problem, physics: Physics, task: Task) -> str:
    owner = problem.outlook.pinned.get(task.id)
    vehicles = [vehicle for vehicle in problem.vehicles if owner in (None, vehicle.id)]
    if not vehicles:
        return "there is no vehicle" if owner is None else f"it is pinned to {owner}, which is not available"
    if not any(physics.of(vehicle).can_carry(task) for vehicle in vehicles):
        return why_too_heavy(task, (physics.of(vehicle).fleet for vehicle in vehicles), owner)
    vehicles = [vehicle for vehicle in vehicles if physics.of(vehicle).can_carry(task)]
    if math.isinf(physics.metres(task.origin, task.destination)):
        return f"there is no way from {task.origin} to {task.destination}"
    if all(math.isinf(physics.of(each).kwh_to_energy_station(task.destination)) for each in vehicles):
        return f"there is no way from {task.destination} to a place to swap or charge"
    thriftiest = {each.type: each for each in sorted(vehicles, key=lambda vehicle: -vehicle.drain)}
    if not any(_could_do(physics, replace(each, location=task.origin), task) for each in thriftiest.values()):
        return "a full battery cannot finish it"
    starts = {vehicle.location for vehicle in vehicles}.union(
        *(physics.of(each).energy_stations for each in thriftiest.values())
    )
    if all(math.isinf(physics.metres(start, task.origin)) for start in starts):
        return f"no vehicle has a way to {task.origin}"
    stages = [underway.stage for underway in shift_outlook(problem.outlook).underway.values()]
    if stages.count("loaded") == len(problem.vehicles):
        return "every vehicle has a load that must wait for it; change its seq, or cancel it"
    if owner in shift_outlook(problem.outlook).underway:
        return f"it is pinned to {owner}, whose present task may have to wait for it at the crane"
    if owner is not None:
        return f"it is pinned to {owner}, which cannot get to it with enough charge"
    barred = why_nothing_charges(problem.site)
    return "no vehicle can get to it with enough charge" + (f", and {barred}" if barred else "")


def with_reasons(problem: Problem, plan: Plan) -> Plan:
    """The plan, with the most likely cause as the reason for each unserved task."""
    if not plan.unserved:
        return plan
    physics = Physics(problem.site, problem.outlook.pace)
    reasons: dict[str, str] = {}
    for line in lines_of(problem):
        left = [task for task in line if task in plan.unserved]
        reasons |= dict.fromkeys(left[1:], f"it waits for {left[0]} at the crane" if left else "")
    unserved = (task for task in problem.tasks if task.id in plan.unserved)
    return replace(plan, unserved={t.id: reasons.get(t.id) or _reason(problem, physics, t) for t in unserved})
