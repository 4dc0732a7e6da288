"""What becomes of a command, and of its task, when the vehicle does not answer its recall."""

from dispatcher.handlers import tasks
from dispatcher.horizon import crane_order, progress
from dispatcher.settings import GIVE_UP_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import ActiveCommand, TaskRecord, VehicleRecord
from solver.model.problem import Task, is_queued


def check_answer(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, recalled_at: float
) -> None:
    waited_s = context.now - max(recalled_at, context.state.listening_since)
    if waited_s < GIVE_UP_S:
        return
    if active.command.type in ("charge", "park") and vehicle.status == "ready":
        # It need not answer, since its next command replaces this one anyway.
        ended = replace(active, progress="cancelled", recall=None, sent_at=context.now)
        context.put(replace(vehicle, latest_command=ended))
    record = tasks.owned_by(context, active)
    if record is None or record.task is None or record.status != "assigned":
        return
    reason, is_forced = f"{vehicle.id} did not answer its recall", _is_forced(vehicle, record)
    if vehicle.status == "ready" and not is_forced and _may_be_loading(context, vehicle, active, record.task):
        if waited_s >= context.settings.overdue_s:
            tasks.hold(context, record, f"{reason}, and may have picked it up")
        return
    is_at_pickup = vehicle.is_at(active.target) and vehicle.proven_at is not None
    if is_at_pickup and not is_forced and waited_s < GIVE_UP_S + record.task.pickup_s:
        return  # it has worked before, and the crane may have begun just as the cancel came
    # One that is still at work keeps its task, or two would go for one container; but a line cannot wait.
    has_moved = active.last_progress is not None and active.last_progress.at > recalled_at
    stands = vehicle.heard_at > recalled_at and not has_moved
    has_stalled = active.stalled or progress.has_stalled_for(
        context, vehicle, active, context.settings.stall_s
    )
    cannot_wait = vehicle.status != "ready" or is_queued(record.task)
    if has_stalled or (is_forced and stands) or (cannot_wait and waited_s >= context.settings.silence_s):
        tasks.take_from(context, vehicle.id, reason)


def _is_forced(vehicle: VehicleRecord, record: TaskRecord) -> bool:
    """Whether an operator wants the task off this vehicle."""
    return vehicle.withdrawn or record.pinned not in (None, vehicle.id)


def _may_be_loading(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, task: Task
) -> bool:
    """A vehicle that came for its load, and whose turn it is, may be unable to cancel in mid-lift."""
    has_turn = crane_order.is_load(context, task) or crane_order.is_next(context, task)
    return vehicle.handing_over or (active.drove_to_pickup and vehicle.is_at(active.target) and has_turn)
