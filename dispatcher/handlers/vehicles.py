"""Vehicles join, report, fail, fall silent and return. Reports may be repeated, late or out of order."""

from dispatcher.execution import commands, commitment
from dispatcher.handlers import (
    charge_readings,
    command_tracking,
    failures,
    metering,
    positions,
    progress_signs,
    recharge_failures,
    specifications,
    tasks,
    vehicle_states,
)
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import ReviewDeferred
from dispatcher.state.events import BatteryReported, VehicleReported
from dispatcher.state.records import VehicleRecord


def handle_report(context: DispatchContext, report: VehicleReported) -> None:
    """Takes a vehicle's report through its phases, each of which sees the changes of those before it."""
    if report.vehicle in context.state.retired:
        if report.status == "ready":
            context.refuse(f"vehicle {report.vehicle}: it is retired; the override `restore` brings it back")
        return
    before = context.state.vehicles.get(report.vehicle) or _enrol(context, report)
    if before is None:
        return
    current = vehicle_states.is_current(context, before, report)
    review_at = context.state.review_at.get(report.vehicle)

    vehicle_states.record_state(context, before, report, current=current)
    if current:
        specifications.note_specification(context, report)
    is_newest = current and (before.way is None or vehicle_states.has_new_time(before, report))
    positions.follow(context, before, report, newest=is_newest)
    # Even a late report is believed about progress, since a command never goes back.
    if current or command_tracking.is_ahead(report, before.latest_command):
        command_tracking.identify_command(context, report)
        is_complete = current and vehicle_states.has_new_time(before, report) and not report.command_unknown
        command_tracking.apply_report(context, report, newest=is_complete)
        if current and not report.command_unknown and (report.command_id or is_complete):
            metering.note_end_of_charge(context, report)
    _react_to_status(context, before)
    _note_progress(context, before)
    _give_next_command(context, before, review_at)


def handle_battery_report(context: DispatchContext, report: BatteryReported) -> None:
    vehicle = context.state.vehicles.get(report.vehicle)
    if vehicle is None:
        if report.vehicle not in context.state.retired:
            context.refuse(f"vehicle {report.vehicle}: unknown; its first state enrols it")
        return
    review_at = context.state.review_at.get(vehicle.id)
    # A reading that was dated far ahead of the states must not outrank those after it.
    if report.time >= vehicle.soc_time or vehicle.soc_time > vehicle.state_time + context.settings.silence_s:
        context.put(charge_readings.with_reading(context, vehicle, report.soc, report.time))
        _note_progress(context, vehicle)
    _give_next_command(context, vehicle, review_at)


def _note_progress(context: DispatchContext, before: VehicleRecord) -> None:
    metering.note_rise(context, before)
    progress_signs.note_progress(context, before.id)
    recharge_failures.count_success(context, before.id, before.soc)


def check_silence(context: DispatchContext, vehicle: VehicleRecord) -> None:
    """Notices a vehicle that has fallen silent, and pulls back times that a fast clock put in the future."""
    if vehicle.heard_at > context.now:
        context.put(heard_now(context, vehicle))
    elif vehicle.status == "ready" and context.now - vehicle.heard_at > context.settings.silence_s:
        context.put(replace(vehicle, status="silent"))
        _react_to_status(context, vehicle)


def heard_now(context: DispatchContext, vehicle: VehicleRecord) -> VehicleRecord:
    """The record of a vehicle whose silence counts from now, and none of whose times lie ahead."""
    active, now = vehicle.latest_command, context.now
    if active:
        last, arrived_at = active.last_progress, active.arrived_at
        active = replace(
            active,
            leg_at=min(active.leg_at, now),
            arrived_at=arrived_at and min(arrived_at, now),
            last_progress=last and replace(last, at=min(last.at, now)),
        )
    soc_heard_at = vehicle.soc_heard_at and vehicle.soc_heard_at + now - vehicle.heard_at
    way = vehicle.way and replace(vehicle.way, since=min(vehicle.way.since, now))
    return replace(vehicle, heard_at=now, soc_heard_at=soc_heard_at, latest_command=active, way=way)


def _enrol(context: DispatchContext, report: VehicleReported) -> VehicleRecord | None:
    """The record that a new vehicle starts with, or None if its first report cannot enrol it."""
    location = report.location or positions.location_near(context, report.node)
    if location is None or report.soc is None or report.status is None:
        if report.status != "offline":
            context.refuse(f"vehicle {report.vehicle}: its first state needs a location, a soc and a status")
        return None
    if (count := len(context.state.vehicles)) >= context.settings.max_vehicles:
        context.refuse(
            f"vehicle {report.vehicle}: there are already {count} vehicles (dispatch.max_vehicles)"
        )
        return None
    context.request_replan()
    return VehicleRecord(
        id=report.vehicle,
        location=location,
        soc=report.soc,
        status=report.status,
        heard_at=context.now,
        state_time=report.time or 0.0,
        soc_time=report.time or 0.0,
        enrolled_at=context.now,
    )


def _react_to_status(context: DispatchContext, before: VehicleRecord) -> None:
    """Takes the work from a vehicle that is not ready. One that returns with its load gets its task back."""
    vehicle = context.state.vehicles[before.id]
    active = vehicle.live_command
    if (vehicle.status == "ready") != (before.status == "ready"):
        context.request_replan()
        if vehicle.status == "ready":
            progress_signs.resume(context, vehicle.id)
    if active is None or vehicle.status == "ready":
        return
    may_be_loading = active.pick_released and active.progress != "loaded"
    if may_be_loading and vehicle.status in ("offline", "silent"):
        return  # it drives on, and may be back in a moment; the watchdog limits the wait
    reason = vehicle.with_errors(f"{vehicle.id} {failures.WHY_LOST[vehicle.status]}")
    record = tasks.owned_by(context, active)
    if record and record.status == "assigned" and not active.recall and vehicle.status != "manual":
        failures.count_failure(context, vehicle.id, reason)
    if may_be_loading:
        commands.recall(context, vehicle.id)
    elif active.command.task or active.command.type == "charge":
        tasks.take_from(context, vehicle.id, reason)


def _give_next_command(context: DispatchContext, before: VehicleRecord, review_at: float | None) -> None:
    """Answers a vehicle that has fallen free at once. In lock step, commands wait for the clock.

    A vehicle may report many times a second. If it has nothing new, its next review stays as it was set.
    """
    if context.lockstep:
        return
    if review_at and _bearing_on_commands(before) == _bearing_on_commands(context.state.vehicles[before.id]):
        context.put(ReviewDeferred(before.id, review_at))
    else:
        commitment.review(context, before.id)


def _bearing_on_commands(vehicle: VehicleRecord) -> tuple[object, ...]:
    active = vehicle.latest_command
    command = active and (active.command.id, active.progress, active.stalled, active.recall)
    charge = int(100 * vehicle.soc), vehicle.doubted_reading, vehicle.unsupported, vehicle.type
    return vehicle.status, vehicle.location, command, charge
