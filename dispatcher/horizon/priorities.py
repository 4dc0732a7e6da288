"""What a plan must be told for the sake of single tasks: that one is being passed over, or has failed."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median

from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import TaskRecord
from solver.model.problem import Task, Vehicle, delay_price
from solver.model.shift_outlook import Underway

DOUBLING_S, MOST_DOUBLINGS = 90.0, 10
STALLED_FACTOR = 20.0  # on the price of delay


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


def urgent_if_stalled(context: DispatchContext, task: Task) -> Task:
    """A task that has lost minutes on a stalled vehicle is to get the next one that falls free."""
    record = context.open_tasks[task.id]
    if not record.stalls or record.status != "accepted":
        return task
    return replace(task, delay_per_s=STALLED_FACTOR * delay_price(task, context.site.costs))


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
    # A vehicle whose own task may have to wait at a crane might never get to the one that is pinned to it.
    bound = {name for name, its in underway.items() if its.stage != "recallable" and tasks[its.task].queue}
    pinned: dict[str, str] = {}
    retries: Counter[str] = Counter()
    for name, task in tasks.items():
        record = context.open_tasks[name]
        if record.status != "accepted":
            continue
        if record.pinned:
            pinned[name] = record.pinned
        elif record.failed_by:
            untried = [v for v in vehicles if v.id not in record.failed_by and v.id not in bound]
            choice = _vehicle_for_retry(context, record, task, untried, retries)
            # Of the busy vehicles, the search knows best which one will be free first.
            is_needed = len(record.failed_by) > 1 or any(v.id in record.failed_by for v in vehicles)
            if choice and (is_needed or not context.state.vehicles[choice].binding_command):
                pinned[name] = choice
                retries[choice] += 1
    return pinned


def _vehicle_for_retry(
    context: DispatchContext,
    record: TaskRecord,
    task: Task,
    vehicles: Sequence[Vehicle],
    retries: Counter[str],
) -> str | None:
    """The next attempt is to show whether the task is at fault, so it goes to a sound vehicle."""
    physics = context.physics

    def drawbacks(vehicle: Vehicle) -> tuple[bool, bool, bool, int, bool, float]:
        known = context.state.vehicles[vehicle.id]
        last = known.latest_command.progress if known.latest_command else None
        return (
            physics.must_swap(vehicle, task),
            known.failures_in_a_row > 0 or last == "failed",
            len(record.failed_by) > 2 and last not in ("loaded", "done"),
            retries[vehicle.id],
            record.stalls > 0 and known.binding_command is not None,  # it has waited long enough
            physics.drive(vehicle, task.origin).ready,
        )

    able = (vehicle for vehicle in vehicles if math.isfinite(physics.metres(vehicle.location, task.origin)))
    best = min((each for each in able if physics.of(each).can_carry(task)), key=drawbacks, default=None)
    return best.id if best else None
