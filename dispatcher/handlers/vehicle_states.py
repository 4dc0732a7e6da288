"""Decides whether a vehicle's state is its newest, and stores it."""

import math

from dispatcher.execution import commands
from dispatcher.handlers import charge_readings, command_tracking, suspensions
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.events import VehicleReported
from dispatcher.state.records import VehicleRecord

# After this long with only outdated but rising times, we take it that the vehicle's clock was set back.
CLOCK_RESET_S = 20.0
HEARTBEAT_S = 30.0  # the longest that the protocol allows between two states


def is_current(context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported) -> bool:
    """Whether no newer report has overtaken this one."""
    if report.time is None or report.time > vehicle.state_time:
        return True
    if report.time == vehicle.state_time:
        return report.command_id is None or not command_tracking.is_behind(report, vehicle.latest_command)
    if vehicle.status == "ready" and command_tracking.is_ahead(report, vehicle.latest_command):
        return True
    rising = vehicle.stale_time is not None and report.time > vehicle.stale_time
    return rising and context.now - vehicle.heard_at > _clock_reset_s(context, vehicle, report)


def _clock_reset_s(context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported) -> float:
    """To mistake late copies for a new clock would free a vehicle's task and nodes, so its numbers count."""
    active, in_doubt_s = vehicle.live_command, max(CLOCK_RESET_S, context.settings.silence_s)
    is_overtaken = (
        active is not None
        and active.progress != "sent"
        and 0 < commands.seq_of(vehicle.id, report.command_id) < active.command.seq
    )
    seconds = in_doubt_s if is_overtaken else CLOCK_RESET_S
    if (way := vehicle.way) is None or way.confirmed is None:
        return seconds
    if report.step is None:
        return in_doubt_s
    return seconds if report.step >= way.step else math.inf


def has_new_time(vehicle: VehicleRecord, report: VehicleReported) -> bool:
    return report.time is not None and report.time != vehicle.state_time


def record_state(
    context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported, *, current: bool
) -> None:
    """Stores the status, place and charge of a current report. Of any other, it only notes the time."""
    context.put(_updated(context, vehicle, report) if current else replace(vehicle, stale_time=report.time))


def _updated(context: DispatchContext, vehicle: VehicleRecord, report: VehicleReported) -> VehicleRecord:
    if report.time is None and report.location is None and report.soc is None:
        return replace(vehicle, status=report.status or vehicle.status)
    time = vehicle.soc_time + context.now - vehicle.heard_at if report.time is None else report.time
    battery_is_newer = vehicle.state_time <= time < vehicle.soc_time <= time + HEARTBEAT_S
    if report.soc is not None and not battery_is_newer:
        recharged = report.command_status == "done" and _is_recharging(vehicle)
        vehicle = charge_readings.with_reading(
            context, vehicle, report.soc, time, report.location, recharged=recharged
        )
    if vehicle.status == "manual" and report.status == "ready":
        vehicle = suspensions.restored(vehicle)
    return replace(
        vehicle,
        status=report.status or vehicle.status,
        location=report.location or vehicle.location,
        state_time=vehicle.state_time if report.time is None else report.time,
        stale_time=None,
        heard_at=context.now,
        x=report.x,
        y=report.y,
        charging=report.charging,
        handing_over=report.handing_over,
        errors=report.errors,
        unsupported=report.unsupported,
        manufacturer=report.manufacturer,
        # A vehicle ignores a seq that it has passed, even if this store never gave it.
        seq=max(vehicle.seq, commands.seq_of(vehicle.id, report.command_id)),
    )


def _is_recharging(vehicle: VehicleRecord) -> bool:
    return vehicle.live_command is not None and vehicle.live_command.command.type in ("swap", "charge")
