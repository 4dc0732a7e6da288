"""Distances and driving times between locations, from coordinates, a matrix or a lane graph."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.model.site import Fleet, Lane, Terminal

Matrix = NDArray[np.float64]

# Other tools write "no way" as 99999, 1e9, the largest integer or infinity. No terminal is 100 km long.
NO_WAY_M = 99_999
ROWS_AT_ONCE = 100  # of a matrix over lanes, each of which needs a number for every junction
MOST_SPEEDS = 100  # pairs of them, for which a terminal's matrices are kept


def means_no_way(metres: ArrayLike) -> NDArray[np.bool_]:
    """Which of these stated distances or lane lengths stand for "no way"."""
    return np.asarray(metres, dtype=np.float64) >= NO_WAY_M


def drivable_lanes(lanes: Sequence[Lane]) -> tuple[Lane, ...]:
    """The lanes, less those whose length stands for "no way"."""
    return tuple(compress(lanes, ~means_no_way([lane.length_m or 0.0 for lane in lanes])))


@dataclass(frozen=True, slots=True)
class TravelMatrices:
    """Distances and driving times between the locations, in their order; infinite where there is no way."""

    metres: Matrix
    empty_s: Matrix
    loaded_s: Matrix


class Speeds(NamedTuple):
    empty_mps: float
    loaded_mps: float


class LaneGraph:
    """Quickest paths over the lanes. All types take the path that is quickest for `fleet` when empty."""

    def __init__(self, terminal: Terminal, fleet: Fleet) -> None:
        from scipy.sparse import csgraph, csr_array  # slow to load, and most terminals have no lanes

        self._fleet = fleet
        self._locations = len(terminal.locations)
        self._points = {p.id: (p.x, p.y) for p in terminal.locations}
        self._points |= {j.id: (j.x, j.y) for j in terminal.junctions or ()}
        self._names = list(self._points)
        self._index = {name: i for i, name in enumerate(self._names)}
        quickest_last = sorted(drivable_lanes(terminal.lanes or ()), key=self._empty_s, reverse=True)
        self._lanes = {(self._index[a.origin], self._index[a.destination]): a for a in quickest_last}
        ends = np.array(list(self._lanes), dtype=np.int32).reshape(-1, 2)
        seconds = np.array([self._empty_s(lane) for lane in self._lanes.values()], dtype=np.float64)
        graph = csr_array((seconds, (ends[:, 0], ends[:, 1])), shape=(len(self._names),) * 2)
        self._quickest_from = partial(csgraph.dijkstra, graph, return_predecessors=True)

    def way(self, origin: str, destination: str) -> list[Lane] | None:
        """The lanes to drive, in order, or None if there is no way."""
        start, nodes = self._index[origin], [self._index[destination]]
        _, before = self._quickest_from(indices=start)
        while nodes[-1] != start:
            if before[nodes[-1]] < 0:
                return None
            nodes.append(int(before[nodes[-1]]))
        return [self._lanes[pair] for pair in pairwise(reversed(nodes))]

    def matrices(self, speeds: Speeds) -> TravelMatrices:
        count = self._locations
        steps = {
            ends: (self._metres(lane), *(self._seconds(lane, speed) for speed in speeds))
            for ends, lane in self._lanes.items()
        }
        totals = np.empty((3, count, count))
        for first in range(0, count, ROWS_AT_ONCE):
            _, before = self._quickest_from(indices=range(first, min(count, first + ROWS_AT_ONCE)))
            for start, tree in enumerate(before, start=first):
                totals[:, start] = np.array(_sum_along(tree.tolist(), start, steps, count)).T
        return TravelMatrices(*totals)

    def _metres(self, lane: Lane) -> float:
        if lane.length_m is not None:
            return lane.length_m
        return math.dist(self._points[lane.origin], self._points[lane.destination])

    def _seconds(self, lane: Lane, speed: float) -> float:
        return self._metres(lane) / min(speed, lane.speed_limit_mps or math.inf)

    def _empty_s(self, lane: Lane) -> float:
        return self._seconds(lane, self._fleet.speed_empty_mps)


def _sum_along(
    before: list[int], start: int, steps: dict[tuple[int, int], tuple[float, ...]], count: int
) -> list[tuple[float, float, float]]:
    """The sums of `steps` from `start` to the first `count` nodes of its tree of quickest ways."""
    known = {start: (0.0, 0.0, 0.0)}
    for target in range(count):
        trail, node = [], target
        while node not in known and before[node] >= 0:
            trail.append(node)
            node = before[node]
        for node in reversed(trail):
            (metres, empty_s, loaded_s), step = known[before[node]], steps[before[node], node]
            known[node] = (metres + step[0], empty_s + step[1], loaded_s + step[2])
    return [known.get(target, (math.inf,) * 3) for target in range(count)]


def travel_matrices(terminal: Terminal, path_speed_mps: float, speeds: Speeds) -> TravelMatrices:
    """For a vehicle with these speeds, on the paths that are quickest at `path_speed_mps`."""
    known = _known_matrices(terminal, path_speed_mps)
    if speeds not in known:
        if len(known) >= MOST_SPEEDS:
            known.clear()
        known[speeds] = _build_matrices(terminal, path_speed_mps, speeds)
    return known[speeds]


@lru_cache(maxsize=4)
def _known_matrices(terminal: Terminal, path_speed_mps: float) -> dict[Speeds, TravelMatrices]:
    return {}


def _build_matrices(terminal: Terminal, path_speed_mps: float, speeds: Speeds) -> TravelMatrices:
    if terminal.lanes is not None:
        return LaneGraph(terminal, Fleet(speed_empty_mps=path_speed_mps)).matrices(speeds)
    if terminal.distance_m is not None:
        metres = np.array(terminal.distance_m, dtype=np.float64)
        metres[np.isnan(metres) | means_no_way(metres)] = np.inf
    else:
        points = np.array([(p.x, p.y) for p in terminal.locations], dtype=np.float64).reshape(-1, 2)
        metres = np.abs(points[:, :1] - points[:, 0]) + np.abs(points[:, 1:] - points[:, 1])
    return TravelMatrices(metres, metres / speeds.empty_mps, metres / speeds.loaded_mps)
