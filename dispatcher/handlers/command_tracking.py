"""Follows a vehicle's progress with its command, from what its reports say and leave out."""

from dispatcher.execution import commands
from dispatcher.handlers import failures, handovers, kpis, layout, tasks
from dispatcher.handlers.command_ends import end_command
from dispatcher.settings import GIVE_UP_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Command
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
    elif active.progress != "loaded" and _has_come_nearer(context, vehicle, active):
        context.put(replace(vehicle, latest_command=kpis.new_leg(context, vehicle, active)))
    _note_arrival(context, context.state.vehicles[report.vehicle])


def _has_come_nearer(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> bool:
    """Only then does the leg start afresh, or a vehicle that goes to and fro would never be overdue."""
    if vehicle.location == active.leg_from or active.target in (None, vehicle.location):
        return vehicle.location != active.leg_from
    metres, target = context.conditions.configured.metres, active.target or ""
    return metres(vehicle.location, target) < metres(active.leg_from, target)


def note_pick_released(context: DispatchContext, event: PickReleased) -> None:
    vehicle = context.state.vehicles.get(event.vehicle)
    if vehicle and (active := vehicle.live_command) and active.command.id == event.command_id:
        context.put(replace(vehicle, latest_command=replace(active, pick_released=True)))


def _note_arrival(context: DispatchContext, vehicle: VehicleRecord) -> None:
    active = vehicle.live_command
    if active and active.command.task and active.arrived_at is None and vehicle.is_at(active.target):
        context.put(replace(vehicle, latest_command=replace(active, arrived_at=context.now)))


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
        kpis.picked_up(context, vehicle, active, task)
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
        context.put(
            replace(failures.without_failures(vehicle), latest_command=ended, proven_at=active.command.time)
        )
        failures.count_pickup(context, task.origin)
        tasks.confirm_carried(context, vehicle.id, task, "done")
    else:
        reason = f"{vehicle.id} {failures.WHY_LOST.get(vehicle.status, f'reported its command {status}')}"
        end_command(context, vehicle, active, status, reason, may_be_loaded=report.may_be_loaded)
    if active.unmapped_task and status in ("loaded", "done"):
        layout.confirm_unmapped(context, vehicle.id, active.unmapped_task, delivered=status == "done")


def _handle_unnamed_command(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> None:
    """Deals with a ready vehicle that does not name its command: it has forgotten it, or not received it."""
    if active.progress != "sent" or (active.recall and context.now - active.recall.time >= GIVE_UP_S):
        vehicle = replace(vehicle, abandoned=active if active.command.task else vehicle.abandoned)
        end_command(context, vehicle, active, "cancelled", f"{vehicle.id} forgot its command", forgotten=True)
    elif (
        active.binding
        and not active.recall
        and context.now - active.command.time >= context.settings.silence_s
    ):
        reason = vehicle.with_errors(f"{vehicle.id} did not acknowledge its command")
        failures.count_failure(context, vehicle.id, reason, at_least=failures.SUSPENDED_FROM)
        tasks.take_from(context, vehicle.id, reason)
