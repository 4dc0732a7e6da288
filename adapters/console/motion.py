"""Estimates where a vehicle is between two reports, by dead reckoning.

It is only for display: no plan depends on it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from dispatcher.state.records import VehicleRecord
from solver.model.physics import Physics
from solver.model.roads import LaneGraph
from solver.model.site import Site

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Position:
    """A vehicle's estimated position, and its estimated time of arrival."""

    point: Point
    arrival: float | None = None  # at the end of the present leg; None if the vehicle stands


class PositionEstimator:
    """Estimates vehicles' positions along the roads of one site."""

    def __init__(self, site: Site) -> None:
        self.site = site
        terminal = site.terminal
        self._physics = Physics(site)
        self._graph = None if terminal.lanes is None else LaneGraph(terminal, site.fleet)
        self._points = {place.id: (place.x, place.y) for place in terminal.locations}
        self._points |= {junction.id: (junction.x, junction.y) for junction in terminal.junctions}
        self._path = lru_cache(maxsize=4096)(self._find_path)

    def locate(self, vehicle: VehicleRecord, now: float, travel_time_factor: float) -> Position:
        """Advances a vehicle along its path from its last report."""
        reported = None if vehicle.x is None or vehicle.y is None else (vehicle.x, vehicle.y)
        standing = Position(reported or self._points.get(vehicle.location, (0.0, 0.0)))
        active = vehicle.live_command
        if active is None or active.progress == "sent" or vehicle.status != "ready":
            return standing
        origin, target = active.leg_from, active.target or ""
        if target == vehicle.location or not {origin, target} <= self._physics.index.keys():
            return standing
        path = self._path(origin, target)
        seconds = (
            self._physics.of(vehicle).seconds(origin, target, 0.0 if active.progress == "loaded" else None)
            * travel_time_factor
        )
        if not (_length(path) and 0 < seconds < math.inf):
            return standing
        speed = _length(path) / seconds
        since, ahead = (
            (vehicle.heard_at, _remaining_path(path, reported)) if reported else (active.leg_at, path)
        )
        arrival = since + _length(ahead) / speed
        return Position(point_along(ahead, speed * max(0.0, now - since)), arrival if arrival > now else None)

    def _find_path(self, origin: str, destination: str) -> list[Point]:
        start, end = self._points[origin], self._points[destination]
        if self._graph:
            lanes = self._graph.way(origin, destination) or ()
            return [start, *(self._points[lane.destination] for lane in lanes)]
        return [start, end] if self.site.terminal.distance_m else [start, (end[0], start[1]), end]


def _length(path: list[Point]) -> float:
    return sum(math.dist(a, b) for a, b in pairwise(path))


def _remaining_path(path: list[Point], point: Point) -> list[Point]:
    """The rest of a path from a point, which joins it at the end of the nearest segment."""
    detours = [math.dist(a, point) + math.dist(point, b) - math.dist(a, b) for a, b in pairwise(path)]
    return [point, *path[detours.index(min(detours)) + 1 :]]


def point_along(path: list[Point], metres: float) -> Point:
    """The point that lies `metres` along a path, or the path's end."""
    for a, b in pairwise(path):
        length = math.dist(a, b)
        if metres < length:
            return a[0] + (b[0] - a[0]) * metres / length, a[1] + (b[1] - a[1]) * metres / length
        metres -= length
    return path[-1]
