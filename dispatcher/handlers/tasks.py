"""Tasks are cancelled, and are taken from or confirmed to their vehicles."""

from dispatcher.execution import commands
from dispatcher.handlers import failures
from dispatcher.state.backoff import backoff_s
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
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
        hold(context, record, f"{reason}, and may have picked it up")
    elif record.status != "held":
        unassign(context, record, reason)


def hold(context: DispatchContext, record: TaskRecord, reason: str) -> None:
    """Leaves a task to an operator, since its container is or may be on its vehicle."""
    transition(context, record, "held", record.vehicle, reason)
    context.request_replan()


def unassign(context: DispatchContext, record: TaskRecord, reason: str) -> None:
    """Takes a task from a vehicle that will not finish it. It is held if it has been picked up."""
    if record.status == "loaded":
        hold(context, record, f"{reason} after pick-up")
    elif record.cancelling:
        transition(context, record, "cancelled")
    else:
        transition(context, record, "accepted", reason=reason)
    context.request_replan()


def count_failed_attempt(context: DispatchContext, record: TaskRecord, vehicle_id: str, reason: str) -> None:
    """Takes a task from a vehicle that says it cannot pick it up, and holds it if no vehicle can."""
    attempts, first_at = record.failures + 1, record.first_failed_at or context.now
    failures.count_failure(
        context, vehicle_id, reason, replace(record, failures=attempts, first_failed_at=first_at)
    )
    record = context.open_tasks[record.id]
    if record.task is None or record.cancelling or attempts < failures.FEWEST_ATTEMPTS:
        unassign(context, record, reason)
        return
    if attempts == failures.FEWEST_ATTEMPTS:
        failures.count_failed_task(context, record.task.origin, reason)
    if failures.is_at_fault(context, record, vehicle_id):
        why = context.state.vehicles[vehicle_id].with_errors(f"{attempts} attempts to pick it up failed")
        transition(context, record, "held", reason=why)
    else:
        waits = failures.has_other_work(context, record)
        retry_at = context.now + backoff_s(attempts - 1) if waits else None
        unassign(context, replace(record, retry_at=retry_at), reason)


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
    if (record.status, record.vehicle) != (status, vehicle) or (status == "held" and reason != record.reason):
        transition(context, record, status, vehicle, reason)
