"""Whether a vehicle has the charge for a task or a drive, and where it recharges when it has not."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from dispatcher.horizon import charging_order, forecast, power_draw, recharge_places
from dispatcher.state.calibration import cautious_drain, expected_drain
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import ActiveCommand, VehicleRecord
from dispatcher.traffic.goals import NEARLY_FLAT
from solver.model.plan import Stop
from solver.model.problem import Task, Vehicle

FULL = 0.99  # a battery counts as full from this charge
GAUGE_MARGIN = 0.03  # by which a noisy gauge may read too high
REACH_MARGIN = 1.1  # on the drain, for a drive to another station, or to any charger but the nearest


def is_low(context: DispatchContext, vehicle: Vehicle) -> bool:
    """Whether a vehicle is under the swap threshold. If all stations are closed, they count as open."""
    return (context.physics if context.physics.stations else context.conditions.restored).is_low(vehicle)


def can_finish(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task) -> bool:
    """Whether a vehicle may be sent for a task.

    It must meet the model's rule, and must also get to a place that works, at its cautious drain and
    without charging on the way.
    """
    physics = context.physics.of(record)
    physics = physics if physics.energy_stations else context.conditions.restored.of(record)
    if is_low(context, vehicle) or not physics.has_charge_for(physics.carry(vehicle, task)):
        return False
    if vehicle.soc >= FULL or record.is_topped_up or not physics.energy_stations:
        return True  # nothing would be gained by refusing
    trusted = context.conditions.trusted
    worst_case = trusted.carry(_at_cautious_drain(record, vehicle), task, charging=False)
    return trusted.has_charge_for(worst_case, reserve=0.0)


def would_run_flat(context: DispatchContext, record: VehicleRecord, active: ActiveCommand) -> bool:
    """Whether a vehicle on its way to a pick-up has since reported too little charge for the task."""
    task = active.command.task
    if task is None or active.progress == "loaded" or active.recall:
        return False
    physics = context.conditions.restored
    there = Vehicle(
        record.id, task.origin, record.soc, context.now, expected_drain(record.drain), record.type
    )
    return not physics.has_charge_for(physics.carry(there, task), reserve=0.0)


def can_afford(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, location: str) -> bool:
    """Whether an optional drive leaves the vehicle able to reach an energy station, and fit for work."""
    arrived = context.physics.drive(vehicle, location)
    return _can_go_on_from(context, record, vehicle, location) and not is_low(context, arrived)


def _can_go_on_from(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, location: str) -> bool:
    trusted = context.conditions.trusted
    return trusted.spare_soc(trusted.drive(_at_cautious_drain(record, vehicle), location)) >= 0


def _at_cautious_drain(record: VehicleRecord, vehicle: Vehicle) -> Vehicle:
    return replace(vehicle, drain=cautious_drain(record.drain))


def stations_in_reach(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> list[str]:
    """The stations to send a vehicle to. It waits at one rather than barely reach another."""
    physics, leaving = context.physics, vehicle
    if physics.locations[vehicle.location].kind == "swap":
        leaving = replace(vehicle, drain=REACH_MARGIN * vehicle.drain, soc=vehicle.soc - GAUGE_MARGIN)
    stations = with_power(context, record, recharge_places.stations_for(context, record))
    return [name for name in stations if name == vehicle.location or physics.reaches(leaving, name)]


def best_station(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    """The station within reach that would have the vehicle full soonest, unless a swap has failed there."""
    queues, _ = forecast.swapping(context)

    def drawbacks(station: str) -> tuple[bool, bool, float]:
        risky = not context.physics.reaches(_at_cautious_drain(record, vehicle), station)
        arrival = context.physics.drive(vehicle, station).ready
        return risky, station in record.failures_at, queues[station].start_for(arrival)

    station = min(stations_in_reach(context, record, vehicle), key=drawbacks, default=None)
    return None if station is None else Stop("swap", station)


def with_power(context: DispatchContext, record: VehicleRecord, places: list[str]) -> list[str]:
    if not places or power_draw.limit_kw(context) is None:
        return places
    spare_kw = power_draw.spare_kw(context, record)
    return [place for place in places if power_draw.rated_kw(context, place) <= spare_kw]


def free_chargers(context: DispatchContext, record: VehicleRecord) -> list[str]:
    """The places open to a vehicle that have power for it, and a position which no other has been sent to."""
    return _with_position(
        context, record, with_power(context, record, recharge_places.chargers_for(context, record))
    )


def _with_position(context: DispatchContext, record: VehicleRecord, blocks: list[str]) -> list[str]:
    places = context.physics.locations
    limits = {block: limit for block in blocks if (limit := places[block].chargers)}
    if not limits:
        return blocks
    taken = Counter(block for block, user in recharge_places.users(context, "charge") if user.id != record.id)
    if record.way:
        taken.update(_needed_by_emptier(context, record))
    return [block for block in blocks if block not in limits or taken[block] < limits[block]]


def _needed_by_emptier(context: DispatchContext, record: VehicleRecord) -> Iterator[str]:
    """Under traffic control, one that waits for a charger uses charge to make way, so it comes first."""
    for other in context.state.vehicles.values():
        is_in_need = other.soc < min(record.soc, context.site.energy.reserve + NEARLY_FLAT)
        if is_in_need and other.live_command is None and not forecast.why_unusable(context, other):
            vehicle = forecast.idle(context, other)
            blocks = _in_reach(context, other, vehicle, recharge_places.chargers_for(context, other))
            sound = [block for block in blocks if not is_doubtful(context, other, block)]
            yield from sorted(sound, key=lambda block: context.physics.metres(vehicle.location, block))[:1]


def _in_reach(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, blocks: Iterable[str]
) -> list[str]:
    """A vehicle waits for a nearer charger rather than barely reach one."""
    physics, here = context.physics, vehicle.location
    sound = [b for b in recharge_places.chargers_for(context, record) if not is_doubtful(context, record, b)]
    nearest_m = min((physics.metres(here, block) for block in sound), default=math.inf)
    thirstier = replace(vehicle, drain=REACH_MARGIN * vehicle.drain)
    return [
        block
        for block in blocks
        if physics.reaches(vehicle if physics.metres(here, block) <= nearest_m else thirstier, block)
    ]


def chargers_in_reach(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> list[str]:
    """The free chargers to send a vehicle to."""
    return _in_reach(context, record, vehicle, free_chargers(context, record))


def is_doubtful(context: DispatchContext, record: VehicleRecord, block: str) -> bool:
    """Whether a vehicle that needs charge had better leave it to an idle one to try a charger again."""
    if block in record.failures_at:
        return recharge_places.has_failed(record, block)
    return block in context.conditions.doubted


def nearest_charger(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    def drawbacks(block: str) -> tuple[bool, float]:
        return is_doubtful(context, record, block), context.physics.metres(vehicle.location, block)

    blocks = chargers_in_reach(context, record, vehicle)
    if context.conditions.trusted.spare_soc(vehicle) >= 0:  # it had better wait than be stranded
        blocks = [
            block
            for block in blocks
            if not is_doubtful(context, record, block) or _can_go_on_from(context, record, vehicle, block)
        ]
    block = min(blocks, key=drawbacks, default=None)
    return None if block is None else Stop("charge", block, 1.0)


def best_recharge(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> Stop | None:
    """A swap if a station is within reach, or else a charge at the nearest free charger."""
    return best_station(context, record, vehicle) or nearest_charger(context, record, vehicle)


def user_to_displace(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle
) -> VehicleRecord | None:
    """For a vehicle that finds no charger or no power free: a much fuller one that is to make room."""
    blocks = _in_reach(context, record, vehicle, recharge_places.chargers_for(context, record))
    stations = [
        name
        for name in recharge_places.stations_for(context, record)
        if context.physics.reaches(vehicle, name)
    ]
    lacks_only_power = bool(stations or _with_position(context, record, blocks))
    fuller = [
        user
        for block, user in recharge_places.users(context, "charge")
        if (lacks_only_power or block in blocks) and user.status == "ready" and not user.manual_recharge
        if user.soc >= record.soc + charging_order.head_start(context, user)
    ]
    return max(fuller, key=lambda user: user.soc, default=None)
