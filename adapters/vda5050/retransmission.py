"""Repeats each order or instant action until a state shows that it has arrived, since they use QoS 0."""

from collections import Counter
from collections.abc import Iterator, Mapping

from adapters.vda5050.incoming import Error, StateMessage
from adapters.vda5050.outgoing import Action, MessageWriter, Order
from adapters.vda5050.versions import REJECTIONS
from dispatcher.service.ports import Message

MAX_INSTANT_ACTIONS_LISTED = 16  # a 3.0 vehicle lists them until it gets `clearInstantActions`
TRIES_AGAINST_OLD_ERROR = 4  # a vehicle may answer with the very error that it already lists


class Retransmitter:
    """Holds the one order or instant action that a vehicle has yet to act on, and sends it again."""

    def __init__(self, writer: MessageWriter, repeat_s: float) -> None:
        self.writer = writer
        self._repeat_s = repeat_s
        self._purpose: tuple[str, str] | None = None
        self._pending: Order | Action | None = None
        self._sent_at = 0.0
        self._tries = 0
        self._errors_before: Counter[Error] = Counter()
        self._last_stamp = 0

    def holds(self, instruction: str, command_id: str) -> bool:
        """Whether the pending message is the one for this instruction and command."""
        return self._purpose == (instruction, command_id)

    def put(self, instruction: str, command_id: str, message: Order | Action, state: StateMessage) -> None:
        """Replaces the pending message, and notes which errors the vehicle listed before it was sent."""
        self._purpose, self._pending, self._tries = (instruction, command_id), message, 0
        self._errors_before = Counter(state.errors)

    def clear(self) -> None:
        self._purpose = self._pending = None

    def action(
        self, action_type: str, subject: str, now: float, parameters: Mapping[str, object] | None = None
    ) -> Action:
        """Builds an instant action with an id that is unique, even across restarts."""
        self._last_stamp = max(self._last_stamp + 1, int(now * 1000))
        return Action(f"{subject}.{action_type}.{self._last_stamp}", action_type, parameters or {})

    def send_if_due(self, state: StateMessage, now: float) -> Iterator[Message]:
        """Yields the pending message if it has not been sent yet, or was last sent `repeat_s` ago."""
        pending, first = self._pending, self._tries == 0
        if pending is None or (not first and abs(now - self._sent_at) < self._repeat_s):
            return
        self._sent_at, self._tries = now, self._tries + 1
        if isinstance(pending, Order):
            if first and len(state.instant_action_states) > MAX_INSTANT_ACTIONS_LISTED:
                yield self.writer.instant(self.action("clearInstantActions", pending.id, now), now)
            yield self.writer.order(pending, now)
        elif not state.mentions(pending.id):
            yield self.writer.instant(pending, now)
        elif state.status_of(pending.id) in (None, "FINISHED", "FAILED"):
            self.clear()  # it has ended without effect, so the next try is a new action

    def rejection(self, command_id: str, state: StateMessage) -> Error | None:
        """The error with which the vehicle has rejected a command's pending order, if it has."""
        order = self._pending
        if not isinstance(order, Order) or not self._purpose or self._purpose[1] != command_id:
            return None
        if (state.order_id, state.order_update_id) == (order.id, order.update):
            return None
        # These conditions are temporary, and after them the order is tried again.
        if state.battery.charging or state.safety_state.field_violation or (state.busy and not order.update):
            return None
        candidates = Counter(state.errors)
        if self._tries <= TRIES_AGAINST_OLD_ERROR:
            candidates -= self._errors_before
        return next((error for error in candidates if _refuses(error, order)), None)


def _refuses(error: Error, order: Order) -> bool:
    """Whether an error is a rejection of this order, going by its type and its references."""
    references = error.references
    expected = {"orderId": order.id, "orderUpdateId": str(order.update)}
    if any(references.get(key, value) != value for key, value in expected.items()):
        return False
    if "instantActions" in references.values():
        return False
    return error.error_type in REJECTIONS or ("orderUpdateId" if order.update else "orderId") in references
