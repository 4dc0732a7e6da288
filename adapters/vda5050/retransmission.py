"""Repeats each order or instant action until a state shows that it has arrived, since they use QoS 0."""

import math
from collections import Counter
from collections.abc import Iterator

from adapters.vda5050.capabilities import Capabilities
from adapters.vda5050.incoming import Error, StateMessage
from adapters.vda5050.outgoing import Action, MessageWriter, Order
from adapters.vda5050.versions import REJECTIONS
from dispatcher.service.ports import Message

MAX_INSTANT_ACTIONS_LISTED = 16  # a 3.0 vehicle lists them until it gets `clearInstantActions`
TRIES_AGAINST_OLD_ERROR = 4  # a vehicle may answer with the very error that it already lists
LONGEST_PAUSE_S = 300.0  # between instant actions that have no effect; the pause doubles up to this
LONGEST_ORDER_INTERVAL_S = 10.0  # a factsheet that asks for more is taken to have the wrong unit
MIN_STAMP_DIGITS = 5
REQUESTS = ("stateRequest", "factsheetRequest", "clearInstantActions", "cancelOrder")

Purpose = tuple[
    str, str, int
]  # an instruction, a command's or the vehicle's id, and which of several such messages


class Retransmitter:
    """Holds the one order or instant action that a vehicle has yet to act on, and sends it again."""

    def __init__(self, writer: MessageWriter, capabilities: Capabilities, repeat_s: float) -> None:
        self._writer = writer
        self._capabilities = capabilities
        self._repeat_s = repeat_s
        self._purpose: Purpose | None = None
        self._pending: Order | Action | None = None
        self._sent_at = 0.0
        self._order_sent_at: float | None = None
        self._tries = 0
        self._tries_allowed = TRIES_AGAINST_OLD_ERROR
        self._rejected: Purpose | None = None
        self._pause_s = 0.0
        self._errors_before: Counter[Error] = Counter()
        self._last_stamp = 0

    def needs_message(self, purpose: Purpose, state: StateMessage, now: float) -> bool:
        """Whether a message must be put for this purpose: it is new, or its last one has not served it."""
        if purpose != self._purpose:
            return True
        if self._pending is None:
            return abs(now - self._sent_at) >= self._pause_s
        return isinstance(self._pending, Order) and _has_taken(state, self._pending)

    def put(self, purpose: Purpose, message: Order | Action | None, state: StateMessage) -> None:
        """Replaces the pending message, and notes which errors the vehicle listed before it was sent."""
        pause_s = 2 * self._pause_s if purpose == self._purpose else self._repeat_s
        self._purpose, self._pending, self._tries = purpose, message, 0
        self._pause_s = min(pause_s, LONGEST_PAUSE_S)
        self._errors_before = Counter(state.errors)
        self._tries_allowed = 1 if purpose == self._rejected else TRIES_AGAINST_OLD_ERROR

    def clear(self) -> None:
        self._purpose = self._pending = None

    def postpone(self, now: float) -> None:
        """Drops the pending message. The next one for the same purpose follows a pause that doubles."""
        self._pending, self._sent_at = None, now

    def hurry(self) -> None:
        """Has a pending order repeated at once."""
        if isinstance(self._pending, Order):
            self._sent_at = -math.inf

    def allow_amended_order(self) -> None:
        """Drops a rejected order, so that it is built anew and sent once more."""
        self._rejected = self._purpose
        self.clear()

    def instant_id(self, action_type: str, subject: str, now: float) -> str:
        """An id that is unique, even across restarts. A limit on its length costs the leading digits."""
        self._last_stamp = max(self._last_stamp + 1, int(now * 1000))
        prefix = f"{subject}.{action_type}."
        digits = max(MIN_STAMP_DIGITS, self._capabilities.factsheet.max_id_length - len(prefix))
        return prefix + str(self._last_stamp)[-digits:]

    def send_once(self, action_type: str, subject: str, now: float) -> Iterator[Message]:
        """Yields an instant action that nothing depends on, if the vehicle supports it."""
        if self._capabilities.instantly(action_type):
            yield self._writer.instant(Action(self.instant_id(action_type, subject, now), action_type), now)

    def send_if_due(self, state: StateMessage, now: float) -> Iterator[Message]:
        """Yields the pending message if it has not been sent yet, or was last sent `repeat_s` ago."""
        pending, first = self._pending, self._tries == 0
        if isinstance(pending, Action) and state.mentions(pending.id):
            if state.status_of(pending.id) in (None, "FINISHED", "FAILED"):
                self._pending = None  # it has ended without effect, so the next try is a new action
            return
        if pending is None or (not first and abs(now - self._sent_at) < self._repeat_s):
            return
        if isinstance(pending, Action):
            yield self._writer.instant(pending, now)
        elif self._tries >= self._tries_allowed and any(_refuses(error, pending) for error in state.errors):
            # The error may be old, so only a state that is newer than the last try can settle it.
            yield from self.send_once("stateRequest", pending.id, now)
        elif self._is_too_soon_for_order(now):
            return
        else:
            if first and len(state.instant_action_states) > MAX_INSTANT_ACTIONS_LISTED:
                yield from self.send_once("clearInstantActions", pending.id, now)
            self._order_sent_at = now
            yield self._writer.order(pending, now)
        self._sent_at, self._tries = now, self._tries + 1

    def rejection(self, subject: str, state: StateMessage) -> tuple[Order, Error] | None:
        """The pending order for a subject and the error with which the vehicle has rejected it, if it has."""
        order = self._pending
        if not isinstance(order, Order) or not self._purpose or self._purpose[1] != subject:
            return None
        if not self._tries or _has_taken(state, order):
            return None
        if _is_occupied(state, order):  # so these errors say nothing of the tries that follow
            self._errors_before, self._tries = Counter(state.errors), 1
            self._tries_allowed = TRIES_AGAINST_OLD_ERROR
            return None
        candidates = Counter(state.errors)
        if self._tries <= self._tries_allowed:
            candidates -= self._errors_before
        return next(((order, error) for error in candidates if _refuses(error, order)), None)

    def _is_too_soon_for_order(self, now: float) -> bool:
        interval_s = min(
            self._capabilities.factsheet.limits.timing.order_interval_s, LONGEST_ORDER_INTERVAL_S
        )
        return self._order_sent_at is not None and abs(now - self._order_sent_at) < interval_s


def _has_taken(state: StateMessage, order: Order) -> bool:
    return (state.order_id, state.order_update_id) == (order.id, order.update)


def _is_occupied(state: StateMessage, order: Order) -> bool:
    """Whether the vehicle is in a passing condition in which it may reject any order."""
    if state.battery.charging or state.safety_state.protective_stop:
        return True
    at_work = any(not each.ended and not each.is_a("stateRequest") for each in state.actions)
    return not order.update and (state.busy or at_work)


def _refuses(error: Error, order: Order) -> bool:
    """Whether an error is a rejection of this order, going by its type and its references."""
    references = error.references
    expected = {"orderId": order.id, "orderUpdateId": str(order.update)}
    if any(references.get(key, value) != value for key, value in expected.items()):
        return False
    action_id = references.get("actionId", "")
    if "instantActions" in references.values() or any(f".{name}." in action_id for name in REQUESTS):
        return False
    if error.error_type in REJECTIONS or any(each.id == action_id for each in order.actions):
        return True
    return ("orderUpdateId" if order.update else "orderId") in references
