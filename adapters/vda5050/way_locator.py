"""Under traffic control, finds the node that a vehicle occupies, and where its next order can begin."""

import math
from collections.abc import Sequence
from itertools import pairwise

from adapters.vda5050.approach import AT_PLACE_M
from adapters.vda5050.context import LinkContext
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.locator import Point
from adapters.vda5050.outgoing import OrderNode
from adapters.vda5050.steps import start_id
from dispatcher.state.records import VehicleRecord
from solver.routing.network import network_of

SECOND_NODE = 2  # its `sequenceId`


class WayLocator:
    """Places one vehicle on the lanes. `way` is the nodes that the core has for it, from the one it reached.

    `lastNodeId` is believed while the vehicle drives an order. At any other time it may be stale, since the
    vehicle may have been moved by hand, so the position has to bear it out.
    """

    def __init__(self, context: LinkContext, vehicle: VehicleIdentity) -> None:
        self._context = context
        self._locator = context.locator
        self._points = context.locator.points
        self._tolerance_m = context.settings.tolerance_m
        self._vehicle = vehicle

    def node(self, state: StateMessage, way: Sequence[str], *, ready: bool) -> str | None:
        """The node to report, or None if the state does not show where the vehicle is."""
        last = state.last_node_id if state.last_node_id in self._points else None
        if state.position is None:
            return last
        if state.automatic and state.node_states:
            if way and any(node.sequence_id <= SECOND_NODE for node in state.node_states):
                return way[
                    0
                ]  # it has got nowhere yet, and `lastNodeId` may be a temporary node or an old one
            if last and state.has_set_off:
                return last
        here = state.position.point
        for name in (last, *way[:1]):
            if name and state.localized and self._metres_to(here, name) <= self._tolerance_m:
                return name
        return None if self._locator.why_lost(state) else self._node_near(here, last, way, ready=ready)

    def start(self, state: StateMessage, way: Sequence[str], order_id: str) -> list[OrderNode] | None:
        """The nodes of a new order, up to the first node of the way that lies ahead.

        None if the vehicle could get onto its way only by leaving the lanes, or by running into another.
        """
        routes, here = self._context.routes, self._locator.position(state)
        if here is None:
            return None
        if self._metres_to(here, way[0]) <= self._tolerance_m:
            return [routes.node(way[0])]
        start, lanes = OrderNode(start_id(order_id), *here), self._locator.lanes_at(here)
        onward = routes.lane(way[0], way[1]) if len(way) > 1 else None
        if onward and (onward in lanes or self._locator.is_on_lane(here, onward, self._tolerance_m)):
            return [start, routes.end_of(onward)]
        if not self._has_room(way[0], here):
            return None
        if inward := next((lane for lane in lanes if lane.destination == way[0]), None):
            return [start, routes.end_of(inward)]
        return [start, routes.node(way[0])] if self._metres_to(here, way[0]) <= AT_PLACE_M else None

    def is_far_from(self, state: StateMessage, node: str) -> bool:
        here = self._locator.position(state)
        return here is not None and self._metres_to(here, node) > AT_PLACE_M

    def _node_near(self, here: Point, last: str | None, way: Sequence[str], *, ready: bool) -> str:
        """The node for a vehicle that has no order to drive, and does not stand where it was last seen.

        One that is on its way is never taken to be further than the lane that it is on. One that is
        elsewhere gets the nearest node or, once it can drive there, the end of its lane.
        """
        lanes = self._locator.lanes_at(here)
        ends = (end for lane in lanes for end in (lane.origin, lane.destination))
        nearest = min(ends, key=lambda name: self._metres_to(here, name))
        is_near = self._metres_to(here, nearest) <= AT_PLACE_M
        if is_near and nearest == last:
            return nearest
        for origin, destination in pairwise(way):
            lane = self._context.routes.lane(origin, destination)
            if lane and (lane in lanes or self._locator.is_on_lane(here, lane, self._tolerance_m)):
                return origin
        if is_near or not ready:
            return nearest
        ahead = sorted((lane.destination for lane in lanes), key=lambda name: self._metres_to(here, name))
        if way and way[0] in ahead:
            return way[0]
        return next((name for name in ahead if self._has_room(name, here)), nearest)

    def _has_room(self, node: str, here: Point) -> bool:
        """Whether the vehicle can drive onto a node. The core lets any number start on the same one."""
        network, own = network_of(self._context.site), self._vehicle.id
        others = (each for each in self._context.core.state.vehicles.values() if each.id != own)
        return sum(self._comes_first(each, node, here) for each in others) < network.room[network.index[node]]

    def _comes_first(self, other: VehicleRecord, node: str, here: Point) -> bool:
        """Whether another vehicle has a node. Of two that both stand short of it, the nearer one has."""
        way, there = other.way, other.position
        if way is None:
            return False
        if node == way.nodes[0]:
            return there is None or self._metres_to(there, node) <= self._metres_to(here, node)
        return node in way.occupied

    def _metres_to(self, here: Point, node: str) -> float:
        return math.dist(here, self._points[node])
