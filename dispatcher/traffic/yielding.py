"""Decides which standing vehicles have to make way for one that has none, and moves them."""

import numpy as np

from dispatcher.settings import MUCH_FULLER
from dispatcher.state.copying import replace
from dispatcher.traffic import searching, waiting
from dispatcher.traffic.goals import NEARLY_FLAT, TOO_FLAT_TO_MOVE
from dispatcher.traffic.round import TrafficRound
from solver.routing.make_way import Placement

# How long a vehicle waits before another is moved that is queueing, or that is no less urgent than itself.
QUEUE_PATIENCE_S, EQUAL_PATIENCE_S = 60.0, 120.0
LAST_RESORT_S = 60.0
NO_WAY_RETRY_S = 15.0
SEARCH_WEIGHT = 2  # one of these searches takes as long as this many in the reservation table


def make_way(traffic: TrafficRound) -> None:
    """Takes in turn the vehicles whose own search has found no way."""
    before, searches = traffic.table.ends(), 0
    for vehicle in sorted(traffic.mobile, key=lambda vehicle: traffic.ways[vehicle].make_way_at):
        way = traffic.ways[vehicle]
        if searches >= traffic.most_searches or way.make_way_at > traffic.now:
            break
        if way.search_at > traffic.now and traffic.lacks_way(vehicle) and not way.is_cut_off:
            searches += SEARCH_WEIGHT * (1 + _make_way_for(traffic, vehicle))
    searching.wake_those_behind(traffic, before)


def _make_way_for(traffic: TrafficRound, vehicle: int) -> int:
    """Returns how many searches that took."""
    table, target = traffic.table, traffic.targets.item(vehicle)
    lanes, end = table.lanes, table.end(vehicle)
    placement = Placement(lanes, table.ends(), _fixed(traffic, vehicle), waiting.in_the_way(traffic, vehicle))
    blocker = placement.first_in_the_way(vehicle, lanes.quickest(end, target))
    longest_s = lanes.seconds_to(target)[end] + waiting.longest_detour_s(traffic, vehicle)
    can_pass = blocker is not None and placement.has_way(vehicle, target, longest_s)
    is_last_resort = traffic.waited_s(vehicle) >= LAST_RESORT_S
    moves = placement.make_way(vehicle, target, last_resort=is_last_resort) if can_pass else None
    for mover, node in moves or ():
        if not table.send(mover, node, from_end=True):
            break
    traffic.ways[vehicle] = replace(
        traffic.ways[vehicle],
        make_way_at=traffic.now + (NO_WAY_RETRY_S if can_pass and moves is None else searching.RETRY_S),
        blocked_by=None if blocker is None else traffic.vehicles[blocker].id,
        is_queueing=not can_pass and blocker is not None and _is_served(traffic, blocker),
    )
    return placement.searches


def _is_served(traffic: TrafficRound, vehicle: int) -> bool:
    return traffic.ways[vehicle].goal.purpose == "work" and traffic.has_way(vehicle)


def _fixed(traffic: TrafficRound, vehicle: int) -> set[int]:
    """The vehicles that may not be moved from the ends of their ways for the sake of this one."""
    ways, lacking, waited_s = traffic.ways, traffic.lacking(), traffic.waited_s(vehicle)
    purposes, has_way = np.array([way.goal.purpose for way in ways]), traffic.is_admitted & ~lacking
    fixed = (purposes == "immobile") | (has_way & (purposes == "work"))
    if waited_s < QUEUE_PATIENCE_S:
        fixed |= lacking & [way.is_queueing for way in ways]
        fixed |= has_way & [each.binding_command is not None for each in traffic.vehicles]
    socs = np.array([each.soc for each in traffic.vehicles])
    if waited_s < EQUAL_PATIENCE_S:
        fixed |= (has_way & (purposes[vehicle] != "work")) | ((purposes == "none") & (socs < NEARLY_FLAT))
    if purposes[vehicle] != "work" and not traffic.vehicles[vehicle].binding_command:
        fixed |= has_way & (socs < socs[vehicle] + MUCH_FULLER)  # or two could take turns for ever
    fixed |= (purposes == "none") & (socs < TOO_FLAT_TO_MOVE)
    return set(np.flatnonzero(fixed).tolist()) - {vehicle}
