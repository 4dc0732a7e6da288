"""Where a vehicle can drive, how long that takes and how much energy it needs."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

from solver.model.site import Lane, Site

JOULES_PER_KWH = 3.6e6


class Spot(NamedTuple):
    """A vehicle's position: at `node`, or bound to drive `owed_m` to it before it can turn."""

    x: float
    y: float
    node: str
    owed_m: float = 0.0
    limit_mps: float = math.inf


@dataclass(frozen=True, slots=True)
class RoadSegment:
    start: Spot
    end: Spot
    metres: float
    limit_mps: float = math.inf


class DrivePath:
    """A drive at a given top speed."""

    def __init__(self, stretches: list[RoadSegment], speed_mps: float) -> None:
        self.stretches = stretches
        self.speed_mps = speed_mps
        self.metres = sum(stretch.metres for stretch in stretches)
        self.seconds = sum(self._seconds(stretch) for stretch in stretches)

    def _seconds(self, stretch: RoadSegment) -> float:
        return stretch.metres / min(self.speed_mps, stretch.limit_mps)

    def after(self, fraction: float) -> tuple[Spot, float]:
        """The position and the metres driven after a fraction of the time."""
        left_s, driven = fraction * self.seconds, 0.0
        for stretch in self.stretches:
            seconds, start, end = self._seconds(stretch), stretch.start, stretch.end
            if left_s <= 0:
                return start, driven
            if left_s < seconds:
                share = left_s / seconds
                x, y = start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)
                spot = Spot(x, y, end.node, (1 - share) * stretch.metres, stretch.limit_mps)
                return spot, driven + share * stretch.metres
            left_s, driven = left_s - seconds, driven + stretch.metres
        return self.stretches[-1].end, driven


class RoadNetwork:
    """The roads of a site. A `load_kg` of None means empty."""

    def __init__(self, site: Site) -> None:
        terminal = site.terminal
        self._fleet = site.fleet
        self._matrix = terminal.distance_m
        self._index = {place.id: i for i, place in enumerate(terminal.locations)}
        self.spots = {p.id: Spot(p.x, p.y, p.id) for p in terminal.locations}
        self.spots |= {j.id: Spot(j.x, j.y, j.id) for j in terminal.junctions}
        self.has_lanes = terminal.lanes is not None
        self.closed: set[tuple[str, str]] = set()
        self._exits: dict[str, list[RoadSegment]] = {name: [] for name in self.spots}
        for lane in terminal.lanes or ():
            self._exits[lane.origin].append(self._stretch(lane))
        self._trees: dict[str, dict[str, RoadSegment]] = {}
        self._metres: dict[tuple[str, str], float] = {}

    def set_lane(self, origin: str, destination: str, *, is_open: bool) -> None:
        if is_open == ((origin, destination) in self.closed):
            self.closed ^= {(origin, destination)}
            self._trees.clear()
            self._metres.clear()

    def find(self, start: Spot, destination: str, load_kg: float | None = None) -> DrivePath | None:
        stretches = self._stretches(start, self.spots[destination])
        return None if stretches is None else DrivePath(stretches, self._speed(load_kg))

    def metres(self, origin: str, destination: str) -> float:
        """Between two locations; infinite if there is no way."""
        if (origin, destination) not in self._metres:
            way = self.find(self.spots[origin], destination)
            self._metres[origin, destination] = way.metres if way else math.inf
        return self._metres[origin, destination]

    def kwh(self, metres: float, load_kg: float | None = None) -> float:
        fleet = self._fleet
        newtons = fleet.alpha * (fleet.mass_kg + (load_kg or 0.0)) + fleet.beta * self._speed(load_kg) ** 2
        joules = fleet.motor_factor * fleet.discharge_factor * newtons * metres
        return metres if math.isinf(metres) else joules / JOULES_PER_KWH

    def _speed(self, load_kg: float | None) -> float:
        return self._fleet.speed_empty_mps if load_kg is None else self._fleet.speed_loaded_mps

    def _stretch(self, lane: Lane) -> RoadSegment:
        a, b = self.spots[lane.origin], self.spots[lane.destination]
        metres = math.hypot(a.x - b.x, a.y - b.y) if lane.length_m is None else lane.length_m
        return RoadSegment(a, b, metres, lane.speed_limit_mps or math.inf)

    def _stretches(self, start: Spot, end: Spot) -> list[RoadSegment] | None:
        if not self.has_lanes and self._matrix is None:
            corner = Spot(end.x, start.y, end.node)
            return [
                RoadSegment(start, corner, abs(end.x - start.x)),
                RoadSegment(corner, end, abs(end.y - start.y)),
            ]
        node = self.spots[start.node]
        onward = self._along_lanes(node, end) if self.has_lanes else self._by_matrix(node, end)
        return None if onward is None else [RoadSegment(start, node, start.owed_m, start.limit_mps), *onward]

    def _by_matrix(self, start: Spot, end: Spot) -> list[RoadSegment] | None:
        assert self._matrix is not None
        metres = self._matrix[self._index[start.node]][self._index[end.node]]
        return None if metres is None else [RoadSegment(start, end, metres)]

    def _along_lanes(self, start: Spot, end: Spot) -> list[RoadSegment] | None:
        if start.node not in self._trees:
            self._trees[start.node] = self._quickest_from(start.node)
        arriving_by, node, backwards = self._trees[start.node], end.node, []
        while node != start.node:
            if node not in arriving_by:
                return None
            backwards.append(arriving_by[node])
            node = arriving_by[node].start.node
        return backwards[::-1]

    def _quickest_from(self, origin: str) -> dict[str, RoadSegment]:
        """For each node, the last lane of the way that is quickest for an empty vehicle."""
        arriving_by: dict[str, RoadSegment] = {}
        best, frontier = {origin: 0.0}, [(0.0, origin)]
        while frontier:
            seconds, node = heapq.heappop(frontier)
            for lane in self._exits[node] if seconds <= best[node] else ():
                there = lane.end.node
                arrival = seconds + lane.metres / min(self._fleet.speed_empty_mps, lane.limit_mps)
                if (node, there) not in self.closed and arrival < best.get(there, math.inf):
                    best[there], arriving_by[there] = arrival, lane
                    heapq.heappush(frontier, (arrival, there))
        return arriving_by
