"""The lanes as the router sees them: numbered, with the room on each node and what excludes what."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy.sparse import csgraph, csr_array

from solver.compiled.tables import NONE, Floats, Indices
from solver.model.roads import drivable_lanes
from solver.model.site import Junction, Location, Site
from solver.routing.clearance import too_close
from solver.routing.kernels.graph import Graph
from solver.routing.traps import trap_pairs

SHORTEST_LANE_S = 0.1  # the order of two vehicles is read from their times, so each lane must take some


class LaneNetwork:
    """A site's nodes and lanes, whether they are open or not. The locations are the first nodes."""

    def __init__(self, site: Site) -> None:
        terminal, fleet = site.terminal, site.fleet
        self.locations = terminal.locations
        places: list[Location | Junction] = [*terminal.locations, *terminal.junctions]
        self.names = [place.id for place in places]
        self.index = {name: node for node, name in enumerate(self.names)}
        self.room = [place.positions if isinstance(place, Location) else 1 for place in places]
        self.points = np.array([(place.x, place.y) for place in places], dtype=np.float64)
        roads = sorted(self._quickest_lanes(site).items())
        self.ends = [ends for ends, _ in roads]
        self.lane = {ends: lane for lane, ends in enumerate(self.ends)}
        metres, limit_mps = np.array([road for _, road in roads], dtype=np.float64).reshape(-1, 2).T
        self.metres: list[float] = metres.tolist()
        # A row for empty vehicles and a row for loaded ones.
        speeds = np.minimum(limit_mps, [[fleet.speed_empty_mps], [fleet.speed_loaded_mps]])
        self.seconds: Floats = np.maximum(metres / speeds, SHORTEST_LANE_S)
        # The least time that each row needs on any lane, as a share of an empty vehicle's.
        self.time_ratio: list[float] = (self.seconds / self.seconds[0]).min(axis=1, initial=1.0).tolist()
        self.excluded = self._exclusions(site.traffic.clearance_m)  # by resource
        self.origins, destinations = np.array(self.ends, dtype=np.int64).reshape(-1, 2).T.copy()
        self.graph = Graph(
            room=np.array(self.room, dtype=np.int64),
            first_exit=np.searchsorted(self.origins, np.arange(len(places) + 1)).astype(np.int64),
            lane_end=destinations,
            first_excluded=np.cumsum([0, *map(len, self.excluded)], dtype=np.int64),
            excluded=np.array([other for others in self.excluded for other in others], dtype=np.int64),
        )

    def resource_of(self, lane: int) -> int:
        return len(self.names) + lane

    def nodes_named(self, names: Iterable[str]) -> list[int]:
        return list(map(self.index.__getitem__, names))

    def lanes_named(self, ends: Iterable[tuple[str, str]]) -> frozenset[int]:
        """The lanes between these nodes, as far as the layout has them."""
        pairs = ((self.index.get(a, NONE), self.index.get(b, NONE)) for a, b in ends)
        return frozenset(self.lane[pair] for pair in pairs if pair in self.lane)

    def lanes_between(self, origins: Indices, destinations: Indices) -> Indices:
        """The lane from each origin to its destination, or NONE."""
        known, wanted = (
            a * len(self.names) + b for a, b in ((self.origins, self.graph.lane_end), (origins, destinations))
        )
        lanes = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        return np.where(known[lanes] == wanted, lanes, NONE)

    def matrix(self, closed: Iterable[int] = ()) -> csr_array:
        """An empty vehicle's seconds from node to node, over the lanes that are not `closed`."""
        is_open = np.ones(len(self.ends), dtype=np.bool_)
        is_open[list(closed)] = False
        ends = self.origins[is_open].astype(np.int32), self.graph.lane_end[is_open].astype(np.int32)
        return csr_array((self.seconds[0, is_open], ends), shape=(len(self.names),) * 2)

    def components(self, closed: Iterable[int] = ()) -> Indices:
        """A label for each node. A vehicle can drive to and fro between nodes that have the same."""
        labels: Indices = csgraph.connected_components(self.matrix(closed), connection="strong")[1]
        return labels

    def _quickest_lanes(self, site: Site) -> dict[tuple[int, int], tuple[float, float]]:
        """The length and speed limit of the quickest lane between each two nodes. A route names no lanes."""
        found = []
        for lane in drivable_lanes(site.terminal.lanes or ()):
            a, b = self.index[lane.origin], self.index[lane.destination]
            metres = math.dist(self.points[a], self.points[b]) if lane.length_m is None else lane.length_m
            limit_mps = lane.speed_limit_mps or math.inf
            found.append((metres / min(limit_mps, site.fleet.speed_empty_mps), a, b, metres, limit_mps))
        return {(a, b): (metres, limit) for _, a, b, metres, limit in sorted(found, reverse=True) if a != b}

    def _exclusions(self, clearance_m: float) -> list[tuple[int, ...]]:
        """By resource. It also cuts the room of a location from which two vehicles could not both leave."""
        segments = [(node, node) for node in range(len(self.names))] + self.ends
        excluded: list[list[int]] = [[] for _ in segments]
        for one, other in too_close(self.points, np.array(segments, dtype=np.int64), clearance_m).tolist():
            excluded[one].append(other)
            excluded[other].append(one)
        ends = np.array(self.ends, dtype=np.int64).reshape(-1, 2)
        for one, other in list(trap_pairs(np.array(self.room), ends, excluded)):
            if one == other:
                self.room[one] = 1
            else:
                excluded[one].append(other)
                excluded[other].append(one)
        return [tuple(sorted(others)) for others in excluded]


@lru_cache(maxsize=4)
def network_of(site: Site) -> LaneNetwork:
    return LaneNetwork(site)
