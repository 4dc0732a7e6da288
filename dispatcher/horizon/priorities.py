"""What a plan must be told for the sake of single tasks: that one is being passed over, or has failed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median

from dispatcher.state.context import DispatchContext
from dispatcher.state.records import TaskRecord
from solver.model.problem import Task, Vehicle, delay_price
from solver.model.shift_outlook import Underway

DOUBLING_S, MOST_DOUBLINGS = 90.0, 10


def aged(context: DispatchContext, tasks: Sequence[Task]) -> list[Task]:
    """The tasks, with a rising price on the delay of those that others keep overtaking.

    Under overload the cheapest plan does short tasks first, and would never get to a far one.
    """
    allowed_s = context.settings.overdue_s + _usual_delay_s(context)

    def with_price(task: Task) -> Task:
        excess_s = context.now - max(task.latest, context.open_tasks[task.id].offered) - allowed_s
        if excess_s <= 0:
            return task
        price = delay_price(task, context.site.costs) or context.site.costs.delay_per_s
        return replace(task, delay_per_s=price * 2 ** min(MOST_DOUBLINGS, excess_s / DOUBLING_S))

    return [with_price(task) for task in tasks]


def _usual_delay_s(context: DispatchContext) -> float:
    """How late the vehicles were sent for their present tasks."""
    delays_s = [
        active.command.time - max(active.command.task.latest, record.offered)
        for vehicle in context.state.vehicles.values()
        if (active := vehicle.live_command) and active.command.task
        if (record := context.open_tasks.get(active.command.task.id))
    ]
    return max(0.0, median(delays_s)) if delays_s else 0.0


def pins(
    context: DispatchContext,
    tasks: Mapping[str, Task],
    vehicles: Sequence[Vehicle],
    underway: Mapping[str, Underway],
) -> dict[str, str]:
    """By task, the only vehicle that may take it: an operator's choice, or one that has not failed it."""
    pinned: dict[str, str] = {}
    for name in tasks:
        record = context.open_tasks[name]
        if record.status != "accepted" or not (record.pinned or record.failed_by):
            continue
        unused = [vehicle for vehicle in vehicles if vehicle.id not in pinned.values()] or vehicles
        if choice := record.pinned or _vehicle_for_retry(context, record, tasks, unused, underway):
            pinned[name] = choice
    return pinned


def _vehicle_for_retry(
    context: DispatchContext,
    record: TaskRecord,
    tasks: Mapping[str, Task],
    vehicles: Sequence[Vehicle],
    underway: Mapping[str, Underway],
) -> str | None:
    """The next attempt is to show whether the task is at fault, so it goes to a sound vehicle."""
    physics, task = context.physics, tasks[record.id]

    def rank(vehicle: Vehicle) -> tuple[bool, bool, bool, float]:
        known = context.state.vehicles[vehicle.id]
        last = known.latest_command
        has_worked = last is not None and last.progress in ("loaded", "done")
        return (
            physics.must_swap(vehicle, task),
            known.failures_in_a_row > 0,
            len(record.failed_by) > 2 and not has_worked,
            physics.drive(vehicle, task.origin).ready,
        )

    def is_available(vehicle: Vehicle) -> bool:
        """A vehicle whose own task may have to wait for this one at a crane would never get to it."""
        busy = underway.get(vehicle.id)
        is_bound = busy and busy.stage != "recallable" and tasks[busy.task].queue is not None
        return not is_bound and math.isfinite(physics.metres(vehicle.location, task.origin))

    untried = [vehicle for vehicle in vehicles if vehicle.id not in record.failed_by]
    if len(untried) == len(vehicles) and len(record.failed_by) <= 2:
        return None  # those that failed are out of the plan, and the search knows best
    best = min(filter(is_available, untried), key=rank, default=None)
    return best.id if best else None
