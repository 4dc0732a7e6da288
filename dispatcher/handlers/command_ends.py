"""A command ends other than by a delivery: frees or holds its task, and counts a failure if it was one."""

from dispatcher.handlers import battery_stock, failures, kpis, recharge_failures, tasks
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Command, Measured
from dispatcher.state.events import CommandStatus
from dispatcher.state.records import ActiveCommand, VehicleRecord


def end_command(
    context: DispatchContext,
    vehicle: VehicleRecord,
    active: ActiveCommand,
    status: CommandStatus,
    reason: str,
    *,
    forgotten: bool = False,
    may_be_loaded: bool = False,
) -> None:
    """A `forgotten` command is one that the vehicle no longer names, which cannot be its task's fault."""
    command, on_board, soc_before = active.command, active.progress == "loaded", active.leg_soc
    if not on_board:
        active = replace(kpis.new_leg(context, vehicle, active), leg_soc=min(soc_before, vehicle.soc))
    ended = replace(active, progress=status, recall=None, sent_at=context.now)
    context.put(replace(vehicle, latest_command=ended))
    record, reason = tasks.owned_by(context, active), vehicle.with_errors(reason)
    has_failed = status != "done" and active.recall is None and vehicle.status != "manual"
    is_attempt = has_failed and vehicle.status == "ready" and not (forgotten or may_be_loaded)
    if is_attempt and record and record.status == "assigned":
        tasks.count_failed_attempt(context, record, vehicle.id, reason)
    else:
        if has_failed and (command.task or (forgotten and command.type != "park")):
            failures.count_failure(context, vehicle.id, reason)
        if record and may_be_loaded:
            tasks.hold(context, record, reason)
        elif record and not (on_board and record.status == "held"):
            tasks.unassign(context, record, _why_recalled(vehicle, active) if active.recall else reason)
    if active.recall is None and vehicle.status == "ready" and not forgotten:
        _count_recharge(context, vehicle, command, status, soc_before)
    if status != "done" or command.type == "dispatch" or vehicle.id not in context.state.routes:
        context.request_replan()
    if status == "done" and command.type == "swap" and command.location:
        battery_stock.count_swap(context, command.location)
        context.emit(Measured(swaps=1))


def _why_recalled(vehicle: VehicleRecord, active: ActiveCommand) -> str:
    return vehicle.last_failure if active.stalled and vehicle.last_failure else f"recalled from {vehicle.id}"


def _count_recharge(
    context: DispatchContext,
    vehicle: VehicleRecord,
    command: Command,
    status: CommandStatus,
    soc_before: float,
) -> None:
    if status != "done":
        cause = vehicle.with_errors(f"was reported {status}")
        recharge_failures.count_failure(context, vehicle.id, command, cause)
    elif not recharge_failures.has_gained(vehicle, soc_before):
        recharge_failures.count_failure(context, vehicle.id, command, "ended with no more charge")
