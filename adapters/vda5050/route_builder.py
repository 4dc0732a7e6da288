"""Locates a vehicle on the terminal, and finds the order nodes that lead on from there."""

import math
from collections.abc import Callable, Collection
from itertools import pairwise

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.outgoing import OrderNode
from solver.model.roads import LaneGraph
from solver.model.site import Lane, Site

Point = tuple[float, float]


class NoRoute(Exception):
    """No route can be built: the open lanes do not lead there, or the vehicle's position is unknown."""


class RouteBuilder:
    """Builds the node sequences of orders from the terminal's locations, junctions and lanes.

    `site` is as configured, and `current_site` returns it without the lanes that are closed.
    """

    def __init__(self, site: Site, current_site: Callable[[], Site], tolerance_m: float) -> None:
        terminal = site.terminal
        self._locations = {place.id: (place.x, place.y) for place in terminal.locations}
        self._points = self._locations | {each.id: (each.x, each.y) for each in terminal.junctions}
        self._lanes = terminal.lanes
        self._current_site = current_site
        self._tolerance_m = tolerance_m
        self._graph: tuple[Site, LaneGraph] | None = None

    def node(self, name: str, speed_limit_mps: float | None = None) -> OrderNode:
        return OrderNode(name, *self._points[name], speed_limit_mps)

    def is_lost(self, state: StateMessage) -> bool:
        """Whether the vehicle is not localised, or gives neither a position nor a node that we know."""
        return not state.position.localized if state.position else state.last_node_id not in self._points

    def location(self, state: StateMessage, before: str | None) -> str | None:
        """The location to report: the last one reached if the vehicle has an order, else the nearest.

        `before` is the one reported last time, which is kept if the state shows no other.
        """
        if before and state.busy:
            set_off = all(node.sequence_id > 0 for node in state.node_states)
            return state.last_node_id if set_off and state.last_node_id in self._locations else before
        here = self._position(state)
        return self._nearest(here, self._locations, state.last_node_id) if here else before

    def between(self, origin: str, destination: str) -> list[OrderNode]:
        """The nodes after `origin`, up to and including `destination`. Raises NoRoute."""
        if self._lanes is None:
            return [self.node(destination)] if origin != destination else []
        lanes = self._open_lanes().way(origin, destination)
        if lanes is None:
            raise NoRoute(f"no open lanes lead from {origin} to {destination}")
        return [self.node(lane.destination, lane.speed_limit_mps) for lane in lanes]

    def approach(self, state: StateMessage, destination: str, start_id: str) -> list[OrderNode]:
        """The nodes from where a vehicle stands to a destination. Raises NoRoute.

        If it stands on no node, the first is a new one at its position, with the id `start_id`.
        """
        here = self._position(state)
        if here is None:
            raise NoRoute("its position is not known")
        nearest = self._nearest(here, self._points, state.last_node_id)
        if math.dist(here, self._points[nearest]) <= self._tolerance_m:
            return [self.node(nearest), *self.between(nearest, destination)]
        start = OrderNode(start_id, *here)
        if not self._lanes:
            return [start, self.node(destination)]
        return min(self._routes_onward(start, self._lanes, destination), key=_length)

    def _routes_onward(
        self, start: OrderNode, lanes: tuple[Lane, ...], destination: str
    ) -> list[list[OrderNode]]:
        """The possible routes for a vehicle that stands between nodes.

        Each first leads to the end of a lane that the vehicle is on, even if that lane is closed.
        """
        here = (start.x, start.y)
        off = {
            a: _distance_to_segment(here, self._points[a.origin], self._points[a.destination]) for a in lanes
        }
        limit = min(off.values()) + self._tolerance_m
        routes = [
            [start, self.node(end, lane.speed_limit_mps), *self.between(end, destination)]
            for lane, metres in off.items()
            if metres <= limit and self._open_lanes().way(end := lane.destination, destination) is not None
        ]
        if not routes:
            raise NoRoute(f"no open lanes lead from where it stands to {destination}")
        return routes

    def _position(self, state: StateMessage) -> Point | None:
        position = state.position
        return (position.x, position.y) if position else self._points.get(state.last_node_id)

    def _nearest(self, here: Point, names: Collection[str], last: str) -> str:
        """The nearest of `names` to a point. Of places that coincide, the vehicle's `last` node wins."""
        if last in names and math.dist(here, self._points[last]) <= self._tolerance_m:
            return last
        return min(names, key=lambda name: math.dist(here, self._points[name]))

    def _open_lanes(self) -> LaneGraph:
        """The graph of the open lanes, which is rebuilt when the site has changed."""
        site = self._current_site()
        if self._graph is None or self._graph[0] is not site:
            self._graph = site, LaneGraph(site.terminal, site.fleet)
        return self._graph[1]


def _length(nodes: list[OrderNode]) -> float:
    return sum(math.dist((a.x, a.y), (b.x, b.y)) for a, b in pairwise(nodes))


def _distance_to_segment(point: Point, start: Point, end: Point) -> float:
    """The distance from a point to the straight segment between two others."""
    along, offset = complex(*end) - complex(*start), complex(*point) - complex(*start)
    share = min(1.0, max(0.0, (offset / along).real)) if along else 0.0
    return abs(offset - share * along)
