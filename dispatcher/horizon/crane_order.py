"""Which tasks have yet to pass each crane, and which may be dispatched ahead of their turn."""

import heapq

from dispatcher.state.context import DispatchContext
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.cranes import drops_at_crane
from solver.model.problem import Task, is_queued

MOST_LINES = 300
FEWEST_FOR_RESERVE = 3  # vehicles; to keep one of two free would halve the fleet
LONGEST_RESERVE_S = 240.0  # for which the last vehicle is kept from a crane's very next move


def is_load(context: DispatchContext, task: Task) -> bool:
    """Whether a task is in a queue, and is on board when it takes its turn. It cannot be recalled then."""
    return is_queued(task) and drops_at_crane(context.physics.locations, task)


def lines(context: DispatchContext) -> dict[str, tuple[Task, ...]]:
    """For each queue, the tasks that have yet to pass the crane, in order."""
    return {queue: context.line(queue) for queue in sorted(context.queues)}


def foremost_lines(context: DispatchContext) -> dict[str, tuple[Task, ...]]:
    """The lines to plan and forecast. Of too many, those that have a vehicle and those that open first."""
    found = lines(context)
    if len(found) <= MOST_LINES:
        return found

    def rank(queue: str) -> tuple[bool, float, float]:
        records = context.queues[queue]
        head = found[queue][0]
        return all(r.status == "accepted" for r in records.values()), head.earliest, records[head.id].offered

    return {queue: found[queue] for queue in sorted(heapq.nsmallest(MOST_LINES, found, key=rank))}


def is_next(context: DispatchContext, task: Task) -> bool:
    """Whether no task stands before this one at a crane."""
    line = context.line(task.queue) if task.queue is not None and is_queued(task) else ()
    return not line or line[0].id == task.id


def carrier(context: DispatchContext, task_id: str) -> tuple[VehicleRecord, ActiveCommand] | None:
    """The vehicle that has been sent for a task, with that command."""
    vehicle = context.state.vehicles.get(context.open_tasks[task_id].vehicle or "")
    active = vehicle.live_command if vehicle else None
    if vehicle and active and active.command.task and active.command.task.id == task_id:
        return vehicle, active
    return None


def undispatched_before(context: DispatchContext, task: Task) -> Task | None:
    """The first task ahead in the line that no vehicle has been sent for."""
    if task.queue is None or task.id not in context.queues.get(task.queue, ()):
        return None
    for other in context.line(task.queue):
        if other.id == task.id:
            break
        if context.open_tasks[other.id].status == "accepted":
            return other
    return None


def why_not_yet(context: DispatchContext, vehicle_id: str, task: Task) -> str | None:
    """Why a task that the plan has next for a vehicle must not be dispatched now, or None if it may.

    The plan cannot deadlock. These rules keep a vehicle free for what it could not know: a breakdown, a task
    that arrives late, or a new sequence.
    """
    if not is_queued(task):
        return None
    fleet = [v for v in context.state.vehicles.values() if v.status == "ready" and not v.withdrawn]
    others = [vehicle for vehicle in fleet if vehicle.id != vehicle_id]
    carried = [
        record.task
        for vehicle in others
        if (active := vehicle.live_command) and active.command.task
        if (record := context.open_tasks.get(active.command.task.id)) and record.task
    ]
    if ahead := undispatched_before(context, task):
        blocked = sum(undispatched_before(context, other) is not None for other in carried)
        if 2 * (blocked + 1) >= len(fleet):
            return f"it waits for {ahead.id} at the crane"
    loads = [other for other in carried if is_load(context, other)]
    if (
        is_load(context, task)
        and FEWEST_FOR_RESERVE <= len(loads) + 1 == len(fleet)
        and _is_worth_waiting(context, task, loads)
    ):
        return (
            "every other vehicle has a load for a crane, and the last one is kept free until one is delivered"
        )
    return None


def _is_worth_waiting(context: DispatchContext, task: Task, loads: list[Task]) -> bool:
    """Whether one of these loads can pass its crane, but is not expected to before the task's pick-up."""
    moves = context.state.moves
    heads = [load for load in loads if is_next(context, load) and load.id in moves]
    if not heads or task.id not in moves:
        return False
    wait_s = min(moves[head.id].at_crane for head in heads) - moves[task.id].pickup
    return wait_s > 0 and (wait_s < LONGEST_RESERVE_S or not is_next(context, task))
