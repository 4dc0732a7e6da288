"""Whether a vehicle has the charge for a task or a drive, and where it recharges when it has not."""

from collections import Counter
from dataclasses import replace

from dispatcher.horizon import forecast
from dispatcher.state.calibration import cautious_drain, expected_drain
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.plan import Stop
from solver.model.problem import Task, Vehicle

FULL = 0.99  # a battery counts as full from this charge
REACH_MARGIN = 1.1  # on the drain, for a drive to any charger but the nearest


def is_low(context: DispatchContext, vehicle: Vehicle) -> bool:
    """Whether a vehicle is under the swap threshold. If all stations are closed, they count as open."""
    return (context.physics if context.physics.stations else context.conditions.restored).is_low(vehicle)


def can_finish(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task) -> bool:
    """Whether a vehicle may be sent for a task.

    It must meet the model's rule, and must also not run flat at its cautious drain without charging.
    """
    physics = context.physics if context.physics.energy_stations else context.conditions.restored
    if is_low(context, vehicle) or not physics.has_charge_for(physics.carry(vehicle, task)):
        return False
    if vehicle.soc >= FULL or not physics.energy_stations:
        return True  # nothing would be gained by refusing
    worst_case = physics.carry(_at_cautious_drain(record, vehicle), task, charging=False)
    return physics.has_charge_for(worst_case, reserve=0.0)


def would_run_flat(context: DispatchContext, record: VehicleRecord, active: ActiveCommand) -> bool:
    """Whether a vehicle on its way to a pick-up has since reported too little charge for the task."""
    task = active.command.task
    if task is None or active.progress == "loaded" or active.recall:
        return False
    physics = context.conditions.restored
    there = Vehicle(record.id, task.origin, record.soc, context.now, expected_drain(record.drain))
    return not physics.has_charge_for(physics.carry(there, task), reserve=0.0)


def can_afford(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, location: str) -> bool:
    """Whether an optional drive leaves the vehicle able to reach an energy station, and fit for work."""
    physics = context.conditions.restored
    worst_case = physics.drive(_at_cautious_drain(record, vehicle), location)
    return physics.spare_soc(worst_case) >= 0 and not is_low(context, physics.drive(vehicle, location))


def _at_cautious_drain(record: VehicleRecord, vehicle: Vehicle) -> Vehicle:
    return replace(vehicle, drain=cautious_drain(record.drain))


def best_station(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    """The station within reach that would have the vehicle full soonest, unless a swap just failed there."""
    queues, _ = forecast.swapping(context)
    last = record.latest_command
    failed_at = last.command.location if last and last.progress == "failed" else None

    def drawbacks(station: str) -> tuple[bool, bool, float]:
        risky = not context.physics.reaches(_at_cautious_drain(record, vehicle), station)
        arrival = context.physics.drive(vehicle, station).ready
        return risky, station == failed_at, queues[station].start_for(arrival)

    station = min(
        (name for name in queues if context.physics.reaches(vehicle, name)), key=drawbacks, default=None
    )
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


def chargers_in_reach(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> list[str]:
    """The free chargers to send a vehicle to. It waits for a nearer one rather than barely reach one."""
    physics, here = context.physics, vehicle.location
    nearest_m = min((physics.metres(here, block) for block in physics.chargers), default=0.0)
    thirstier = replace(vehicle, drain=REACH_MARGIN * vehicle.drain)
    return [
        block
        for block in free_chargers(context, record)
        if physics.reaches(vehicle if physics.metres(here, block) <= nearest_m else thirstier, block)
    ]


def nearest_charger(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    blocks = chargers_in_reach(context, record, vehicle)
    block = min(blocks, key=lambda block: context.physics.metres(vehicle.location, block), default=None)
    return None if block is None else Stop("charge", block, 1.0)


def best_recharge(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    """A swap if a station is within reach, or else a charge at the nearest free charger."""
    return best_station(context, record, vehicle) or nearest_charger(context, record, vehicle)
