"""Follows a vehicle's progress with its command, from what its reports say and leave out."""

from dataclasses import replace

from dispatcher.execution import commands
from dispatcher.handlers import battery_stock, failures, handovers, kpis, layout, recharge_failures, tasks
from dispatcher.settings import GIVE_UP_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.effects import Command, Measured
from dispatcher.state.events import CommandStatus, PickReleased, VehicleReported
from dispatcher.state.life_cycles import COMMAND_TRANSITIONS, Progress
from dispatcher.state.records import ActiveCommand, VehicleRecord


def _reported_status(active: ActiveCommand, report: VehicleReported) -> CommandStatus | None:
    """The status that a report gives a command; None if it names neither the command nor its recall."""
    if report.command_id == active.command.id:
        return report.command_status
    if active.recall and report.command_id == active.recall.id:
        return "cancelled" if report.command_status in ("done", "cancelled") else "accepted"
    return None


def is_ahead(report: VehicleReported, active: ActiveCommand | None) -> bool:
    """Whether a report shows the command further on than the core knows it to be."""
    return active is not None and _reported_status(active, report) in COMMAND_TRANSITIONS[active.progress]


def is_behind(report: VehicleReported, active: ActiveCommand | None) -> bool:
    """Whether a report shows the command at a status that it has already passed."""
    if active is None:
        return False
    return active.progress in COMMAND_TRANSITIONS[_reported_status(active, report) or "sent"]


def identify_command(context: DispatchContext, report: VehicleReported) -> None:
    """If the vehicle is at work on another command than its latest, makes that one the latest."""
    vehicle = context.state.vehicles[report.vehicle]
    abandoned, at_work = vehicle.abandoned, report.command_status in ("accepted", "loaded")
    if (
        abandoned
        and report.command_id == abandoned.command.id
        and (at_work or report.command_status == "done")
    ):
        _resume_abandoned(context, vehicle, abandoned)
    elif vehicle.latest_command is None and report.command_id and at_work:
        # It dates from before this store. Whatever it is, it binds the vehicle until it ends.
        unknown = Command(vehicle=vehicle.id, id=report.command_id, seq=0, time=context.now, type="dispatch")
        progress: Progress = "loaded" if report.command_status == "loaded" else "accepted"
        active = replace(commands.begin(context, vehicle, unknown), progress=progress)
        context.put(replace(vehicle, latest_command=active))
        commands.recall(context, vehicle.id)


def _resume_abandoned(context: DispatchContext, vehicle: VehicleRecord, resumed: ActiveCommand) -> None:
    """The vehicle has a dispatch that it seemed to have missed, so it gives up the one sent since."""
    displaced = vehicle.live_command
    tasks.take_from(context, vehicle.id, f"{vehicle.id} is busy with an earlier command", forced=True)
    abandoned = displaced if displaced and displaced.command.task else None
    context.put(replace(context.state.vehicles[vehicle.id], latest_command=resumed, abandoned=abandoned))
    commands.recall(context, vehicle.id)


def apply_report(context: DispatchContext, report: VehicleReported, *, newest: bool) -> None:
    """Moves the vehicle's live command on, as far as the report says.

    `newest` says that the report is later than all before it, so that what it leaves out has meaning too.
    """
    vehicle = context.state.vehicles[report.vehicle]
    active = vehicle.live_command
    if active is None:
        return
    status = _reported_status(active, report)
    if status and is_ahead(report, active):
        _advance(context, vehicle, active, status, report)
    elif status is None and newest and vehicle.status == "ready":
        _handle_unnamed_command(context, vehicle, active)
    elif active.progress != "loaded" and vehicle.location != active.leg_from:
        context.put(replace(vehicle, latest_command=_new_leg(context, vehicle, active)))
    _note_arrival(context, context.state.vehicles[report.vehicle])


def note_pick_released(context: DispatchContext, event: PickReleased) -> None:
    vehicle = context.state.vehicles.get(event.vehicle)
    if vehicle and (active := vehicle.live_command) and active.command.id == event.command_id:
        context.put(replace(vehicle, latest_command=replace(active, pick_released=True)))


def _note_arrival(context: DispatchContext, vehicle: VehicleRecord) -> None:
    active = vehicle.live_command
    if active and active.command.task and active.arrived_at is None and vehicle.location == active.target:
        context.put(replace(vehicle, latest_command=replace(active, arrived_at=context.now)))


