"""Vehicles join, report, fail, fall silent and return. Reports may be repeated, late or out of order."""

from dataclasses import replace

from dispatcher.execution import commands, commitment
from dispatcher.handlers import command_tracking, tasks
from dispatcher.state.context import DispatchContext
from dispatcher.state.events import BatteryReported, VehicleReported
from dispatcher.state.records import VehicleRecord

# After this long with only outdated but rising times, we take it that the vehicle's clock was set back.
CLOCK_RESET_S = 20.0
HEARTBEAT_S = 30.0  # the longest that the protocol allows between two states
SURPRISING_SOC = 0.25  # a larger fall between two readings calls for a new plan

_WHY_LOST = {
    "fault": "reported a fault",
    "manual": "was switched to manual",
    "offline": "went offline",
    "silent": "fell silent",
}


def handle_report(context: DispatchContext, report: VehicleReported) -> None:
    """Takes a vehicle's report through its phases, each of which sees the changes of those before it."""
    before = context.state.vehicles.get(report.vehicle) or _enrol(context, report)
    if before is None:
        return
    current = _is_current(context, before, report)

    _record_state(context, before, report, current=current)
    # Even a late report is believed about progress, since a command never goes back.
    if current or command_tracking.is_ahead(report, before.latest_command):
        command_tracking.identify_command(context, report)
        command_tracking.apply_report(context, report, newest=current and _has_new_time(before, report))
    _react_to_status(context, before)
    _give_next_command(context, report.vehicle)


def handle_battery_report(context: DispatchContext, report: BatteryReported) -> None:
    vehicle = context.state.vehicles.get(report.vehicle)
    if vehicle is None:
        context.refuse(f"vehicle {report.vehicle}: unknown; its first state enrols it")
        return
    if report.time >= vehicle.soc_time:
        context.put(replace(vehicle, soc=report.soc, soc_time=report.time))
        if vehicle.soc - report.soc > SURPRISING_SOC:
            context.request_replan()
    _give_next_command(context, vehicle.id)


def check_silence(context: DispatchContext, vehicle: VehicleRecord) -> None:
    """Notices a vehicle that has fallen silent, and pulls back times that a fast clock put in the future."""
    if vehicle.heard_at > context.now:
        active = vehicle.latest_command
        active = active and replace(active, leg_at=min(active.leg_at, context.now))
        context.put(replace(vehicle, heard_at=context.now, latest_command=active))
    elif vehicle.status == "ready" and context.now - vehicle.heard_at > context.settings.silence_s:
        context.put(replace(vehicle, status="silent"))
        _react_to_status(context, vehicle)


def _enrol(context: DispatchContext, report: VehicleReported) -> VehicleRecord | None:
    """The record that a new vehicle starts with, or None if its first report cannot enrol it."""
    if report.time is None or report.location is None or report.soc is None:
        if report.status != "offline":
            context.refuse(f"vehicle {report.vehicle}: its first state needs time, location and soc")
        return None
    if (count := len(context.state.vehicles)) >= context.settings.max_vehicles:
        context.refuse(
            f"vehicle {report.vehicle}: there are already {count} vehicles (dispatch.max_vehicles)"
        )
        return None
    context.request_replan()
    return VehicleRecord(
        id=report.vehicle,
        location=report.location,
        soc=report.soc,
        status=report.status or "silent",
        heard_at=context.now,
        state_time=report.time,
        soc_time=report.time,
    )


def _is_current(context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported) -> bool:
    """Whether no newer report has overtaken this one."""
    if report.time is None or report.time > vehicle.state_time:
        return True
    if report.time == vehicle.state_time:
        return report.command_id is None or not command_tracking.is_behind(report, vehicle.latest_command)
    if vehicle.status == "ready" and command_tracking.is_ahead(report, vehicle.latest_command):
        return True
    rising = vehicle.stale_time is not None and report.time > vehicle.stale_time
    return rising and context.now - vehicle.heard_at > CLOCK_RESET_S


def _has_new_time(vehicle: VehicleRecord, report: VehicleReported) -> bool:
    return report.time is not None and report.time != vehicle.state_time


def _record_state(
    context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported, *, current: bool
) -> None:
    """Stores the status, place and charge of a current report. Of any other, it only notes the time."""
    context.put(_updated(context, vehicle, report) if current else replace(vehicle, stale_time=report.time))


def _updated(context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported) -> VehicleRecord:
    if report.time is None:
        return replace(vehicle, status=report.status or vehicle.status)
    battery_is_newer = vehicle.state_time <= report.time < vehicle.soc_time <= report.time + HEARTBEAT_S
    soc = None if battery_is_newer else report.soc
    return replace(
        vehicle,
        status=report.status or vehicle.status,
        location=report.location or vehicle.location,
        soc=vehicle.soc if soc is None else soc,
        soc_time=vehicle.soc_time if soc is None else report.time,
        state_time=report.time,
        stale_time=None,
        heard_at=context.now,
        x=report.x,
        y=report.y,
        charging=report.charging,
        errors=report.errors,
        unsupported=report.unsupported,
        manufacturer=report.manufacturer,
        # A vehicle ignores a seq that it has passed, even if this store never gave it.
        seq=max(vehicle.seq, commands.seq_of(vehicle.id, report.command_id)),
    )


def _react_to_status(context: DispatchContext, before: VehicleRecord) -> None:
    """Takes the task from a vehicle that is not ready. One that returns with its load gets its task back."""
    vehicle = context.state.vehicles[before.id]
    active = vehicle.live_command
    if (vehicle.status == "ready") != (before.status == "ready"):
        context.request_replan()
    if active is None or active.command.task is None:
        return
    record = tasks.owned_by(context, active)
    if vehicle.status != "ready":
        command_tracking.give_up(context, vehicle.id, f"{vehicle.id} {_WHY_LOST[vehicle.status]}")
    elif record and record.status == "held" and active.progress == "loaded":
        tasks.confirm_carried(context, vehicle.id, active.command.task, "loaded")


def _give_next_command(context: DispatchContext, vehicle_id: str) -> None:
    """Answers a vehicle that has fallen free at once. In lock step, commands wait for the clock."""
    if not context.lockstep:
        commitment.review(context, vehicle_id)
