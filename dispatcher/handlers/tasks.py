"""Tasks are offered, revised and cancelled, and are taken from or confirmed to their vehicles."""

from dataclasses import replace

from dispatcher.execution import commands
from dispatcher.handlers import queues
from dispatcher.state.context import DispatchContext
from dispatcher.state.effects import TaskState, TaskStatus
from dispatcher.state.events import TaskOffered
from dispatcher.state.records import ActiveCommand, TaskRecord
from dispatcher.state.task_status import announce, transition
from solver.model.problem import Task, is_queued, known_since

MOST_FAILURES = 3  # when this many attempts fail before pick-up, the fault lies with the task


def owned_by(context: DispatchContext, active: ActiveCommand | None) -> TaskRecord | None:
    """The open task of a command, unless it has been taken away from the command's vehicle."""
    if active is None or active.command.task is None:
        return None
    record = context.open_tasks.get(active.command.task.id)
    return record if record and record.vehicle == active.command.vehicle else None


def handle_offer(context: DispatchContext, event: TaskOffered) -> None:
    """Takes a new task, a repeat or a revision. Each is answered with the task's status."""
    if context.now:  # otherwise `start_clock` dates it
        event = replace(event, task=known_since(event.task, context.now))
    known = context.state.tasks.get(event.task.id)
    if known is None:
        _admit(context, event)
    elif known.task is None:
        transition(context, replace(known, task=event.task, rev=event.rev), "cancelled", reason=known.reason)
    elif event.rev <= known.rev:
        announce(context, known)
    elif obstacle := _why_not_revisable(context, known, known.task, event.task):
        context.refuse(f"task {known.id}: rev {event.rev} came too late: {obstacle}")
        announce(context, replace(known, reason=f"rev {event.rev} came too late: {obstacle}"))
    else:
        _revise(context, known, event)


def _admit(context: DispatchContext, event: TaskOffered) -> None:
    task = event.task
    if len(context.open_tasks) >= context.settings.max_open_tasks:
        reason = f"there are already {len(context.open_tasks)} open tasks (dispatch.max_open_tasks)"
        context.refuse(f"task {task.id}: {reason}")
        context.emit(
            TaskStatus(id=task.id, rev=event.rev, status="rejected", time=context.now, reason=reason)
        )
        return
    record = TaskRecord(id=task.id, task=task, rev=event.rev, since=context.now, offered=context.now)
    transition(context, queues.join_queue(context, record), "accepted")
    # Work that is far off can wait for the next periodic plan.
    if task.earliest < context.now + context.settings.window_s / 2:
        context.request_replan()


def _same_way(a: Task, b: Task) -> bool:
    return (a.origin, a.destination) == (b.origin, b.destination)


def _why_not_revisable(context: DispatchContext, record: TaskRecord, old: Task, new: Task) -> str | None:
    if record.finished:
        return f"the task is {record.status}"
    if _is_aboard(context, record) and not _same_way(old, new):
        return f"{record.vehicle} has picked it up"
    return None


def _is_aboard(context: DispatchContext, record: TaskRecord) -> bool:
    vehicle = context.state.vehicles.get(record.vehicle or "")
    active = vehicle.live_command if vehicle else None
    return active is not None and active.progress == "loaded" and owned_by(context, active) is record


def _revise(context: DispatchContext, known: TaskRecord, event: TaskOffered) -> None:
    revised = replace(known, task=event.task, rev=event.rev, failures=0)
    if known.task is None or not is_queued(known.task) or known.task.queue != event.task.queue:
        revised = queues.join_queue(context, revised)
    if known.status == "assigned" or _is_aboard(context, known):
        transition(context, revised, known.status, known.vehicle, known.reason)
        if known.vehicle and event.task != known.task:
            commands.recall(context, known.vehicle)
    else:
        transition(context, replace(revised, cancelling=False), "accepted")
    context.request_replan()


def cancel(context: DispatchContext, task_id: str, reason: str | None = None) -> None:
    """Cancels a task at once, or when its vehicle has given it up. After the pick-up it is too late."""
    record = context.state.tasks.get(task_id)
    if record is None:
        _cancel_unknown(context, task_id)
    elif record.status == "cancelled":
        announce(context, record)
    elif record.status in ("loaded", "done"):
        context.refuse(f"task {task_id}: too late to cancel: it is {record.status}")
        announce(context, replace(record, reason="too late to cancel"))
    elif record.status == "assigned" and record.vehicle:
        context.put(replace(record, cancelling=True))
        commands.recall(context, record.vehicle)
    else:
        transition(context, record, "cancelled", reason=reason)
        context.request_replan()


def _cancel_unknown(context: DispatchContext, task_id: str) -> None:
    """Remembers the cancel of an unknown task, since it may have overtaken the task."""
    finished = len(context.state.tasks) - len(context.open_tasks)
    if finished >= 10 * context.settings.max_open_tasks:
        context.refuse(f"task {task_id}: unknown, and there is no room to remember its cancel")
        return
    context.refuse(f"task {task_id}: unknown; it will be cancelled if it arrives")
    reason = "cancelled before it arrived"
    context.put(TaskRecord(id=task_id, task=None, status="cancelled", since=context.now, reason=reason))


def unassign(context: DispatchContext, record: TaskRecord, reason: str, *, failed: bool = False) -> None:
    """Takes a task from a vehicle that will not finish it. `failed` counts that as a failed attempt."""
    if record.status == "held":
        return
    if record.status == "loaded":
        transition(context, record, "held", record.vehicle, f"{reason} after pick-up")
    elif record.cancelling:
        transition(context, record, "cancelled")
    elif failed and record.failures + 1 >= MOST_FAILURES:
        transition(context, record, "held", reason=f"{MOST_FAILURES} attempts to pick it up failed")
    else:
        transition(context, replace(record, failures=record.failures + failed), "accepted", reason=reason)
    context.request_replan()


def confirm_carried(context: DispatchContext, vehicle: str, carried: Task, status: TaskState) -> None:
    """Records that a vehicle has loaded or delivered a task, even one that was since given to another."""
    record = context.state.tasks.get(carried.id)
    if record is None or record.task is None or record.status == "done":
        return
    if record.vehicle not in (None, vehicle):
        if record.status == "loaded":
            context.refuse(
                f"task {record.id}: both {vehicle} and {record.vehicle} report having picked it up"
            )
            return
        if record.status == "assigned" and record.vehicle:
            commands.recall(context, record.vehicle)
    if record.vehicle != vehicle:
        context.request_replan()
    reason = "picked up before the cancel" if record.cancelling or record.status == "cancelled" else None
    if status == "done" and not _same_way(carried, record.task):
        status = "held"
        reason = f"carried from {carried.origin} to {carried.destination} before rev {record.rev} took effect"
    if (record.status, record.vehicle) != (status, vehicle):
        transition(context, record, status, vehicle, reason)
