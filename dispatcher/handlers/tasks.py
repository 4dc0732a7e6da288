"""Tasks are cancelled, and are taken from or confirmed to their vehicles."""

from dataclasses import replace

from dispatcher.execution import commands
from dispatcher.handlers import failures
from dispatcher.state.context import DispatchContext
from dispatcher.state.effects import TaskState
from dispatcher.state.records import ActiveCommand, TaskRecord, VehicleRecord
from dispatcher.state.task_status import announce, transition
from solver.model.problem import Task


def owned_by(context: DispatchContext, active: ActiveCommand | None) -> TaskRecord | None:
    """The open task of a command, unless it has been taken away from the command's vehicle."""
    if active is None or active.command.task is None:
        return None
    record = context.open_tasks.get(active.command.task.id)
    return record if record and record.vehicle == active.command.vehicle else None


def same_way(a: Task, b: Task) -> bool:
    return (a.origin, a.destination) == (b.origin, b.destination)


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


def take_from(context: DispatchContext, vehicle_id: str, reason: str, *, forced: bool = False) -> None:
    """Recalls a vehicle and takes its task away without waiting for its answer.

    The cancel goes first, so that no two vehicles hold the task. Unless an operator has `forced` it, a task
    that the vehicle may be loading unseen is held.
    """
    commands.recall(context, vehicle_id)
    active = context.state.vehicles[vehicle_id].live_command
    if active is None or (record := owned_by(context, active)) is None:
        return
    if record.status == "assigned" and active.pick_released and not forced:
        transition(context, record, "held", vehicle_id, f"{reason}, and may have picked it up")
        context.request_replan()
    elif record.status != "held":
        unassign(context, record, reason)


def unassign(context: DispatchContext, record: TaskRecord, reason: str, *, on_board: bool = False) -> None:
    """Takes a task from a vehicle that will not finish it. It is held if it has been picked up."""
    if record.status == "loaded":
        transition(context, record, "held", record.vehicle, f"{reason} after pick-up")
    elif on_board:
        return  # it is held already
    elif record.cancelling:
        transition(context, record, "cancelled")
    else:
        transition(context, record, "accepted", reason=reason)
    context.request_replan()


def count_failed_attempt(context: DispatchContext, record: TaskRecord, vehicle_id: str, reason: str) -> None:
    """Takes a task from a vehicle that says it cannot pick it up, and holds it if no vehicle can."""
    failures.count_failure(context, vehicle_id, reason, replace(record, failures=record.failures + 1))
    record = context.open_tasks[record.id]
    if record.task and not record.cancelling and failures.is_at_fault(context, record, vehicle_id):
        transition(context, record, "held", reason=_why_held(context, record, vehicle_id))
        failures.count_held_task(context, record.task.origin, reason)
    else:
        unassign(context, record, reason)


def _why_held(context: DispatchContext, record: TaskRecord, vehicle_id: str) -> str:
    return failures.with_errors(
        context.state.vehicles[vehicle_id], f"{record.failures} attempts to pick it up failed"
    )


def resume_load(context: DispatchContext, vehicle: VehicleRecord) -> None:
    """Gives a held task back to the vehicle that has it on board, and is at work again."""
    active = vehicle.live_command
    record = owned_by(context, active)
    if vehicle.status != "ready" or not (record and record.status == "held"):
        return
    if active and active.command.task and active.progress == "loaded":
        confirm_carried(context, vehicle.id, active.command.task, "loaded")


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
    if status == "done" and not same_way(carried, record.task):
        status = "held"
        reason = f"carried from {carried.origin} to {carried.destination} before rev {record.rev} took effect"
    if (record.status, record.vehicle) != (status, vehicle):
        transition(context, record, status, vehicle, reason)
