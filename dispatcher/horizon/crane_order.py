"""Which tasks have yet to pass each crane, and in what order."""

import heapq

from dispatcher.state.context import DispatchContext
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.cranes import drops_at_crane
from solver.model.problem import Task, is_queued

MOST_LINES = 300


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


def may_want_another(context: DispatchContext, queue: str) -> bool:
    """Whether the opposite guess at a queue's order has another task first.

    Two vessels that have several `seq` in common leave no room for it.
    """
    line, history = context.line(queue), context.state.queues.get(queue)
    if not line or context.line(queue, opposite=True)[0].id == line[0].id:
        return False
    return bool(history and history.other_order) or len({task.seq for task in line}) >= len(line) - 1


def is_in_doubt(context: DispatchContext, queue: str) -> bool:
    """Whether a crane may want another task first, and no hand-over has borne out the usual guess."""
    if not may_want_another(context, queue):
        return False
    history = context.state.queues.get(queue)
    if history is None or history.other_order or history.confirmed_at is None:
        return True
    heads = (context.line(queue, opposite=opposite)[0] for opposite in (False, True))
    return any(context.open_tasks[head.id].offered > history.confirmed_at for head in heads)


def held_in(context: DispatchContext, queue: str) -> str | None:
    """A held task of a queue. It has left the line, but a real crane may still be waiting for it."""
    held = (record for record in context.open_tasks.values() if record.status == "held")
    return next((record.id for record in held if record.task and record.task.queue == queue), None)
