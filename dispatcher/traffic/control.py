"""One round of traffic control: bring the timetable up to date, route, and release what is free."""

import math
from collections.abc import Iterable, Mapping, Sequence

from dispatcher.state.calibration import timing_factors
from dispatcher.state.conditions import closed_lanes
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Measured
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import Goal, PlannedWay, ReleasedWay, TrafficPlan
from dispatcher.traffic import releases
from dispatcher.traffic.goals import goal_of
from dispatcher.traffic.routing import Routing
from solver.compiled.tables import NONE
from solver.routing.network import LaneNetwork
from solver.routing.open_lanes import blocked_by, open_lanes
from solver.routing.timetable import Timetable, VehicleWay

LONGEST_ROUND_S = 10.0  # a longer time between two rounds was an outage, and no wait in traffic


def control(context: DispatchContext) -> None:
    vehicles = [
        (vehicle, vehicle.way) for _, vehicle in sorted(context.state.vehicles.items()) if vehicle.way
    ]
    if not vehicles:
        return
    names = [vehicle.id for vehicle, _ in vehicles]
    goals = [goal_of(context, vehicle, way) for vehicle, way in vehicles]
    timetable = _timetable(context, vehicles, goals)
    routing = Routing(context, timetable, names, goals)
    routing.run()
    timetable.retime()
    node_names, ways = timetable.lanes.network.names, {}
    for (vehicle, way), planned, (nodes, departures, waits_for, arrival) in zip(
        vehicles, routing.ways, timetable.planned(), strict=True
    ):
        count = releases.release(context, vehicle, way, nodes, waits_for)
        rest = tuple(map(node_names.__getitem__, nodes[count:]))
        blocker = names[waits_for[count]] if rest and waits_for[count] != NONE else None
        lacks_way = (
            planned.goal.is_admitted
            and (node_names[nodes[-1]] if nodes else way.nodes[-1]) != planned.goal.target
        )
        ways[vehicle.id] = replace(
            planned,
            nodes=rest,
            departures=tuple(departures[count:]),
            arrival=arrival if math.isfinite(arrival) else context.now,
            since=context.now if planned.goal.is_admitted and not lacks_way else planned.since,
            blocked_by=planned.blocked_by if lacks_way else blocker,
        )
    lost_s = _count_waiting(context, vehicles)
    blocked = _blocked_for_long(context, ways)
    context.put(
        TrafficPlan(
            time=context.now, ways=ways, blocked=blocked, congestion=routing.congestion, lost_s=lost_s
        )
    )
    context.update_factors()


def _timetable(
    context: DispatchContext, vehicles: Sequence[tuple[VehicleRecord, ReleasedWay]], goals: Sequence[Goal]
) -> Timetable:
    network, known = context.conditions.lanes.network, context.state.traffic.ways
    ways, unplanned = [], PlannedWay()
    for (vehicle, way), goal in zip(vehicles, goals, strict=True):
        if goal.purpose == "immobile":
            ways.append(VehicleWay(_occupied(network, way), (), (), math.inf, vehicle.is_loaded))
            continue
        planned = known.get(vehicle.id, unplanned)
        nodes = list(map(network.index.__getitem__, planned.nodes))
        start = context.now if way.is_standing else way.since
        ways.append(VehicleWay(_occupied(network, way), nodes, planned.departures, start, vehicle.is_loaded))
    closed = network.lanes_named(closed_lanes(context.state))
    if immobile := [way.released for way in ways if math.isinf(way.start)]:
        closed |= blocked_by(network, immobile)
    travel_time_factor = timing_factors(context.state.terminal.timing)[0]
    return Timetable(open_lanes(network, closed), ways, context.now, travel_time_factor)


def _occupied(network: LaneNetwork, way: ReleasedWay) -> list[int]:
    left = [node for node in way.abandoned if node not in way.nodes]
    return [network.index[node] for node in (*left, *way.nodes)]


def _count_waiting(
    context: DispatchContext, vehicles: Iterable[tuple[VehicleRecord, ReleasedWay]]
) -> Mapping[str, float]:
    """Adds the time since the last round to each node where a vehicle stood that could have been driving."""
    last, lost_s, total_s = context.state.traffic, dict(context.state.traffic.lost_s), 0.0
    for vehicle, way in vehicles:
        planned = last.ways.get(vehicle.id)
        if way.is_standing and planned and planned.goal.is_admitted and planned.goal.target != way.nodes[0]:
            seconds = min(LONGEST_ROUND_S, max(0.0, context.now - max(last.time, way.since)))
            lost_s[way.nodes[0]] = lost_s.get(way.nodes[0], 0.0) + seconds
            total_s += seconds
    if total_s:
        context.emit(Measured(traffic_wait_s=total_s))
    return lost_s


def _blocked_for_long(
    context: DispatchContext, ways: Mapping[str, PlannedWay]
) -> tuple[tuple[str, str], ...]:
    """The lanes that plans should count as closed, so that no more vehicles are sent to wait before them."""
    network, long_ago = context.conditions.lanes.network, context.now - context.settings.stall_s
    immobile = [
        _occupied(network, way)
        for name, planned in ways.items()
        if planned.goal.purpose == "immobile" and planned.since <= long_ago
        if (way := context.state.vehicles[name].way)
    ]
    lanes = sorted(blocked_by(network, immobile)) if immobile else ()
    return tuple((network.names[a], network.names[b]) for a, b in map(network.ends.__getitem__, lanes))