def _new_leg(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> ActiveCommand:
    """The command with its leg restarted at the location that the vehicle has reached, for the forecasts."""
    kpis.driven(context, active.leg_from, vehicle.location)
    return replace(active, leg_from=vehicle.location, leg_at=context.now, leg_soc=vehicle.soc)


def _advance(
    context: DispatchContext,
    vehicle: VehicleRecord,
    active: ActiveCommand,
    status: CommandStatus,
    report: VehicleReported,
) -> None:
    """Gives a command the status that its vehicle reports, and its task the status that follows."""
    task = active.command.task
    if status == "loaded" and task:
        kpis.picked_up(context, active, task)
        waited_s = handovers.record_handover(context, active, task, is_drop=False)
        active = replace(active, arrived_at=None, pickup_wait_s=waited_s)
        active = replace(active, leg_from=task.origin, leg_at=context.now, leg_soc=vehicle.soc)
        active = replace(active, progress=status, loaded_time=report.time, recall=None)
        active = replace(active, last_progress=commands.progress_now(context, vehicle), stalled=False)
        context.put(replace(vehicle, latest_command=active, suspended_until=None))
        failures.count_pickup(context, task.origin)
        tasks.confirm_carried(context, vehicle.id, task, "loaded")
    elif status in ("accepted", "loaded"):
        context.put(replace(vehicle, latest_command=replace(active, progress=status)))
    elif status == "done" and task:
        vehicle = kpis.delivered(context, vehicle, active, task, report.time)
        handovers.record_handover(
            context,
            active if active.progress == "loaded" else replace(active, arrived_at=None),
            task,
            is_drop=True,
        )
        ended = replace(active, progress=status, recall=None, sent_at=context.now)
        context.put(replace(failures.without_failures(vehicle), latest_command=ended))
        failures.count_pickup(context, task.origin)
        tasks.confirm_carried(context, vehicle.id, task, "done")
    else:
        _end(context, vehicle, active, status, f"{vehicle.id} reported its command {status}")
    if active.unmapped_task and status in ("loaded", "done"):
        layout.confirm_unmapped(context, vehicle.id, active.unmapped_task, delivered=status == "done")


def _end(
    context: DispatchContext,
    vehicle: VehicleRecord,
    active: ActiveCommand,
    status: CommandStatus,
    reason: str,
    *,
    forgotten: bool = False,
) -> None:
    """Ends a command, other than a delivered dispatch, and counts it as a failure if it was one."""
    command, on_board, soc_before = active.command, active.progress == "loaded", active.leg_soc
    if not on_board:
        active = replace(_new_leg(context, vehicle, active), leg_soc=min(soc_before, vehicle.soc))
    ended = replace(active, progress=status, recall=None, sent_at=context.now)
    context.put(replace(vehicle, latest_command=ended))
    record, reason = tasks.owned_by(context, active), failures.with_errors(vehicle, reason)
    has_failed = status != "done" and active.recall is None and vehicle.status != "manual"
    if has_failed and record and record.status == "assigned" and vehicle.status == "ready" and not forgotten:
        tasks.count_failed_attempt(context, record, vehicle.id, reason)
    else:
        if has_failed and (command.task or (forgotten and command.type != "park")):
            failures.count_failure(context, vehicle.id, reason)
        if record:
            why = reason if active.recall is None else _why_recalled(vehicle, active)
            tasks.unassign(context, record, why, on_board=on_board)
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
        cause = failures.with_errors(vehicle, f"was reported {status}")
        recharge_failures.count_failure(context, vehicle.id, command, cause)
    elif not recharge_failures.has_gained(vehicle, soc_before):
        recharge_failures.count_failure(context, vehicle.id, command, "ended with no more charge")


def _handle_unnamed_command(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> None:
    """Deals with a ready vehicle that does not name its command: it has forgotten it, or not received it."""
    if active.progress != "sent" or (active.recall and context.now - active.recall.time >= GIVE_UP_S):
        vehicle = replace(vehicle, abandoned=active if active.command.task else vehicle.abandoned)
        _end(context, vehicle, active, "cancelled", f"{vehicle.id} forgot its command", forgotten=True)
    elif (
        active.binding
        and not active.recall
        and context.now - active.command.time >= context.settings.silence_s
    ):
        reason = failures.with_errors(vehicle, f"{vehicle.id} did not acknowledge its command")
        failures.count_failure(context, vehicle.id, reason, at_least=failures.SUSPENDED_FROM)
        tasks.take_from(context, vehicle.id, reason)
