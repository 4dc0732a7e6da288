"""Where a vehicle can drive, how long that takes and how much energy it needs."""

import copy
import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from adapters.simulator.world.vehicle_types import fleet_of
from solver.model.problem import Task
from solver.model.site import Lane, Site

JOULES_PER_KWH = 3.6e6


class RoadPosition(NamedTuple):
    """A position on the roads: at `node`, or `remaining_m` before it.

    A vehicle between nodes must drive on to `node` before it can turn.
    """

    x: float
    y: float
    node: str
    remaining_m: float = 0.0
    limit_mps: float = math.inf


@dataclass(frozen=True, slots=True)
class RoadSegment:
    """A straight piece of road with one speed limit."""

    start: RoadPosition
    end: RoadPosition
    metres: float
    limit_mps: float = math.inf


class DrivePath:
    """The segments of one drive, with its length and its duration at a given top speed."""

    def __init__(self, segments: list[RoadSegment], speed_mps: float) -> None:
        self.segments = segments
        self.speed_mps = speed_mps
        self.metres = sum(segment.metres for segment in segments)
        self.seconds = sum(self._seconds(segment) for segment in segments)

    def _seconds(self, segment: RoadSegment) -> float:
        return segment.metres / min(self.speed_mps, segment.limit_mps)

    def position_after(self, fraction: float) -> tuple[RoadPosition, float]:
        """The position and the metres driven after a fraction of the time."""
        left_s, driven = fraction * self.seconds, 0.0
        for segment in self.segments:
            seconds, start, end = self._seconds(segment), segment.start, segment.end
            if left_s <= 0:
                return start, driven
            if left_s < seconds:
                share = left_s / seconds
                x, y = start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)
                position = RoadPosition(x, y, end.node, (1 - share) * segment.metres, segment.limit_mps)
                return position, driven + share * segment.metres
            left_s, driven = left_s - seconds, driven + segment.metres
        return self.segments[-1].end, driven


