"""Decides whether to believe a reading of a battery. One that jumps is believed when the next confirms it."""

from dispatcher.state.calibration import PLAUSIBLE, READING_ERROR
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import DoubtedReading, VehicleRecord

LEAST_GAP_S = 0.05  # two messages that are closer than this may carry one reading
LONGEST_DOUBT_S = 35.0  # a little longer than the protocol allows between two states
SURPRISING_FALL = 0.25  # calls for a new plan


def with_reading(
    context: DispatchContext,
    vehicle: VehicleRecord,
    soc: float,
    time: float,
    location: str | None = None,
    *,
    recharged: bool = False,
) -> VehicleRecord:
    """The vehicle after a reading, which was taken at a time by its own clock.

    `recharged` says that a swap or a charge may just have filled the battery.
    """
    doubted, seconds = vehicle.doubted_reading, abs(time - vehicle.soc_time)
    if _is_plausible(context, vehicle, soc, seconds, location or vehicle.location):
        return _believed(
            context, vehicle, soc, time, confirmed=vehicle.soc_confirmed or seconds >= LEAST_GAP_S
        )
    if doubted and abs(soc - doubted.soc) <= READING_ERROR:
        is_second = recharged or abs(time - doubted.time) >= LEAST_GAP_S
        return _believed(context, vehicle, soc, time, confirmed=True) if is_second else vehicle
    if not vehicle.soc_confirmed or (recharged and soc > vehicle.soc):
        return _believed(context, vehicle, soc, time, confirmed=False)
    heard_at = doubted.heard_at if doubted else context.now
    return replace(vehicle, doubted_reading=DoubtedReading(soc, time, heard_at), soc_heard_at=context.now)


def end_doubt(context: DispatchContext, vehicle: VehicleRecord) -> None:
    """Believes a reading that no other has contradicted in time, though the vehicle could have."""
    doubted = vehicle.doubted_reading
    if doubted and vehicle.status == "ready" and abs(context.now - doubted.heard_at) >= LONGEST_DOUBT_S:
        context.put(_believed(context, vehicle, doubted.soc, doubted.time, confirmed=False))


def _believed(
    context: DispatchContext, vehicle: VehicleRecord, soc: float, time: float, *, confirmed: bool
) -> VehicleRecord:
    if vehicle.soc - soc > SURPRISING_FALL:
        context.request_replan()
    return replace(
        vehicle,
        soc=soc,
        soc_time=time,
        soc_heard_at=context.now,
        soc_confirmed=confirmed,
        highest_soc=max(vehicle.highest_soc, vehicle.soc),
        doubted_reading=None,
    )


def _is_plausible(
    context: DispatchContext, vehicle: VehicleRecord, soc: float, seconds: float, location: str
) -> bool:
    """Whether the change is within what a gauge errs by, and what driving or charging can explain."""
    physics = context.conditions.configured.of(vehicle)
    # To believe too much charge can strand a vehicle, and to doubt a rise costs nothing.
    allowed = READING_ERROR / 2 if soc > vehicle.soc else READING_ERROR
    unexplained_kwh = (abs(soc - vehicle.soc) - allowed) * physics.fleet.battery_kwh
    if unexplained_kwh <= 0:
        return True
    if soc > vehicle.soc:
        return unexplained_kwh <= max(map(physics.charge_kw, (vehicle.location, location))) * seconds / 3600
    metres = max(physics.fleet.speed_empty_mps * seconds, physics.metres(vehicle.location, location))
    return unexplained_kwh <= PLAUSIBLE[1] * physics.kwh_per_metre() * metres
