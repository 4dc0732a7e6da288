"""Gives the vehicles that are due for it the best way that needs no standing vehicle to move."""

import math

import numpy as np

from dispatcher.state.calibration import learn_congestion
from dispatcher.state.copying import replace
from dispatcher.state.ways import PlannedWay
from dispatcher.traffic import goals, waiting
from dispatcher.traffic.round import TrafficRound
from solver.compiled.tables import Indices

# How often a way is searched for again: one that reaches its target, one that does not, and one with none.
IMPROVE_S, RETRY_S, IDLE_S = 5.0, 3.0, 10.0
AT_ONCE = PlannedWay().search_at
MOST_PASSES = 4
HANDOVER_S = 30.0  # about as long as a vehicle stays at its target


def search_due(traffic: TrafficRound) -> None:
    """New and interrupted legs come first, then those that waited for them, and then all in turn."""
    table, ways = traffic.table, traffic.ways
    for vehicle in table.interrupted:
        ways[vehicle] = replace(ways[vehicle], search_at=AT_ONCE)
    for _ in range(MOST_PASSES):
        before = table.ends()
        for vehicle in traffic.mobile:
            if ways[vehicle].search_at == AT_ONCE:
                _search(traffic, vehicle)
        if not wake_those_behind(traffic, before):
            break
    before = table.ends()
    for vehicle in sorted(traffic.mobile, key=lambda vehicle: ways[vehicle].search_at):
        if ways[vehicle].search_at <= traffic.now:
            _search(traffic, vehicle)
    wake_those_behind(traffic, before)


def wake_those_behind(traffic: TrafficRound, ends_before: Indices) -> bool:
    """Has the vehicles search again that may have waited for one whose way now ends elsewhere."""
    moved = np.flatnonzero(traffic.table.ends() != ends_before).tolist()
    names, left = {traffic.vehicles[vehicle].id for vehicle in moved}, set(ends_before[moved].tolist())
    behind = [
        vehicle
        for vehicle in (np.flatnonzero(traffic.lacking()).tolist() if moved else ())
        if traffic.ways[vehicle].blocked_by in names or traffic.targets[vehicle] in left
    ]
    for vehicle in behind:
        traffic.ways[vehicle] = replace(traffic.ways[vehicle], search_at=AT_ONCE)
    return bool(behind)


def _search(traffic: TrafficRound, vehicle: int) -> None:
    table, target, way = traffic.table, traffic.targets.item(vehicle), traffic.ways[vehicle]
    if table.searches >= traffic.most_searches:
        return
    is_new = not traffic.has_way(vehicle)
    if is_new:
        table.replan(vehicle, *waiting.search_costs(traffic, vehicle))
        if way.goal.purpose == "work" and traffic.lacks_way(vehicle):
            _go_before_later_arrival(traffic, vehicle, target)
    else:
        table.send(vehicle, target, from_end=False)  # it never gives up a way to its target
    if traffic.has_way(vehicle):
        table.reorder(vehicle, lambda other: _urgency(traffic, other))
        if is_new:
            traffic.congestion = learn_congestion(traffic.congestion, *table.expected_and_least_s(vehicle))
    is_lacking = traffic.lacks_way(vehicle)
    traffic.ways[vehicle] = replace(
        way,
        search_at=traffic.now + (RETRY_S if is_lacking else IMPROVE_S if way.goal.target else IDLE_S),
        is_cut_off=is_lacking and math.isinf(table.lanes.seconds_to(target)[table.end(vehicle)]),
    )


def _go_before_later_arrival(traffic: TrafficRound, vehicle: int, target: int) -> None:
    """Takes the target from a vehicle that is still so far away that this one will be gone when it comes."""
    table = traffic.table
    coming = [
        each for each in np.flatnonzero(table.ends() == target).tolist() if table.released_end(each) != target
    ]
    if not coming:
        return
    other = max(coming, key=table.arrival)
    due = table.arrival(other) - HANDOVER_S
    if traffic.now + table.lanes.seconds_to(target)[table.released_end(vehicle)] > due:
        return
    with table.trial({other}) as keep:
        if (
            table.send(vehicle, target, from_end=False)
            and table.arrival(vehicle) <= due
            and table.replan(other, *waiting.search_costs(traffic, other))
        ):
            traffic.ways[other] = replace(traffic.ways[other], blocked_by=traffic.vehicles[vehicle].id)
            keep()


def _urgency(traffic: TrafficRound, vehicle: int) -> float:
    return goals.urgency(traffic.context, traffic.vehicles[vehicle], traffic.table.arrival(vehicle))