class RoadNetwork:
    """Finds paths by a site's lanes, or else its distance matrix, or else Manhattan distance.

    A `load_kg` of None means that the vehicle is empty. Times and energies are those of the plain fleet, and
    `of` gives the network for a type.
    """

    def __init__(self, site: Site) -> None:
        terminal = site.terminal
        self.fleet = site.fleet
        self._site = site
        self._matrix = terminal.distance_m
        self._index = {place.id: i for i, place in enumerate(terminal.locations)}
        self.positions = {p.id: RoadPosition(p.x, p.y, p.id) for p in terminal.locations}
        self.positions |= {j.id: RoadPosition(j.x, j.y, j.id) for j in terminal.junctions}
        self.has_lanes = terminal.lanes is not None
        self.closed: set[tuple[str, str]] = set()
        self._exits: dict[str, list[RoadSegment]] = {name: [] for name in self.positions}
        for lane in terminal.lanes or ():
            self._exits[lane.origin].append(self._segment(lane))
        self._trees: dict[str, dict[str, RoadSegment]] = {}
        self._metres: dict[tuple[str, str], float] = {}

    def of(self, type_name: str | None) -> "RoadNetwork":
        """These roads as a type drives them. It shares the closures, and the paths of the plain fleet."""
        roads = copy.copy(self)
        roads.fleet = fleet_of(self._site, type_name)
        return roads

    def set_lane(self, origin: str, destination: str, *, is_open: bool) -> None:
        """Opens or closes a lane. A change clears the cached paths."""
        if is_open == ((origin, destination) in self.closed):
            self.closed ^= {(origin, destination)}
            self._trees.clear()
            self._metres.clear()

    def find(self, start: RoadPosition, destination: str, load_kg: float | None = None) -> DrivePath | None:
        """The path from a position to a location, or None if there is none."""
        segments = self._segments(start, self.positions[destination])
        return None if segments is None else DrivePath(segments, self._speed(load_kg))

    def missing_lane(self, nodes: Iterable[str]) -> tuple[str, str] | None:
        """The first two nodes in a row that no lane joins, open or closed, if there are any."""
        return next((ends for ends in pairwise(nodes) if not self._lanes_between(*ends)), None)

    def lane_to(self, start: RoadPosition, node: str, load_kg: float | None) -> DrivePath:
        """The path to the next node: the rest of the lane, or the quickest lane there, open or closed."""
        if start.node == node:
            lane = RoadSegment(start, self.positions[node], start.remaining_m, start.limit_mps)
        else:
            lane = min(self._lanes_between(start.node, node), key=self._empty_seconds)
        return DrivePath([lane], self._speed(load_kg))

    def metres(self, origin: str, destination: str) -> float:
        """The length of the path between two locations, or infinity if there is none."""
        if (origin, destination) not in self._metres:
            path = self.find(self.positions[origin], destination)
            self._metres[origin, destination] = path.metres if path else math.inf
        return self._metres[origin, destination]

    def loaded_seconds(self, task: Task) -> float:
        """The nominal time of a task's loaded drive, or 0 if there is no path."""
        path = self.find(self.positions[task.origin], task.destination, task.weight_kg)
        return path.seconds if path else 0.0

    def kwh(self, metres: float, load_kg: float | None = None) -> float:
        """The energy that a drive takes, by the fleet's configured formula."""
        fleet = self.fleet
        newtons = fleet.alpha * (fleet.mass_kg + (load_kg or 0.0)) + fleet.beta * self._speed(load_kg) ** 2
        joules = fleet.motor_factor * fleet.discharge_factor * newtons * metres
        return metres if math.isinf(metres) else joules / JOULES_PER_KWH

    def soc_for(self, metres: float, load_kg: float | None = None, drain: float = 1.0) -> float:
        """The share of a battery that a drive uses. `drain` is the real energy use over the configured."""
        return drain * self.kwh(metres, load_kg) / self.fleet.battery_kwh

    def _speed(self, load_kg: float | None) -> float:
        return self.fleet.speed_empty_mps if load_kg is None else self.fleet.speed_loaded_mps

    def _lanes_between(self, origin: str, destination: str) -> list[RoadSegment]:
        return [lane for lane in self._exits.get(origin, ()) if lane.end.node == destination != origin]

    def _empty_seconds(self, lane: RoadSegment) -> float:
        return lane.metres / min(self._site.fleet.speed_empty_mps, lane.limit_mps)

    def _segment(self, lane: Lane) -> RoadSegment:
        a, b = self.positions[lane.origin], self.positions[lane.destination]
        metres = math.hypot(a.x - b.x, a.y - b.y) if lane.length_m is None else lane.length_m
        return RoadSegment(a, b, metres, lane.speed_limit_mps or math.inf)

    def _segments(self, start: RoadPosition, end: RoadPosition) -> list[RoadSegment] | None:
        if not self.has_lanes and self._matrix is None:
            corner = RoadPosition(end.x, start.y, end.node)
            return [
                RoadSegment(start, corner, abs(end.x - start.x)),
                RoadSegment(corner, end, abs(end.y - start.y)),
            ]
        node = self.positions[start.node]
        onward = self._along_lanes(node, end) if self.has_lanes else self._by_matrix(node, end)
        return (
            None
            if onward is None
            else [RoadSegment(start, node, start.remaining_m, start.limit_mps), *onward]
        )

    def _by_matrix(self, start: RoadPosition, end: RoadPosition) -> list[RoadSegment] | None:
        assert self._matrix is not None
        metres = self._matrix[self._index[start.node]][self._index[end.node]]
        return None if metres is None else [RoadSegment(start, end, metres)]

    def _along_lanes(self, start: RoadPosition, end: RoadPosition) -> list[RoadSegment] | None:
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
        """Dijkstra's algorithm: for each node, the last lane of an empty vehicle's quickest path to it."""
        arriving_by: dict[str, RoadSegment] = {}
        best, frontier = {origin: 0.0}, [(0.0, origin)]
        while frontier:
            seconds, node = heapq.heappop(frontier)
            for lane in self._exits[node] if seconds <= best[node] else ():
                there = lane.end.node
                arrival = seconds + self._empty_seconds(lane)
                if (node, there) not in self.closed and arrival < best.get(there, math.inf):
                    best[there], arriving_by[there] = arrival, lane
                    heapq.heappush(frontier, (arrival, there))
        return arriving_by
