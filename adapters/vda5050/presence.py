"""Tracks whether a vehicle is online.

Only a state proves that it is: the `connection` topic is retained, and may be stale.
"""

from adapters.vda5050.incoming import StateMessage
from dispatcher.handlers.vehicle_states import CLOCK_RESET_S

GRACE_S = 3.0  # how long a vehicle has, after its last will, to show with a state that it is online
STATE_REQUESTS = 3
FUTURE_S = 60.0  # a state that is dated further ahead of our clock comes from a wrong one


class VehiclePresence:
    """Keeps a vehicle's newest state, drops stale ones, and times state requests and the offline timeout."""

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
        """Takes a state as the newest. Returns False, and ignores it, if it is older than an earlier one."""
        if self.state is None and state == self._newest:
            return False  # a duplicate of its last state does not bring a vehicle back online
        if self._newest and _precedes(state, self._newest) and not _clock_corrected(state, self._newest, now):
            # A reboot may set both `headerId` and the clock back. Then old states keep coming, in order.
            rising = self._dropped is not None and _precedes(self._dropped, state)
            if not rising or abs(now - self._accepted_at) <= CLOCK_RESET_S:
                self._dropped = state
                return False
        self.state = self._newest = state
        self._dropped = self._suspected_at = None
        self._accepted_at, self._requests_left = now, 0
        return True

    def came_online(self) -> None:
        """Notes an ONLINE message. The vehicle may have rebooted, so its next state may seem older."""
        self._newest = self._suspected_at = None

    def request_state(self) -> None:
        """Schedules up to `STATE_REQUESTS` state requests, which stop when a state arrives."""
        self._requests_left, self._requested_at = STATE_REQUESTS, None

    def invalidate_state(self) -> None:
        """Stops relying on the last state, and asks for a new one."""
        self.state = None
        self.request_state()

    def suspect_offline(self, now: float) -> None:
        """Invalidates the state, and gives the vehicle `GRACE_S` to send another or count as offline."""
        self.invalidate_state()
        if self._suspected_at is None:
            self._suspected_at = now

    def take_due_request(self, now: float) -> bool:
        """Whether a `stateRequest` is due now. If so, it is counted as sent."""
        if not self._requests_left:
            return False
        if self._requested_at is not None and abs(now - self._requested_at) < self._repeat_s:
            return False
        self._requests_left, self._requested_at = self._requests_left - 1, now
        return True

    def take_offline_timeout(self, now: float) -> bool:
        """Returns True, once, when a vehicle suspected of being offline has sent no state in time."""
        if self._suspected_at is None or abs(now - self._suspected_at) < GRACE_S:
            return False
        self._suspected_at = None
        return True


def _clock_corrected(state: StateMessage, newest: StateMessage, now: float) -> bool:
    """Whether a state seems old only because the one before it was dated in the future."""
    dated, newest_dated = state.timestamp.timestamp(), newest.timestamp.timestamp()
    return newest_dated - max(now, dated) > FUTURE_S


def _precedes(a: StateMessage, b: StateMessage) -> bool:
    """Whether state `a` is older than `b`, going by both `headerId` and timestamp.

    Neither is enough alone: the `headerId` falls at a reboot, and the timestamp when the clock is set.
    """
    no_later = a.header_id <= b.header_id and a.timestamp <= b.timestamp
    return no_later and (a.header_id, a.timestamp) != (b.header_id, b.timestamp)
