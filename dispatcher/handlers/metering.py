"""Follows a vehicle's charging: what it has bought, how strong the charger is, and when it has stopped."""

from dispatcher.horizon import charging_order, energy_planning
from dispatcher.state import calibration
from dispatcher.state.charging import ChargeMeter
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Measured
from dispatcher.state.events import VehicleReported
from dispatcher.state.records import VehicleRecord

SAMPLE = 0.1  # of a battery; over less, a gauge's error would count for too much
FULL_POWER_BELOW = 0.8  # many batteries taper above this, configured or not


def note_end_of_charge(context: DispatchContext, report: VehicleReported) -> None:
    """Call it with a vehicle's newest report, once that has been applied."""
    vehicle = context.state.vehicles[report.vehicle]
    order, active = vehicle.last_charge, vehicle.live_command
    if order is None or (report.command_id == order.command_id and report.command_status == "accepted"):
        return
    if active is None or (active.command.id != order.command_id and active.progress != "sent"):
        context.put(replace(vehicle, last_charge=None))
        if context.conditions.rated.energy.site_limit_kw is not None:
            context.request_replan()  # another may be waiting for its power


def note_rise(context: DispatchContext, before: VehicleRecord) -> None:
    """Counts only what is above the highest reading of this visit, so that a wavering gauge buys nothing."""
    vehicle = context.state.vehicles[before.id]
    if vehicle.soc <= before.soc or not _may_have_recharged(context, before, vehicle):
        return
    meter = vehicle.meter
    if meter is None or (meter.location, meter.seq) != (vehicle.location, vehicle.seq):
        meter = ChargeMeter(
            location=vehicle.location,
            seq=vehicle.seq,
            soc=before.soc,
            risen_at=context.now,
            from_soc=vehicle.soc,
            from_time=vehicle.soc_time,
        )
    if vehicle.soc <= meter.soc:
        return
    kwh = (vehicle.soc - meter.soc) * context.physics.of(vehicle).fleet.battery_kwh
    context.emit(Measured(charged_kwh=kwh, bill=kwh * energy_planning.price_now(context)))
    if vehicle.soc >= meter.from_soc + SAMPLE:
        _learn_power(context, vehicle, meter)
        meter = replace(meter, from_soc=vehicle.soc, from_time=vehicle.soc_time)
    context.put(replace(vehicle, meter=replace(meter, soc=vehicle.soc, risen_at=context.now)))


def _may_have_recharged(context: DispatchContext, before: VehicleRecord, vehicle: VehicleRecord) -> bool:
    physics = context.conditions.configured.of(vehicle)
    is_swapping = vehicle.location in physics.stations and vehicle.latest_command is not None
    return is_swapping or physics.charges_at(vehicle.location) or physics.charges_at(before.location)


def _learn_power(context: DispatchContext, vehicle: VehicleRecord, meter: ChargeMeter) -> None:
    physics, place = context.conditions.configured.of(vehicle), context.location(meter.location)
    is_at_full_power = vehicle.soc <= min(FULL_POWER_BELOW, physics.fleet.taper_above)
    if not (is_at_full_power and charging_order.is_charging(vehicle) and physics.charges_at(place.id)):
        return
    configured_s = physics.seconds_to_charge(place.id, meter.from_soc, vehicle.soc)
    sums = calibration.learn_power(
        place.power, configured_s, vehicle.soc_time - meter.from_time, vehicle.drain
    )
    context.put(replace(place, power=sums))
    factors = (calibration.power_factor, calibration.excess_power_factor)
    if any(factor(sums) != factor(place.power) for factor in factors):
        context.update_conditions()
