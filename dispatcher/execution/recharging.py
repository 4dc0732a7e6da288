"""Whether a vehicle has the charge for a job, and where it goes when it has not."""

from collections import Counter

from dispatcher.horizon import forecast
from dispatcher.state.calibration import cautious_drain, expected_drain
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.plan import Stop
from solver.model.problem import Task, Vehicle

FULL = 0.99


def is_low(context: DispatchContext, vehicle: Vehicle) -> bool:
    return (context.physics if context.physics.stations else context.conditions.restored).is_low(vehicle)


def can_finish(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task) -> bool:
    """By the model's rule, and also if the battery is at its worst and no charger on the way is free."""
    physics = context.physics if context.physics.energy_stations else context.conditions.restored
    if is_low(context, vehicle) or not physics.completes(vehicle, task):
        return False
    if vehicle.soc >= FULL or not physics.energy_stations:
        return True  # nothing would be gained by refusing
    kwh = physics.kwh(vehicle.location, task.origin) + physics.kwh(
        task.origin, task.destination, task.weight_kg
    )
    return _lasts(context, record, vehicle, kwh + physics.kwh_to_energy_station(task.destination))


def would_run_flat(context: DispatchContext, record: VehicleRecord, active: ActiveCommand) -> bool:
    """Whether a vehicle on its way to a pick-up has since reported too little charge for the task."""
    task = active.command.task
    if task is None or active.progress == "loaded" or active.recall:
        return False
    physics = context.conditions.restored
    there = Vehicle(record.id, task.origin, record.soc, context.now, expected_drain(record.drain))
    trip = physics.carry(there, task)
    return min(trip.lowest_soc, physics.spare_soc(trip.after)) < 0


def can_afford(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, location: str) -> bool:
    """Whether a drive that is not needed leaves the vehicle safe and fit for work."""
    physics = context.conditions.restored
    kwh = physics.kwh(vehicle.location, location) + physics.kwh_to_energy_station(location)
    return _lasts(context, record, vehicle, kwh) and not is_low(context, physics.drive(vehicle, location))


def _lasts(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, kwh: float) -> bool:
    return cautious_drain(record.drain) * kwh <= vehicle.soc * context.site.fleet.battery_kwh


def reaches(context: DispatchContext, vehicle: Vehicle, location: str) -> bool:
    return context.physics.drive(vehicle, location).soc >= 0


def best_station(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    """The station within reach that would have the vehicle full soonest, unless a swap just failed there."""
    queues, _ = forecast.swapping(context)
    last = record.latest_command
    failed_at = last.command.location if last and last.progress == "failed" else None

    def drawbacks(station: str) -> tuple[bool, bool, float]:
        risky = not _lasts(context, record, vehicle, context.physics.kwh(vehicle.location, station))
        arrival = context.physics.drive(vehicle, station).ready
        return risky, station == failed_at, queues[station].start_for(arrival)

    station = min((name for name in queues if reaches(context, vehicle, name)), key=drawbacks, default=None)
    return None if station is None else Stop("swap", station)


def free_chargers(context: DispatchContext, record: VehicleRecord) -> list[str]:
    """The blocks with a charging position that no other vehicle has been sent to."""
    physics = context.physics
    limits = {block: limit for block in physics.chargers if (limit := physics.locations[block].chargers)}
    if not limits:
        return list(physics.chargers)
    taken = Counter(
        active.command.location
        for other in context.state.vehicles.values()
        if other.id != record.id and (active := other.live_command) and active.command.type == "charge"
    )
    return [block for block in physics.chargers if block not in limits or taken[block] < limits[block]]


def nearest_charger(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    within_reach = (block for block in free_chargers(context, record) if reaches(context, vehicle, block))
    block = min(within_reach, key=lambda block: context.physics.metres(vehicle.location, block), default=None)
    return None if block is None else Stop("charge", block, 1.0)


def best_recharge(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    return best_station(context, record, vehicle) or nearest_charger(context, record, vehicle)
