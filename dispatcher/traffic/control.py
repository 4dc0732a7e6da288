"""One round of traffic control: bring the reservation table up to date, route, and release what is free."""

import math
from collections.abc import Iterator, Mapping, Sequence

from dispatcher.state.calibration import timing_factors
from dispatcher.state.conditions import closed_lanes
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Measured
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import Goal, PlannedWay, ReleasedWay, TrafficPlan
from dispatcher.traffic import releases, searching, yielding
from dispatcher.traffic.goals import goal_of
from dispatcher.traffic.round import TrafficRound
from solver.compiled.tables import NONE
from solver.routing.open_lanes import blocked_by, open_lanes
from solver.routing.reservation_table import ReservationTable, VehicleWay

LONGEST_ROUND_S = 10.0  # a longer time between two rounds was an outage, and no wait in traffic

FleetWays = Sequence[tuple[VehicleRecord, ReleasedWay]]


def control(context: DispatchContext) -> None:
    fleet = [(vehicle, vehicle.way) for _, vehicle in sorted(context.state.vehicles.items()) if vehicle.way]
    goals = [goal_of(context, vehicle, way) for vehicle, way in fleet]
    ways, congestion = {}, context.state.traffic.congestion
    if fleet:
        traffic = TrafficRound(
            context, _table(context, fleet, goals), [vehicle for vehicle, _ in fleet], goals
        )
        searching.search_due(traffic)
        yielding.make_way(traffic)
        ways, congestion = dict(_release(traffic, fleet)), traffic.congestion
    lost_s, blocked = _count_waiting(context, fleet), _blocked_for_long(context, ways)
    context.put(
        TrafficPlan(time=context.now, ways=ways, blocked=blocked, congestion=congestion, lost_s=lost_s)
    )
    context.update_factors()


def _release(traffic: TrafficRound, fleet: FleetWays) -> Iterator[tuple[str, PlannedWay]]:
    """Releases what is free, and yields the rest of each vehicle's way."""
    traffic.table.retime()
    for (vehicle, way), planned, is_lacking, (nodes, departures, waits_for, arrival) in zip(
        fleet, traffic.ways, traffic.lacking().tolist(), traffic.table.planned(), strict=True
    ):
        count = releases.release(traffic.context, vehicle, way, nodes, waits_for)
        is_next_taken = count < len(nodes) and waits_for[count] != NONE
        goes_first = traffic.vehicles[waits_for[count]].id if is_next_taken else None
        rest = replace(
            planned,
            nodes=tuple(map(traffic.network.names.__getitem__, nodes[count:])),
            departures=tuple(departures[count:]),
            arrival=arrival if math.isfinite(arrival) else traffic.now,
            since=traffic.now if planned.goal.is_admitted and not is_lacking else planned.since,
            blocked_by=planned.blocked_by if is_lacking else goes_first,
        )
        yield vehicle.id, rest


def _table(context: DispatchContext, fleet: FleetWays, goals: Sequence[Goal]) -> ReservationTable:
    network, known = context.conditions.lanes.network, context.state.traffic.ways
    ways, unplanned = [], PlannedWay()
    for (vehicle, way), goal in zip(fleet, goals, strict=True):
        if goal.purpose == "immobile":
            ways.append(VehicleWay(network.nodes_named(way.occupied), (), (), math.inf, vehicle.is_loaded))
            continue
        planned = known.get(vehicle.id, unplanned)
        nodes = network.nodes_named(planned.nodes)
        start = context.now if way.is_standing else way.since
        ways.append(
            VehicleWay(network.nodes_named(way.occupied), nodes, planned.departures, start, vehicle.is_loaded)
        )
    closed = network.lanes_named(closed_lanes(context.state))
    if immobile := [way.released for way in ways if math.isinf(way.start)]:
        closed |= blocked_by(network, immobile)
    travel_time_factor = timing_factors(context.state.terminal.timing)[0]
    return ReservationTable(open_lanes(network, closed), ways, context.now, travel_time_factor)


def _count_waiting(context: DispatchContext, fleet: FleetWays) -> Mapping[str, float]:
    """Adds the time since the last round to each node where a vehicle stood that could have been driving."""
    last, lost_s, total_s = context.state.traffic, dict(context.state.traffic.lost_s), 0.0
    for vehicle, way in fleet:
        planned = last.ways.get(vehicle.id)
        if planned and planned.holds_up(way):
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
        network.nodes_named(way.occupied)
        for name, planned in ways.items()
        if planned.goal.purpose == "immobile" and planned.since <= long_ago
        if (way := context.state.vehicles[name].way)
    ]
    lanes = sorted(blocked_by(network, immobile)) if immobile else ()
    return tuple((network.names[a], network.names[b]) for a, b in map(network.ends.__getitem__, lanes))
