"""Finds in a vehicle's reports the signs that it is moving or charging, which keep the watchdog quiet."""

import math

from dispatcher.execution import commands
from dispatcher.handlers import tasks
from dispatcher.state.calibration import READING_ERROR
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import ActiveCommand, LastProgress, VehicleRecord

LEAST_MOVE_M = 5.0  # more than a position drifts
LEAST_SPEED = 0.4  # as a share; a vehicle with no position that uses less energy is only powered
SHORTEST_GAP_S = 20.0  # over which that is measured
LEAST_CHARGE = 0.005


def note_progress(context: DispatchContext, vehicle_id: str) -> None:
    """Records that a report shows the vehicle moving or charging."""
    vehicle = context.state.vehicles[vehicle_id]
    active = vehicle.live_command
    if active is None or (
        active.last_progress and not _has_advanced(context, vehicle, active, active.last_progress)
    ):
        return
    last = active.last_progress
    context.put(
        replace(
            vehicle, latest_command=replace(active, last_progress=commands.progress_now(context, vehicle))
        )
    )
    # One that has been moving all along, and stalled by getting nowhere, has to arrive.
    had_stood = last is None or context.now - last.at >= context.settings.stall_s
    if active.stalled and (had_stood or (last and last.location != vehicle.location == active.target)):
        resume(context, vehicle_id)


def resume(context: DispatchContext, vehicle_id: str) -> None:
    """A vehicle is at work again after a stall or a fault: its time counts afresh, and its load goes on."""
    vehicle = context.state.vehicles[vehicle_id]
    if active := vehicle.live_command:
        context.put(replace(vehicle, latest_command=replace(active, resumed_at=context.now, stalled=False)))
        tasks.resume_load(context, context.state.vehicles[vehicle_id])
        context.request_replan()


def _has_advanced(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, last: LastProgress
) -> bool:
    if vehicle.location != last.location or (vehicle.way and vehicle.way.since > last.at):
        return True
    if (
        active.command.type == "charge"
        and vehicle.is_at(active.target)
        and not -READING_ERROR < vehicle.soc - last.soc < LEAST_CHARGE  # a large fall undoes a wild reading
    ):
        return True
    if vehicle.position:
        return last.position is None or math.dist(vehicle.position, last.position) >= LEAST_MOVE_M
    physics = context.physics.of(vehicle)
    used_kwh = (last.soc - vehicle.soc) * physics.fleet.battery_kwh
    seconds = min(max(context.now - last.at, SHORTEST_GAP_S), context.settings.stall_s)
    least_kwh = LEAST_SPEED * physics.fleet.speed_empty_mps * seconds * physics.kwh_per_metre()
    return used_kwh > least_kwh and not vehicle.is_at(active.target)
