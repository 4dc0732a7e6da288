"""Whether a vehicle is there. Only a state proves it: the connection topic is retained, and may be stale."""

from adapters.vda5050.incoming import StateMessage
from dispatcher.handlers.vehicles import CLOCK_RESET_S

GRACE_S = 3.0  # for a vehicle to disprove its last will
STATE_REQUESTS = 3


class VehiclePresence:
    def __init__(self, repeat_s: float) -> None:
        self.state: StateMessage | None = None  # the newest, while it can be relied on
        self._repeat_s = repeat_s
        self._newest: StateMessage | None = None
        self._dropped: StateMessage | None = None
        self._accepted_at = 0.0
        self._suspected_at: float | None = None
        self._requests_left = 0
        self._requested_at: float | None = None

    def accept_state(self, state: StateMessage, now: float) -> bool:
        """False if the state is older than one that came before it."""
        if self.state is None and state == self._newest:
            return False  # a duplicate of its last words does not bring a vehicle back
        if self._newest and _precedes(state, self._newest):
            # A reboot may set both the count and the clock back. Then old states keep coming, in order.
            rising = self._dropped is not None and _precedes(self._dropped, state)
            if not rising or abs(now - self._accepted_at) <= CLOCK_RESET_S:
                self._dropped = state
                return False
        self.state = self._newest = state
        self._dropped = self._suspected_at = None
        self._accepted_at, self._requests_left = now, 0
        return True

    def came_online(self) -> None:
        """It may have rebooted, so its next state need not follow the last."""
        self._newest = self._suspected_at = None

    def request_state(self) -> None:
        self._requests_left, self._requested_at = STATE_REQUESTS, None

    def invalidate_state(self) -> None:
        self.state = None
        self.request_state()

    def suspect_offline(self, now: float) -> None:
        self.invalidate_state()
        if self._suspected_at is None:
            self._suspected_at = now

    def take_due_request(self, now: float) -> bool:
        """Whether to ask for a state now."""
        if not self._requests_left:
            return False
        if self._requested_at is not None and abs(now - self._requested_at) < self._repeat_s:
            return False
        self._requests_left, self._requested_at = self._requests_left - 1, now
        return True

    def take_offline_timeout(self, now: float) -> bool:
        """True once, when a doubt has gone unanswered."""
        if self._suspected_at is None or abs(now - self._suspected_at) < GRACE_S:
            return False
        self._suspected_at = None
        return True


def _precedes(a: StateMessage, b: StateMessage) -> bool:
    """The count alone falls at a reboot, and the time alone when the clock is set."""
    no_later = a.header_id <= b.header_id and a.timestamp <= b.timestamp
    return no_later and (a.header_id, a.timestamp) != (b.header_id, b.timestamp)
