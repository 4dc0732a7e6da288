"""Follows a vehicle from node to node, where it should not be stopped between two.

If it reports no position, its orders can begin only at its `lastNodeId`, so a cancel may leave it unable to
take any. If it is only making room, it would have to drive the rest of its base after the cancel in any case.
"""

import math

from adapters.vda5050.context import LinkContext
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.incoming import Error, StateMessage
from adapters.vda5050.outgoing import Order
from adapters.vda5050.steps import is_move
from adapters.vda5050.versions import START_OUT_OF_RANGE

# The next node is overdue after this many times the drive to it, and this long for traffic.
SLOWNESS = 3.0
TRAFFIC_S = 60.0
TAKE_ORDER_S = 15.0  # after its arrival, to cancel what is left and to take the next order


class NodeTracker:
    """Knows whether such a vehicle is on its way to a node, or is stranded short of one."""

    def __init__(self, context: LinkContext, vehicle: VehicleIdentity) -> None:
        self.why_stranded: str | None = None
        self._points = context.locator.points
        self._vehicle = vehicle
        self._last_node = ("", "")  # with the order's id
        self._passed_at = 0.0
        self._was_between = False
        self._between_until = -math.inf
        self._end_of_base: str | None = None

    def note(self, state: StateMessage, now: float) -> None:
        last_node = state.order_id, state.last_node_id
        if last_node != self._last_node or _can_stop_anywhere(state) or not state.automatic:
            # It has reached a node or rebooted, or somebody is moving it.
            self._last_node, self._passed_at, self.why_stranded = last_node, now, None
        if state.busy and not state.cancelling:
            self._end_of_base = state.decision_point[0]
        between = self.is_between_nodes(state, now)
        if between or self._was_between:
            self._between_until = now
        self._was_between = between

    def holds_up_orders(self, now: float) -> bool:
        """Whether a new order has had to wait for the vehicle to reach a node."""
        return abs(now - self._between_until) < TAKE_ORDER_S

    def is_between_nodes(self, state: StateMessage, now: float) -> bool:
        """Whether a cancel should wait for the vehicle, and its next node is not yet overdue."""
        if _can_stop_anywhere(state) or not state.base_ahead or state.acting or state.battery.charging:
            return False
        start, end = self._points.get(state.last_node_id), self._points.get(state.base_ahead[0].node_id)
        drive_s = math.dist(start, end) / self._vehicle.speed_mps if start and end else 0.0
        return abs(now - self._passed_at) < SLOWNESS * drive_s + TRAFFIC_S

    def note_rejection(self, order: Order, error: Error, state: StateMessage) -> None:
        """Only a rejection shows that it is stranded, since some vehicles find their own way to a node."""
        cut_short = state.position is None and state.last_node_id != self._end_of_base
        if cut_short and not order.update and error.error_type in START_OUT_OF_RANGE:
            self.why_stranded = (
                f"it reports no position and has left {state.last_node_id!r}, so it must be put on a node"
            )


def _can_stop_anywhere(state: StateMessage) -> bool:
    return state.position is not None and not (is_move(state) and state.busy)
