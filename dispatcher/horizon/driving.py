"""Under traffic control: where a vehicle is going, and when it will be there."""

import math

from dispatcher.state.calibration import expected_drain
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import ReleasedWay
from solver.model.problem import Vehicle


def lane_s(context: DispatchContext, vehicle: VehicleRecord, lane: int, *, is_loaded: bool) -> float:
    """The configured time of a lane. The network has that of the plain type, which is not undercut."""
    network, fleet = context.conditions.lanes.network, context.physics.of(vehicle).fleet
    speed_mps = fleet.speed_loaded_mps if is_loaded else fleet.speed_empty_mps
    return float(max(network.seconds.item(int(is_loaded), lane), network.metres[lane] / speed_mps))


def next_lane_s(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> float:
    """How long the first released lane may take, at the lower of the two speeds."""
    network = context.conditions.lanes.network
    lane = network.lane.get((network.index[way.nodes[0]], network.index[way.nodes[1]]))
    if lane is None:
        return 0.0
    seconds = max(lane_s(context, vehicle, lane, is_loaded=loaded) for loaded in (False, True))
    return context.physics.travel_time_factor * seconds


def next_node_due(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> float:
    """When a vehicle should reach its next node. It is infinite while it has to wait for a release."""
    return math.inf if way.is_standing else way.since + next_lane_s(context, vehicle, way)


def can_reach(context: DispatchContext, way: ReleasedWay, location: str) -> bool:
    lanes = context.conditions.lanes
    return math.isfinite(lanes.seconds_to(lanes.network.index[location])[lanes.network.index[way.nodes[-1]]])


def next_location(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> str | None:
    """The location that stands for a vehicle in a plan: where its way ends, or the nearest one from there."""
    lanes = context.conditions.lanes
    nearest = lanes.nearest_location[lanes.network.index[_end(context, vehicle, way)[0]]]
    return lanes.network.names[nearest] if nearest >= 0 else None


def arriving(
    context: DispatchContext,
    vehicle: VehicleRecord,
    way: ReleasedWay,
    location: str,
    load_kg: float | None = None,
) -> Vehicle:
    """The vehicle on reaching a location, with all the waiting on its planned way. It may have arrived."""
    there = Vehicle(vehicle.id, location, vehicle.soc, way.since, expected_drain(vehicle.drain), vehicle.type)
    if vehicle.is_at(location):
        return there
    lanes, physics = context.conditions.lanes, context.physics.of(vehicle)
    index, (end, at_end) = lanes.network.index, _end(context, vehicle, way)
    seconds = lanes.seconds_to(index[location])
    rest_s = seconds.item(index[end])
    if math.isinf(rest_s):
        return replace(there, soc=-math.inf, ready=math.inf)
    ahead_s = seconds.item(index[way.nodes[0]])
    metres = context.site.fleet.speed_empty_mps * (ahead_s if math.isfinite(ahead_s) else rest_s)
    soc = vehicle.soc - physics.soc_used(there, metres * physics.kwh_per_metre(load_kg))
    slowness = max(1.0, context.site.fleet.speed_empty_mps / physics.fleet.speed_empty_mps)
    return replace(there, soc=soc, ready=at_end + physics.travel_time_factor * slowness * rest_s)


def _end(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> tuple[str, float]:
    """The node where a vehicle's planned way ends, and when it will be there."""
    planned = context.state.traffic.ways.get(vehicle.id)
    if planned is None:
        return way.nodes[-1], context.now
    return (planned.nodes or way.nodes)[-1], max(planned.arrival, context.now)
