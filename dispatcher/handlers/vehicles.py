"""Vehicles join, report, fail, fall silent and return. Reports may be repeated, late or out of order."""

from dataclasses import replace

from dispatcher.execution import commands
from dispatcher.handlers import command_tracking, tasks
from dispatcher.state.context import DispatchContext
from dispatcher.state.events import BatteryReported, VehicleReported
from dispatcher.state.records import VehicleRecord

# When nothing has come for this long but old times that keep rising, the vehicle's clock was set back.
CLOCK_RESET_S = 20.0
HEARTBEAT_S = 30.0  # the longest that the protocol allows between two states
SURPRISING_SOC = 0.25  # a larger fall between two readings upsets the plan

_WHY_LOST = {
    "fault": "reported a fault",
    "manual": "was switched to manual",
    "offline": "went offline",
    "silent": "fell silent",
}


def report(context: DispatchContext, event: VehicleReported) -> None:
    before = context.state.vehicles.get(event.vehicle)
    if before is None:
        _enrol(context, event)
        return
    fresh = _is_fresh(context, before, event)
    if fresh:
        context.put(_updated(context, before, event))
    else:
        context.put(replace(before, stale_time=event.time))
    if fresh or command_tracking.gain(before.latest_command, event) > 0:
        newer = fresh and event.time is not None and event.time != before.state_time
        command_tracking.follow(context, before.id, event, newer=newer)
    _follow_status(context, before)


def report_battery(context: DispatchContext, event: BatteryReported) -> None:
    vehicle = context.state.vehicles.get(event.vehicle)
    if vehicle is None:
        context.refuse(f"vehicle {event.vehicle}: unknown; its first state enrols it")
    elif event.time >= vehicle.soc_time:
        context.put(replace(vehicle, soc=event.soc, soc_time=event.time))
        if vehicle.soc - event.soc > SURPRISING_SOC:
            context.request_replan()


def keep_time(context: DispatchContext, vehicle: VehicleRecord) -> None:
    """Notices silence, and pulls back the times that a fast clock put in the future."""
    if vehicle.heard_at > context.now:
        active = vehicle.latest_command and replace(
            vehicle.latest_command, leg_at=min(vehicle.latest_command.leg_at, context.now)
        )
        context.put(replace(vehicle, heard_at=context.now, latest_command=active))
    elif vehicle.status == "ready" and context.now - vehicle.heard_at > context.settings.silence_s:
        context.put(replace(vehicle, status="silent"))
        _follow_status(context, vehicle)


def _enrol(context: DispatchContext, event: VehicleReported) -> None:
    if event.time is None or event.location is None or event.soc is None:
        if event.status != "offline":
            context.refuse(f"vehicle {event.vehicle}: its first state needs time, location and soc")
        return
    if len(context.state.vehicles) >= context.settings.max_vehicles:
        count = len(context.state.vehicles)
        context.refuse(f"vehicle {event.vehicle}: there are already {count} vehicles (dispatch.max_vehicles)")
        return
    vehicle = VehicleRecord(
        id=event.vehicle,
        location=event.location,
        soc=event.soc,
        status=event.status,
        heard_at=context.now,
        state_time=event.time,
        soc_time=event.time,
    )
    context.put(_updated(context, vehicle, event))
    command_tracking.follow(context, vehicle.id, event, newer=False)
    context.request_replan()


def _is_fresh(context: DispatchContext, vehicle: VehicleRecord, event: VehicleReported) -> bool:
    if event.time is None or event.time > vehicle.state_time:
        return True
    gain = command_tracking.gain(vehicle.latest_command, event)
    if event.time == vehicle.state_time:
        return gain >= 0 or event.command_id is None
    if gain > 0 and vehicle.status == "ready":
        return True
    rising = vehicle.stale_time is not None and event.time > vehicle.stale_time
    return rising and context.now - vehicle.heard_at > CLOCK_RESET_S


def _updated(context: DispatchContext, vehicle: VehicleRecord, event: VehicleReported) -> VehicleRecord:
    if event.time is None:
        return replace(vehicle, status=event.status)
    battery_is_newer = vehicle.state_time <= event.time < vehicle.soc_time <= event.time + HEARTBEAT_S
    soc = None if battery_is_newer else event.soc
    return replace(
        vehicle,
        status=event.status,
        location=event.location or vehicle.location,
        soc=vehicle.soc if soc is None else soc,
        soc_time=vehicle.soc_time if soc is None else event.time,
        state_time=event.time,
        stale_time=None,
        heard_at=context.now,
        x=event.x,
        y=event.y,
        charging=event.charging,
        # A vehicle ignores a seq that it has passed, even if this store never gave it.
        seq=max(vehicle.seq, commands.seq_of(vehicle.id, event.command_id)),
    )


def _follow_status(context: DispatchContext, before: VehicleRecord) -> None:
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
        tasks.claim(context, vehicle.id, active.command.task, "loaded")
