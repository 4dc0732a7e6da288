"""What follows when a vehicle says how far it has got with its command."""

from dataclasses import replace

from dispatcher.execution import commands
from dispatcher.handlers import kpis, tasks
from dispatcher.horizon import stations
from dispatcher.state.context import DispatchContext
from dispatcher.state.effects import Command, Measured
from dispatcher.state.events import CommandStatus, VehicleReported
from dispatcher.state.records import ActiveCommand, Progress, VehicleRecord

REST_S = 10.0  # a vehicle that failed a task gets none for this long, so that another one tries
GIVE_UP_S = 15.0  # a vehicle that ignores a cancel this long never received the command that it names

_RANK: dict[Progress, int] = {"sent": 0, "accepted": 1, "loaded": 2, "done": 3, "cancelled": 3, "failed": 3}


def reported(active: ActiveCommand, report: VehicleReported) -> CommandStatus | None:
    """What a report says of an order, if it speaks of it."""
    if report.command_id == active.command.id:
        return report.command_status
    if active.recall and report.command_id == active.recall.id:
        return "cancelled" if report.command_status in ("done", "cancelled") else "accepted"
    return None


def gain(active: ActiveCommand | None, report: VehicleReported) -> int:
    """How many stages a report is ahead of what is known of the order; negative if it is behind."""
    if active is None:
        return 0
    return _RANK[reported(active, report) or "sent"] - _RANK[active.progress]


def follow(context: DispatchContext, vehicle_id: str, report: VehicleReported, *, newer: bool) -> None:
    """`newer` says that the report is later than all before it, so that what it leaves out has meaning."""
    _notice_other_command(context, context.state.vehicles[vehicle_id], report)
    vehicle = context.state.vehicles[vehicle_id]
    active = vehicle.live_command
    if active is None:
        return
    status = reported(active, report)
    if status and gain(active, report) > 0:
        _advance(context, vehicle, active, status, report)
    elif status is None and newer and vehicle.status == "ready":
        _handle_silence_on(context, vehicle, active)
    elif active.progress != "loaded" and vehicle.location != active.leg_from:
        context.put(replace(vehicle, latest_command=_new_leg(context, vehicle, active)))


def _new_leg(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> ActiveCommand:
    """The vehicle has reached a location, so forecasts start from there."""
    kpis.driven(context, active.leg_from, vehicle.location)
    return replace(active, leg_from=vehicle.location, leg_at=context.now, leg_soc=vehicle.soc)


def _advance(
    context: DispatchContext,
    vehicle: VehicleRecord,
    active: ActiveCommand,
    status: CommandStatus,
    report: VehicleReported,
) -> None:
    task = active.command.task
    if status == "loaded" and task:
        kpis.picked_up(context, active, task)
        active = replace(active, leg_from=task.origin, leg_at=context.now, leg_soc=vehicle.soc)
        active = replace(active, progress=status, loaded_time=report.time, recall=None)
        context.put(replace(vehicle, latest_command=active))
        tasks.claim(context, vehicle.id, task, "loaded")
    elif status in ("accepted", "loaded"):
        context.put(replace(vehicle, latest_command=replace(active, progress=status)))
    elif status == "done" and task:
        vehicle = kpis.delivered(context, vehicle, active, task, report.time)
        context.put(replace(vehicle, latest_command=replace(active, progress=status, recall=None)))
        tasks.claim(context, vehicle.id, task, "done")
    else:
        reason = f"{vehicle.id} reported its command {status}"
        _end(context, vehicle, active, status, reason, blame=vehicle.status == "ready")


def _end(
    context: DispatchContext,
    vehicle: VehicleRecord,
    active: ActiveCommand,
    status: CommandStatus,
    reason: str,
    *,
    blame: bool = False,
) -> None:
    """Ends any order but a dispatch that is done. With `blame`, nothing else explains a failure."""
    command = active.command
    if active.progress != "loaded":
        active = _new_leg(context, vehicle, active)
    failed = blame and status != "done" and active.recall is None and command.type == "dispatch"
    resting_until = context.now + REST_S if failed else vehicle.resting_until
    ended = replace(active, progress=status, recall=None, sent_at=context.now)
    context.put(replace(vehicle, latest_command=ended, resting_until=resting_until))
    if record := tasks.owned_by(context, active):
        reason = f"recalled from {vehicle.id}" if active.recall else reason
        tasks.unassign(context, record, reason, failed=failed)
    if status != "done" or command.type == "dispatch" or vehicle.id not in context.state.routes:
        context.request_replan()
    if status == "done" and command.type == "swap" and command.location:
        stations.count_swap(context, command.location)
        context.emit(Measured(swaps=1))


def _handle_silence_on(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> None:
    """A ready vehicle does not name its command: it has forgotten it, or has not received it."""
    if active.progress != "sent" or (active.recall and context.now - active.recall.time >= GIVE_UP_S):
        vehicle = replace(vehicle, abandoned=active if active.command.task else vehicle.abandoned)
        _end(context, vehicle, active, "cancelled", f"{vehicle.id} forgot its command")
    elif (
        active.binding
        and not active.recall
        and context.now - active.command.time >= context.settings.silence_s
    ):
        context.put(replace(vehicle, resting_until=context.now + GIVE_UP_S + REST_S))
        give_up(context, vehicle.id, f"{vehicle.id} did not acknowledge its command")


def give_up(context: DispatchContext, vehicle_id: str, reason: str) -> None:
    """Stop counting on a vehicle for its task. The cancel goes first, so that no two vehicles hold it."""
    commands.recall(context, vehicle_id)
    if record := tasks.owned_by(context, context.state.vehicles[vehicle_id].live_command):
        tasks.unassign(context, record, reason)


def _notice_other_command(context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported) -> None:
    """The vehicle may be at work on a command that is not its latest in our books."""
    at_work = report.command_status in ("accepted", "loaded")
    late = vehicle.abandoned
    if late and report.command_id == late.command.id and (at_work or report.command_status == "done"):
        displaced = vehicle.live_command
        give_up(context, vehicle.id, f"{vehicle.id} is busy with an earlier command")
        abandoned = displaced if displaced and displaced.command.task else None
        context.put(replace(context.state.vehicles[vehicle.id], latest_command=late, abandoned=abandoned))
        commands.recall(context, vehicle.id)
    elif vehicle.latest_command is None and report.command_id and at_work:
        # It dates from before this store. Whatever it is, it binds the vehicle until it ends.
        unknown = Command(vehicle=vehicle.id, id=report.command_id, seq=0, time=context.now, type="dispatch")
        progress: Progress = "loaded" if report.command_status == "loaded" else "accepted"
        context.put(
            replace(
                vehicle, latest_command=replace(commands.begin(context, vehicle, unknown), progress=progress)
            )
        )
        commands.recall(context, vehicle.id)
