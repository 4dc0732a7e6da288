"""Decides whether to believe a reading of a battery. One that jumps is believed when the next confirms it."""

from dataclasses import replace

from dispatcher.state.calibration import PLAUSIBLE, READING_ERROR
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import DoubtedReading, VehicleRecord

STEADY = 2  # readings that must have agreed before they can outweigh a new one
LEAST_GAP_S = 1.0  # two messages that are closer than this may carry one reading
LONGEST_DOUBT_S = 35.0  # a little longer than the protocol allows between two states
SURPRISING_FALL = 0.25  # calls for a new plan


def with_reading(
    context: DispatchContext, vehicle: VehicleRecord, soc: float, time: float, *, expected: bool = False
) -> VehicleRecord:
    """The vehicle after a reading at a time by its own clock. `expected` says that a jump is no surprise."""
    doubted = vehicle.doubted_reading
    if _is_plausible(context, vehicle, soc, abs(time - vehicle.soc_time)):
        steady = min(STEADY, vehicle.steady_readings + 1)
        return replace(vehicle, soc=soc, soc_time=time, steady_readings=steady, doubted_reading=None)
    agrees = doubted is not None and abs(soc - doubted.soc) <= READING_ERROR
    if doubted and agrees and abs(time - doubted.time) < LEAST_GAP_S:
        return vehicle
    if agrees or expected or vehicle.steady_readings < STEADY:
        return _believed(context, vehicle, soc, time)
    heard_at = doubted.heard_at if doubted else context.now
    return replace(vehicle, doubted_reading=DoubtedReading(soc, time, heard_at))


def end_doubt(context: DispatchContext, vehicle: VehicleRecord) -> None:
    """Believes a reading that no other has contradicted in time."""
    doubted = vehicle.doubted_reading
    if doubted and abs(context.now - doubted.heard_at) >= LONGEST_DOUBT_S:
        context.put(_believed(context, vehicle, doubted.soc, doubted.time))


def _believed(context: DispatchContext, vehicle: VehicleRecord, soc: float, time: float) -> VehicleRecord:
    if vehicle.soc - soc > SURPRISING_FALL:
        context.request_replan()
    return replace(vehicle, soc=soc, soc_time=time, doubted_reading=None)


def _is_plausible(context: DispatchContext, vehicle: VehicleRecord, soc: float, seconds: float) -> bool:
    """Whether driving or charging for so long can explain the change."""
    if abs(soc - vehicle.soc) <= READING_ERROR:
        return True
    fleet, active = context.site.fleet, vehicle.latest_command
    if soc > vehicle.soc:
        if active and active.command.type == "swap":
            return True
        most_kwh = context.site.energy.charge_kw * seconds / 3600
    else:
        most_kwh = PLAUSIBLE[1] * context.physics.kwh_per_metre() * fleet.speed_empty_mps * seconds
    return abs(soc - vehicle.soc) <= READING_ERROR + most_kwh / fleet.battery_kwh
