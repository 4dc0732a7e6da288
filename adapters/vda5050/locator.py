"""Places a vehicle on the terminal."""

import math
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import pairwise

from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050.incoming import StateMessage
from solver.model.site import Lane, Terminal

Point = tuple[float, float]

NOT_LOCALIZED = "it is not localized"
POSITIONS_KEPT = 1024
OPEN_GROUND_FACTOR = 5  # with no lanes, a vehicle may be this many times `off_lane_m` outside the locations


class Locator:
    """Relates a vehicle's position and last node to the terminal's locations, junctions and lanes."""

    def __init__(self, terminal: Terminal, settings: Vda5050Settings) -> None:
        self._locations = {place.id: (place.x, place.y) for place in terminal.locations}
        self.points = self._locations | {each.id: (each.x, each.y) for each in terminal.junctions}
        self._lanes = terminal.lanes
        self._settings = settings
        # Both look at every lane, and are asked again and again about a vehicle that stands.
        self.lanes_at = lru_cache(POSITIONS_KEPT)(self._find_lanes_at)
        self._is_on_terminal = lru_cache(POSITIONS_KEPT)(self._check_on_terminal)

    def position(self, state: StateMessage) -> Point | None:
        """Where the vehicle says it is, or else its last node, if the terminal has that."""
        position = state.position
        return position.point if position else self.points.get(state.last_node_id)

    def why_lost(self, state: StateMessage) -> str | None:
        """Why no route can begin where the vehicle is, if none can."""
        position, maps = state.position, self._settings.maps
        if position is None:
            known = state.last_node_id in self.points or state.busy
            return (
                None if known else f"it has no position, and the terminal has no node {state.last_node_id!r}"
            )
        if not position.localized:
            return NOT_LOCALIZED
        if maps is not None and position.map_id not in maps:
            return f"it is on the map {position.map_id!r}, which is not in vda5050.maps"
        # One with an order may be driving round something.
        if not state.busy and not self._is_on_terminal(position.point):
            where = "lanes" if self._lanes else "locations"
            return f"it is too far from the terminal's {where}, on the map {position.map_id!r}"
        return None

    def location(self, state: StateMessage, before: str | None) -> str | None:
        """The location to report: the last one reached if the vehicle has an order, else the nearest.

        `before` is the one reported last time, which is kept if the state shows no other.
        """
        before = before if before in self._locations else None
        if before and (state.busy or not state.localized):
            is_location = state.has_set_off and state.last_node_id in self._locations
            return state.last_node_id if is_location else before
        here = self.position(state)
        return self._nearest(here, self._locations, state.last_node_id) if here else before

    def node_at(self, here: Point, last: str) -> str | None:
        """The node on which a vehicle stands, if any."""
        nearest = self._nearest(here, self.points, last)
        return nearest if math.dist(here, self.points[nearest]) <= self._settings.tolerance_m else None

    def _find_lanes_at(self, here: Point) -> list[Lane]:
        """The lanes on which a vehicle may be: the nearest, and any that is hardly farther."""
        off = {lane: self._distance_to_lane(here, lane) for lane in self._lanes or ()}
        limit = min(off.values(), default=0.0) + self._settings.tolerance_m
        return [lane for lane, metres in off.items() if metres <= limit]

    def is_on_lane(self, here: Point, lane: Lane, within_m: float) -> bool:
        return self._distance_to_lane(here, lane) <= within_m + self._bend(lane)

    def _distance_to_lane(self, here: Point, lane: Lane) -> float:
        return distance_to_segment(here, self.points[lane.origin], self.points[lane.destination])

    def _check_on_terminal(self, here: Point) -> bool:
        limit = self._settings.off_lane_m
        if self._lanes:
            return any(self.is_on_lane(here, lane, limit) for lane in self._lanes)
        axes = zip(here, zip(*self.points.values(), strict=True), strict=True)
        outside = (max(min(values) - at, 0, at - max(values)) for at, values in axes)
        return math.hypot(*outside) <= OPEN_GROUND_FACTOR * limit

    def _bend(self, lane: Lane) -> float:
        """How far a lane of its length can stray from the straight line between its ends."""
        straight = math.dist(self.points[lane.origin], self.points[lane.destination])
        return math.sqrt(max(0.0, (lane.length_m or 0.0) ** 2 - straight**2)) / 2

    def _nearest(self, here: Point, names: Collection[str], last: str) -> str:
        """The nearest of `names` to a point. Of places that coincide, the vehicle's `last` node wins."""
        if last in names and math.dist(here, self.points[last]) <= self._settings.tolerance_m:
            return last
        return min(names, key=lambda name: math.dist(here, self.points[name]))


def path_length(points: Iterable[Point]) -> float:
    return sum(math.dist(a, b) for a, b in pairwise(points))


def distance_to_segment(point: Point, start: Point, end: Point) -> float:
    """The distance from a point to the straight segment between two others."""
    along, offset = complex(*end) - complex(*start), complex(*point) - complex(*start)
    share = min(1.0, max(0.0, (offset / along).real)) if along else 0.0
    return abs(offset - share * along)
