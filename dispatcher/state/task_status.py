"""Changes a task's status, and publishes it."""

from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import TaskState, TaskStatus
from dispatcher.state.records import TaskRecord


def announce(context: DispatchContext, record: TaskRecord) -> None:
    """Publishes a record's status, without changing anything."""
    context.emit(
        TaskStatus(
            id=record.id,
            rev=record.rev,
            status=record.status,
            time=context.now,
            vehicle=record.vehicle,
            reason=record.reason,
        )
    )


def transition(
    context: DispatchContext,
    record: TaskRecord,
    status: TaskState,
    vehicle: str | None = None,
    reason: str | None = None,
) -> None:
    """Gives a task a status, a vehicle and a reason, and publishes them."""
    record = replace(record, status=status, since=context.now, vehicle=vehicle, reason=reason)
    context.put(record)
    announce(context, record)
