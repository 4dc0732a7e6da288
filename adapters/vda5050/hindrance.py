"""Tells a condition that passes by itself from one that keeps a vehicle from its work."""

import math

from adapters.vda5050.decoding import DecodedState
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.locator import NOT_LOCALIZED
from adapters.vda5050.versions import NO_ROUTE

PASSING_S = 15.0  # how long a vehicle may stand with a hindrance before it counts
PROGRESS_M = 1.0  # more than the noise of a position


class HindranceTimer:
    """Times how long a vehicle has made no progress while it reports something that could explain that."""

    def __init__(self) -> None:
        self._cause: str | None = None
        self._since = 0.0
        self._state_then: StateMessage | None = None

    def note(self, decoded: DecodedState, now: float) -> None:
        cause, state = _hindrance(decoded), decoded.state
        if cause != self._cause or self._state_then is None or _has_moved(self._state_then, state):
            self._cause, self._since, self._state_then = cause, now, state

    def lasting(self, now: float) -> str | None:
        """The hindrance, if it has lasted."""
        return self._cause if abs(now - self._since) >= PASSING_S else None


def _hindrance(decoded: DecodedState) -> str | None:
    state = decoded.state
    if not state.localized:
        return NOT_LOCALIZED
    if not state.busy:
        # A protective stop during an order is left to the core's watchdog, which allows for traffic.
        if state.safety_state.protective_stop:
            return "it is in a protective stop"
        return None if decoded.has_progress else "the progress of its orders cannot be read"
    # A critical error stays listed until the next order, which the vehicle is able to take.
    if state.has_error("CRITICAL"):
        return "it has stopped with a critical error"
    should_drive = state.base and not state.acting and not state.battery.charging
    no_route = any(
        error.error_type in NO_ROUTE and error.references.get("orderId", state.order_id) == state.order_id
        for error in state.errors
    )
    return "it finds no route and makes no progress" if should_drive and no_route else None


def _has_moved(before: StateMessage, state: StateMessage) -> bool:
    if (before.order_id, before.last_node_sequence_id) != (state.order_id, state.last_node_sequence_id):
        return True
    if before.position is None or state.position is None or not state.localized:
        return state.driving
    return math.dist(state.position.point, before.position.point) > PROGRESS_M
