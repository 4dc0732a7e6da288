"""Crane order: the tasks of a queue are handed over at the crane in rising `seq`, one at a time."""

from collections.abc import Mapping
from dataclasses import replace

from dispatcher.state.context import DispatchContext
from solver.model.evaluation import delay_price
from solver.model.physics import Physics
from solver.model.problem import Task

TIGHT_S = 30.0  # a task with less slack than this behind another shares in that one's delay
LONGEST_KNOCK_ON = 3


def drops_at_crane(physics: Physics, task: Task) -> bool:
    """Whether a task meets its crane at the drop. Any other task takes its turn at the pick-up."""
    return physics.locations[task.destination].kind == "quay" != physics.locations[task.origin].kind


def lines(context: DispatchContext) -> list[list[Task]]:
    """For each queue, the tasks that have yet to pass the crane, in order."""
    return [
        [task for task in sorted(queue.values(), key=_place_in_line) if not _has_passed(context, task)]
        for _, queue in sorted(context.queues.items())
    ]


def _place_in_line(task: Task) -> tuple[int, float, str]:
    return task.seq or 0, task.earliest, task.id


def _has_passed(context: DispatchContext, task: Task) -> bool:
    """Whether a task has had its turn at the crane."""
    return context.open_tasks[task.id].status == "loaded" and not drops_at_crane(context.physics, task)


def undispatched_before(context: DispatchContext, task: Task) -> Task | None:
    """The first task ahead in the line that no vehicle has been sent for."""
    if task.queue is None or task.seq is None:
        return None
    place = _place_in_line(task)
    ahead = (other for other in context.queues.get(task.queue, {}).values() if _place_in_line(other) < place)
    waiting = [other for other in ahead if context.open_tasks[other.id].status == "accepted"]
    return min(waiting, key=_place_in_line, default=None)


def may_commit(context: DispatchContext, task: Task) -> bool:
    """Whether a task may be dispatched. Ahead of its turn, only while under half the fleet would wait so."""
    if undispatched_before(context, task) is None:
        return True
    ready = [vehicle for vehicle in context.state.vehicles.values() if vehicle.status == "ready"]
    carried = [active.command.task for vehicle in ready if (active := vehicle.live_command)]
    blocked = sum(undispatched_before(context, other) is not None for other in carried if other)
    return 2 * (blocked + 1) < sum(not vehicle.withdrawn for vehicle in ready)


def with_crane_waits(
    physics: Physics, line: list[Task], starts: Mapping[str, float], now: float
) -> dict[str, Task]:
    """The tasks of a line with the waiting for the crane written into their times and prices.

    `starts` has the forecast pick-up of those already under way; the others are taken at their earliest.
    """
    crane_free = now - max((task.pickup_s + task.drop_s for task in line), default=0.0)
    timed = []
    for task in line:
        start = starts.get(task.id, max(task.earliest, now))
        if drops_at_crane(physics, task):
            arrival = start + _to_crane_s(physics, task)
            wait = max(0.0, crane_free - arrival)
            timed.append(replace(task, drop_s=task.drop_s + wait))
            crane_free = arrival + wait + task.drop_s
        else:
            earliest = max(task.earliest, crane_free)
            timed.append(replace(task, earliest=earliest, latest=max(task.latest, earliest)))
            crane_free = max(start, earliest) + task.pickup_s
    return {
        task.id: _priced(physics, task, timed[i : i + LONGEST_KNOCK_ON])
        for i, task in enumerate(timed, start=1)
    }


def _to_crane_s(physics: Physics, task: Task) -> float:
    if not drops_at_crane(physics, task):
        return 0.0
    return task.pickup_s + physics.seconds(task.origin, task.destination, task.weight_kg)


def _priced(physics: Physics, task: Task, behind: list[Task]) -> Task:
    """The task with the delay price of each task close behind it added, as it would make those late too."""
    costs = physics.site.costs
    price, ahead = delay_price(task, costs), task
    for other in behind:
        handover_s = ahead.drop_s if drops_at_crane(physics, ahead) else ahead.pickup_s
        crane_free = ahead.latest + _to_crane_s(physics, ahead) + handover_s
        if other.latest + _to_crane_s(physics, other) - crane_free >= TIGHT_S:
            break
        price, ahead = price + delay_price(other, costs), other
    return replace(task, delay_per_s=price)
