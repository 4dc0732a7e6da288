"""The lanes that can be driven at the moment, and how far it is over them."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph

from solver.compiled.tables import Floats, Indices
from solver.routing.network import LaneNetwork

MOST_TARGETS = 1000  # whose distances are kept


class OpenLanes:
    """A network less its `closed` lanes. Times are an empty vehicle's, at the configured speed."""

    def __init__(self, network: LaneNetwork, closed: frozenset[int]) -> None:
        self.network = network
        self.closed = closed
        self.seconds: Floats = network.seconds.copy()
        self.seconds[:, list(closed)] = math.inf
        self._backwards = network.matrix(closed).T.tocsr()
        self._quickest_to = lru_cache(MOST_TARGETS)(self._search)

    def seconds_to(self, target: int) -> Floats:
        """From each node; infinite where there is no way."""
        return self._quickest_to(target)[0]

    def quickest(self, node: int, target: int) -> list[int]:
        """The lanes from a node to a target; none if there is no way."""
        onward, nodes = self._quickest_to(target)[1], [node]
        while onward[nodes[-1]] >= 0:
            nodes.append(onward.item(nodes[-1]))
        return [self.network.lane[ends] for ends in pairwise(nodes)]

    @cached_property
    def nearest_location(self) -> Indices:
        """For each node, the location that is reached soonest from it. It is negative if none is."""
        locations = range(len(self.network.locations))
        found = csgraph.dijkstra(self._backwards, indices=locations, return_predecessors=True, min_only=True)
        return np.asarray(found[2])

    @cached_property
    def cut_off_locations(self) -> list[str]:
        """The locations that the closed lanes part from most of the others."""
        count = len(self.network.locations)
        now, usual = (self.network.components(closed)[:count] for closed in (self.closed, ()))
        is_cut_off = (now != np.bincount(now).argmax()) & (usual == np.bincount(usual).argmax())
        return [self.network.names[node] for node in np.flatnonzero(is_cut_off).tolist()]

    def _search(self, target: int) -> tuple[Floats, Indices]:
        seconds, onward = csgraph.dijkstra(self._backwards, indices=target, return_predecessors=True)
        return seconds, onward


@lru_cache(maxsize=8)
def open_lanes(network: LaneNetwork, closed: frozenset[int]) -> OpenLanes:
    return OpenLanes(network, closed)


def blocked_by(network: LaneNetwork, ways: Iterable[Sequence[int]]) -> frozenset[int]:
    """The lanes that no vehicle can take for as long as others occupy these ways."""
    room, taken = network.graph.room.copy(), np.zeros(len(network.excluded), dtype=np.bool_)
    for way in ways:
        room[list(way)] -= 1
        lanes = [network.resource_of(network.lane[ends]) for ends in pairwise(way) if ends in network.lane]
        taken[[other for resource in (*way, *lanes) for other in network.excluded[resource]]] = True
    is_full = (room <= 0) | taken[: len(room)]
    return frozenset(np.flatnonzero(taken[len(room) :] | is_full[network.graph.lane_end]).tolist())
