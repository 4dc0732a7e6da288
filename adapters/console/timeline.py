"""Builds the console's timeline view of the latest plan."""

from collections.abc import Iterator, Mapping, Sequence

from adapters.console.views import View, in_slices
from dispatcher.horizon.planning import PlanResult
from solver.model.physics import Physics
from solver.model.plan import Visit
from solver.model.problem import Task, Vehicle, is_paced
from solver.model.shift_outlook import Underway, shift_outlook

# A plan allows for chance, and so expects a crane to wait a few seconds for nearly every paced task.
NOTABLE_WAIT_S = 15.0


async def plan_view(result: PlanResult | None) -> View:
    if result is None:
        return {"vehicles": []}
    plan, problem = result.plan, result.problem
    physics, tasks = Physics(problem.site, problem.outlook.pace), {task.id: task for task in problem.tasks}
    underway = shift_outlook(problem.outlook).underway
    kept = {name: each for name, each in underway.items() if each.task not in result.event.recalls}
    return {
        "cost": plan.cost.avoidable,
        "lower_bound": plan.lower_bound,
        "tasks": len(tasks),
        "vehicles": [
            _route_view(physics.of(vehicle), tasks, vehicle, kept.get(vehicle.id), plan.visits[vehicle.id])
            async for vehicle in in_slices(problem.vehicles)
        ],
    }


def _route_view(
    physics: Physics,
    tasks: Mapping[str, Task],
    vehicle: Vehicle,
    underway: Underway | None,
    visits: Sequence[Visit],
) -> View:
    """With a task `underway`, `vehicle` is at the end of its present leg, and `visits` follow that task."""
    here, free_at = vehicle.location, vehicle.ready
    if underway:
        task = tasks[underway.task]
        carrying_s = physics.delivery(task, 0.0)
        unhindered = free_at + task.drop_s + (0.0 if underway.stage == "loaded" else carrying_s)
        here, free_at = task.destination, visits[0].leave if visits else unhindered
    return {"id": vehicle.id, "free_at": free_at, "visits": list(_visits(physics, tasks, here, visits))}


def _visits(
    physics: Physics, tasks: Mapping[str, Task], here: str, visits: Sequence[Visit]
) -> Iterator[View]:
    for visit in visits:
        stop, late_s = visit.stop, visit.delay_s
        if stop.kind == "task":
            # A vehicle with time to spare spends it before the drive, since it is sent just in time.
            task = tasks[stop.id]
            leave, arrive = visit.start - physics.seconds(here, task.origin), visit.start
            here = task.destination
            if is_paced(task) and late_s < NOTABLE_WAIT_S:
                late_s = 0.0
        else:
            leave, arrive, here = visit.leave, visit.arrive, stop.id
        times = (round(leave), round(arrive), round(visit.start), round(visit.end))
        yield {"type": stop.kind, "id": stop.id, "times": times, "late_s": round(late_s)}
