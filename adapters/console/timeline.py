"""Builds the console's timeline view of the latest plan."""

from collections.abc import Iterator, Mapping, Sequence

from adapters.console.views import View, in_slices
from dispatcher.horizon.planning import PlanResult
from solver.model.physics import Physics
from solver.model.plan import Visit
from solver.model.problem import Task


async def plan_view(result: PlanResult | None) -> View:
    if result is None:
        return {"vehicles": []}
    plan, problem = result.plan, result.problem
    physics, tasks = Physics(problem.site, problem.outlook.pace), {task.id: task for task in problem.tasks}
    return {
        "cost": plan.cost.avoidable,
        "lower_bound": plan.lower_bound,
        "tasks": len(tasks),
        "vehicles": [
            {
                "id": vehicle.id,
                "free_at": vehicle.ready,
                "visits": list(_visits(physics, tasks, vehicle.location, plan.visits[vehicle.id])),
            }
            async for vehicle in in_slices(problem.vehicles)
        ],
    }


def _visits(
    physics: Physics, tasks: Mapping[str, Task], here: str, visits: Sequence[Visit]
) -> Iterator[View]:
    for visit in visits:
        stop = visit.stop
        if stop.kind == "task":
            # A vehicle with time to spare spends it before the drive, since it is sent just in time.
            task = tasks[stop.id]
            leave, arrive = visit.start - physics.seconds(here, task.origin), visit.start
            here = task.destination
        else:
            leave, arrive, here = visit.leave, visit.arrive, stop.id
        times = (round(leave), round(arrive), round(visit.start), round(visit.end))
        yield {"type": stop.kind, "id": stop.id, "times": times, "late_s": round(visit.delay_s)}
