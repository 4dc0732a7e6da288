"""Finds the order nodes that lead from one place to another."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.locator import Locator, path_length
from adapters.vda5050.outgoing import OrderEdge, OrderNode
from adapters.vda5050.steps import start_id
from solver.model.roads import LaneGraph, drivable_lanes
from solver.model.site import Junction, Lane, Location, Site


class NoOrder(Exception):
    """No order can be built: there is no route, or the vehicle could not take it."""


class RouteBuilder:
    """Builds the node sequences of orders from the terminal's locations, junctions and lanes.

    `site` is as configured, and `current_site` returns it without the lanes that are closed. The methods
    raise NoOrder if there is no way.
    """

    def __init__(self, site: Site, current_site: Callable[[], Site], locator: Locator) -> None:
        places: list[Location | Junction] = [*site.terminal.locations, *site.terminal.junctions]
        self._nodes = {a.id: OrderNode(a.id, a.x, a.y, a.node_id, a.theta_rad) for a in places}
        self._locator = locator
        self._site = site
        self._lanes = site.terminal.lanes
        self._current_site = current_site
        self._graph: tuple[Site, LaneGraph] | None = None

    def node(self, name: str) -> OrderNode:
        if name not in self._nodes:
            raise NoOrder(f"the terminal has no node {name!r}")
        return self._nodes[name]

    def end_of(self, lane: Lane) -> OrderNode:
        """The node at the end of a lane, with that lane as its edge."""
        start, end = self.node(lane.origin), self.node(lane.destination)
        edge = OrderEdge(
            id=lane.edge_id,
            speed_limit_mps=lane.speed_limit_mps,
            orientation_rad=lane.orientation_rad,
            orientation_type=lane.orientation_type,
            direction_rad=math.atan2(end.y - start.y, end.x - start.x),
        )
        return OrderNode(end.id, end.x, end.y, end.node_id, end.theta_rad, edge)

    def lane(self, origin: str, destination: str) -> Lane | None:
        """The quickest lane from one node to the next, open or not."""
        return self._lanes_by_ends.get((origin, destination))

    def along(self, names: Sequence[str]) -> list[OrderNode]:
        """The nodes with these names, each of which is joined to the next by a lane."""
        nodes = [self.node(names[0])]
        for origin, destination in pairwise(names):
            if (lane := self.lane(origin, destination)) is None:
                raise NoOrder(f"no lane leads from {origin} to {destination}")
            nodes.append(self.end_of(lane))
        return nodes

    def between(self, origin: str, destination: str) -> list[OrderNode]:
        """The nodes from `origin` to `destination`, with both. If they are the same, that is one node."""
        first, last = self.node(origin), self.node(destination)
        if origin == destination:
            return [first]
        if self._lanes is None:
            return [first, last]
        lanes = self._open_lanes().way(origin, destination)
        if lanes is None and self._site.traffic.enabled:  # it is only a horizon, and the vehicle will wait
            lanes = self._all_lanes.way(origin, destination)
        if lanes is None:
            raise NoOrder(f"no open lanes lead from {origin} to {destination}")
        return [first, *map(self.end_of, lanes)]

    def onward(self, state: StateMessage, destination: str) -> list[OrderNode]:
        """The nodes of an order update, from the end of a vehicle's base to a destination."""
        return self.between(state.decision_point[0], destination)

    def approach(self, state: StateMessage, destination: str, order_id: str) -> list[OrderNode]:
        """The nodes of a new order, from where a vehicle stands to a destination.

        If it stands on no node, the first is a new one at its position.
        """
        here = self._locator.position(state)
        if here is None:
            raise NoOrder("its position is not known")
        if name := self._locator.node_at(here, state.last_node_id):
            return self.between(name, destination)
        start, last = OrderNode(start_id(order_id), *here), self.node(destination)
        if not self._lanes:
            return [start, last]
        return min(self._routes_onward(start, destination), key=route_length)

    def _routes_onward(self, start: OrderNode, destination: str) -> list[list[OrderNode]]:
        """The possible routes for a vehicle that stands between nodes.

        Each first leads to the end of a lane that the vehicle is on, even if that lane is closed.
        """
        routes = [
            [start, self.end_of(lane), *self.between(lane.destination, destination)[1:]]
            for lane in self._locator.lanes_at((start.x, start.y))
            if self._open_lanes().way(lane.destination, destination) is not None
        ]
        if not routes:
            raise NoOrder(f"no open lanes lead from where it stands to {destination}")
        return routes

    def _open_lanes(self) -> LaneGraph:
        """The graph of the open lanes, which is rebuilt when the site has changed."""
        site = self._current_site()
        if self._graph is None or self._graph[0] is not site:
            self._graph = site, LaneGraph(site.terminal, site.fleet)
        return self._graph[1]

    @cached_property
    def _all_lanes(self) -> LaneGraph:
        return LaneGraph(self._site.terminal, self._site.fleet)

    @cached_property
    def _lanes_by_ends(self) -> dict[tuple[str, str], Lane]:
        def seconds(lane: Lane) -> float:
            straight_m = route_length([self.node(lane.origin), self.node(lane.destination)])
            speed_mps = min(self._site.fleet.speed_empty_mps, lane.speed_limit_mps or math.inf)
            return (straight_m if lane.length_m is None else lane.length_m) / speed_mps

        quickest_last = sorted(drivable_lanes(self._lanes or ()), key=seconds, reverse=True)
        return {(lane.origin, lane.destination): lane for lane in quickest_last}


def route_length(nodes: list[OrderNode]) -> float:
    return path_length((node.x, node.y) for node in nodes)
