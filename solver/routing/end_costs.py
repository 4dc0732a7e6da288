"""How much a vehicle that waits on a node is in the way of others, in seconds of driving that avoid it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from solver.compiled.tables import Floats
from solver.routing.network import LaneNetwork
from solver.routing.waiting_places import through_traffic

MAIN_ROAD_S = 400.0  # on a node that every path leads through
ON_A_LANE_S = 30.0  # even where no quickest path leads, since a detour may
LAST_POSITION_S = 60.0
AT_CRANE_S = 90.0
CROWDED_S = 200.0


@lru_cache(maxsize=4)
def blocking_costs(network: LaneNetwork) -> Floats:
    """The cost of taking the last position of each node. It is infinite where no way leads back."""
    count, labels = len(network.locations), network.components()
    costs = MAIN_ROAD_S * np.sqrt(through_traffic(network)) + ON_A_LANE_S
    costs[:count] += LAST_POSITION_S - ON_A_LANE_S
    costs += CROWDED_S * (np.diff(network.graph.first_excluded)[: len(costs)] > 0)
    is_trap = ~np.isin(labels, labels[:count]) | (np.bincount(labels)[labels] == 1)
    return np.where(is_trap, math.inf, costs)


@lru_cache(maxsize=4)
def position_costs(network: LaneNetwork) -> Floats:
    """The cost of taking any position at all: at a crane or a station, or too close to a lane."""
    costs = np.zeros(len(network.names))
    for node, place in enumerate(network.locations):
        costs[node] = AT_CRANE_S * (place.kind != "yard") + CROWDED_S * bool(network.excluded[node])
    return costs


@lru_cache(maxsize=4)
def is_two_way(network: LaneNetwork) -> NDArray[np.bool_]:
    """The nodes on which a vehicle that waits for another may be in that very vehicle's way."""
    found = np.diff(network.graph.first_excluded)[: len(network.names)] > 0
    found[[origin for origin, end in network.ends if (end, origin) in network.lane]] = True
    return found
