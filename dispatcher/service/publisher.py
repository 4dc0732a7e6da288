"""Gets messages to the broker, and knows what the broker has not taken."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from itertools import islice

import structlog

from dispatcher.service.metrics import Metrics
from dispatcher.service.ports import Connection, Message, Store
from dispatcher.service.repeats import RepeatFilter

log = structlog.get_logger()

RETRIES_AT_ONCE = 500
GIVE_UP_S = 86_400.0
LONGEST_PAUSE_S = 300.0  # before a message is tried again at which the broker hangs up
FAULT_S = 300.0  # how long a failure counts if nothing is published on its topic again
MAX_FAULTS = 10_000
BACKLOG = 100  # messages


@dataclass(slots=True, eq=False)
class PendingMessage:
    """A message that is published until the broker has it, or a newer one with its key replaces it.

    The daemon is not ready while the broker refuses an `essential` one. `gist` is the same for a repeat.
    """

    key: Hashable
    message: Message
    essential: bool = False
    gist: object = None
    finished: Callable[[], None] = lambda: None
    kept_at: float = 0.0
    confirmed_at: float = 0.0
    hang_ups: int = 0
    not_before: float = 0.0


class Publisher:
    """Publishes on the current connection, if there is one, and only while this daemon holds the store."""

    def __init__(self, store: Store, metrics: Metrics) -> None:
        self.connection: Connection | None = None
        self._store = store
        self._metrics = metrics
        self._kept: dict[Hashable, PendingMessage] = {}
        self._to_retry: OrderedDict[Hashable, PendingMessage] = OrderedDict()
        # A broker may confirm what it then loses, or silently refuses. A later round trip rules that out.
        self._unproven: OrderedDict[Hashable, PendingMessage] = OrderedDict()
        self._faults: OrderedDict[str, tuple[str, float]] = OrderedDict()  # by topic: the cause, and when
        self._repeats = RepeatFilter()

    @property
    def fault(self) -> str | None:
        """Why the daemon cannot be heard, if a command or another essential message does not get through."""
        for topic, (cause, at) in reversed(self._faults.items()):
            return f"cannot publish on {topic}: {cause}" if time.monotonic() - at < FAULT_S else None
        return None

    def send(self, message: Message, *, urgent: bool = False) -> None:
        """Publishes a message once. The core repeats a command, and only while the command is wanted."""
        if self.connection and self._store.held:
            self.connection.publish(message, urgent=urgent, answer=partial(self._note, message, urgent))

    def keep(self, kept: PendingMessage) -> None:
        kept.kept_at, earlier = time.monotonic(), self._kept.get(kept.key)
        is_repeat = earlier and kept.gist is not None and kept.gist == earlier.gist
        if earlier and is_repeat and len(self._kept) > BACKLOG:
            earlier.finished = kept.finished  # an impatient sender must not lengthen the backlog
            return
        if earlier:
            kept.hang_ups, kept.not_before = earlier.hang_ups, earlier.not_before
        self._kept[kept.key] = kept
        for older in (self._to_retry, self._unproven):
            older.pop(kept.key, None)
        self._publish(kept)

    def attach(self, connection: Connection) -> None:
        """Publishes on a new connection all that an earlier one may have lost."""
        self.connection = connection
        self._to_retry.clear()
        for kept in list(self._kept.values()):
            self._publish(kept)

    def detach(self) -> None:
        """The connection has ended."""
        unanswered = self.connection and self.connection.hung_up and self.connection.unanswered
        self.connection = None
        self.doubt_confirmations()
        for kept in self._kept.values():
            if unanswered and kept.message.topic == unanswered.topic:
                self._postpone(kept)

    def trust_confirmations(self, before: float) -> None:
        """A message that was sent at this time has come back."""
        while self._unproven and next(iter(self._unproven.values())).confirmed_at < before:
            self._unproven.popitem(last=False)

    def doubt_confirmations(self) -> None:
        """Has everything published again that the broker has confirmed since the last round trip."""
        self._kept |= self._unproven
        self._to_retry |= self._unproven
        self._unproven.clear()

    def retry(self) -> None:
        """Publishes again some of what has failed, in turn. Call it about once a second."""
        for kept in list(islice(self._to_retry.values(), RETRIES_AT_ONCE)):
            del self._to_retry[kept.key]
            if time.monotonic() - kept.kept_at < GIVE_UP_S:
                self._publish(kept)
            else:
                log.error("publication_given_up", topic=kept.message.topic, reason="it has failed for a day")
                del self._kept[kept.key]
                kept.finished()

    def _publish(self, kept: PendingMessage) -> None:
        if time.monotonic() < kept.not_before:
            self._to_retry[kept.key] = kept
        elif self.connection and self._store.held:
            self.connection.publish(kept.message, answer=partial(self._answered, kept))

    def _answered(self, kept: PendingMessage, failure: str | None) -> None:
        self._note(kept.message, kept.essential, failure)
        if self._kept.get(kept.key) is not kept:
            return
        if failure:
            self._to_retry[kept.key] = kept
        else:
            kept.confirmed_at = time.monotonic()
            self._unproven[kept.key] = self._kept.pop(kept.key)
            kept.finished()

    def _postpone(self, kept: PendingMessage) -> None:
        """MQTT 3.1.1 lets a broker refuse only by hanging up. One message must not end every connection."""
        kept.hang_ups += 1
        if kept.hang_ups > 1:  # once may be chance
            kept.not_before = time.monotonic() + min(2.0 ** min(kept.hang_ups, 20), LONGEST_PAUSE_S)
            self._note(kept.message, kept.essential, "the connection ends whenever it is sent")

    def _note(self, message: Message, essential: bool, failure: str | None) -> None:
        topic, now = message.topic, time.monotonic()
        self._faults.pop(topic, None)
        if not failure:
            return
        self._metrics.publish_failures += 1
        if self._repeats.admits(topic.rpartition("/")[2], failure, now):
            log.error("publication_failed", topic=topic, reason=failure)
        if essential:
            self._faults[topic] = failure, now
            if len(self._faults) > MAX_FAULTS:
                self._faults.popitem(last=False)
