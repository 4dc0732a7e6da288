"""Where a vehicle should wait, and when it had better take a detour. Costs are in seconds."""

import math

import numpy as np

from dispatcher.traffic.goals import NEARLY_FLAT
from dispatcher.traffic.round import TrafficRound
from solver.compiled.tables import Floats
from solver.routing import end_costs

DETOUR_S = 30.0  # a vehicle at first takes this much of a detour rather than wait, and more as it waits
# For each second by which a place to wait is nearer to the target: one that will soon be free, a crane that
# has other vehicles to serve meanwhile, and a crane that would stand.
NEARER_GAIN, GAIN_BEFORE_TURN, GAIN_FOR_CRANE = 1.0, 0.2, 2.5
TURN_S = 75.0  # about how far a vehicle can drive while a crane serves another
SHORT_WAIT_S = 120.0  # the longer a vehicle stands, up to this, the more it minds being in the way
WANTED_S = 300.0  # the cost of waiting on the last position of another vehicle's target
LINGER_S = 5.0  # an idle vehicle stays this long, since its next command is often about to come


def longest_detour_s(traffic: TrafficRound, vehicle: int) -> float:
    return DETOUR_S + 2 * traffic.waited_s(vehicle)


def in_the_way(traffic: TrafficRound, vehicle: int) -> Floats:
    """How much a vehicle would be in the way on each node, given where the others' ways end."""
    network = traffic.network
    others = np.bincount(np.delete(traffic.table.ends(), vehicle), minlength=len(network.names))
    blocking = end_costs.blocking_costs(network).copy()
    blocking[traffic.targets[traffic.lacking()]] += WANTED_S
    if traffic.vehicles[vehicle].withdrawn:  # it will not make room when a location is wanted later
        blocking[: len(network.locations)] += WANTED_S
    can_be_passed = (others + 1 < network.graph.room) & np.isfinite(blocking)
    return np.where(can_be_passed, 0.0, blocking) + end_costs.position_costs(network)


def search_costs(traffic: TrafficRound, vehicle: int) -> tuple[Floats, Floats]:
    """For each node, the cost of ending a vehicle's way on it, and the least that going on can cost."""
    goal, target = traffic.ways[vehicle].goal, traffic.targets.item(vehicle)
    nothing = np.zeros(len(traffic.network.names))
    if goal.purpose == "stop":
        return nothing, nothing
    costs, here = in_the_way(traffic, vehicle), traffic.table.released_end(vehicle)
    if goal.target is None:
        if _may_linger(traffic, vehicle, here):
            costs[here] = 0.0
        return costs, nothing
    estimates = traffic.table.least_costs(vehicle, target)
    if math.isinf(estimates[here]):
        return costs, nothing
    if goal.is_admitted:
        # Its wait is likely to be short, so it queues on the lane, unless that may hinder the one ahead.
        share = min(1.0, 0.1 + _stood_s(traffic, vehicle) / SHORT_WAIT_S)
        costs *= np.where(end_costs.is_two_way(traffic.network), 1.0, share)
        costs += longest_detour_s(traffic, vehicle) + (1 + NEARER_GAIN) * estimates
    else:
        # It gets its position while those at the crane's other positions are still to be served.
        in_time_s = (traffic.network.room[target] - 1) * TURN_S
        costs += (1 + GAIN_BEFORE_TURN) * estimates + GAIN_FOR_CRANE * np.maximum(0.0, estimates - in_time_s)
    costs[target] = 0.0 if goal.is_admitted else math.inf
    return costs, estimates


def _may_linger(traffic: TrafficRound, vehicle: int, node: int) -> bool:
    context = traffic.context
    if traffic.vehicles[vehicle].withdrawn:
        return False
    longest_s = context.settings.clear_after_s if traffic.network.room[node] > 1 else LINGER_S
    is_nearly_flat = traffic.vehicles[vehicle].soc < NEARLY_FLAT
    return context.state.terminal.paused or is_nearly_flat or traffic.waited_s(vehicle) < longest_s


def _stood_s(traffic: TrafficRound, vehicle: int) -> float:
    way = traffic.vehicles[vehicle].way
    return min(traffic.waited_s(vehicle), way.standing_s(traffic.now)) if way else 0.0
