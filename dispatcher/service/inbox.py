"""The messages that have arrived and wait to be handled, and the order in which they are.

That is the order of arrival, while the daemon keeps up. When it falls behind, vehicles' progress and the
grid's state go first, then the terminal's other messages, then telemetry. Only telemetry that a newer report
has superseded is ever shed.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle

from dispatcher.service.metrics import Metrics
from dispatcher.service.ports import Delivery, Message, ReportSummary

BEHIND_S = 0.005  # once a message has waited this long, priorities apply
OVERLOADED_S = 0.5  # once a report has, or the inbox is a quarter full, superseded telemetry is shed
MAX_BYTES = 64 * 1024 * 1024
MAX_TOPICS = 50_000
FIRST_CHOICE_EVERY = 8  # turns, for each lower priority, so that a flood of a higher one cannot starve it

_HANDED_OUT = Delivery(Message("", b""), 0, 0.0)


@dataclass(slots=True, eq=False)
class InboxEntry:
    """A message's place in the inbox. `summary` is that of a report, by a vehicle or on the grid."""

    # `_HANDED_OUT` once it is, to free the payload while the entry waits for its acknowledgement.
    delivery: Delivery
    packet_id: int
    number: int
    summary: ReportSummary | None
    is_telemetry: bool = False
    taken: bool = False
    settled: bool = False


class Inbox:
    """Orders one connection's messages, and acknowledges them in the order in which they came.

    A vehicle's own reports always keep their order.
    """

    def __init__(self, acknowledge: Callable[[int], None], metrics: Metrics) -> None:
        self._acknowledge = acknowledge
        self._metrics = metrics
        self._count = 0
        self._bytes = 0
        self._terminal: deque[InboxEntry] = deque()
        # An entry that is taken out of turn stays in these two until it comes to the front.
        self._reports: deque[InboxEntry] = deque()
        self._progress: deque[InboxEntry] = deque()
        self._by_sender: dict[str, deque[InboxEntry]] = {}
        self._chosen: deque[InboxEntry] = deque()
        self._unacknowledged: deque[InboxEntry] = deque()
        self._last_progress: dict[int, int] = {}  # by the hash of the topic, which may be long
        self._first_choices = cycle(
            (*[self._progress] * (FIRST_CHOICE_EVERY - 2), self._terminal, self._reports)
        )
        self._filled, self._drained = asyncio.Event(), asyncio.Event()

    @property
    def delay_s(self) -> float:
        """How long the oldest message has waited."""
        queue = self._queue_with_oldest()
        return time.monotonic() - queue[0].delivery.arrived if queue else 0.0

    @property
    def has_progress(self) -> bool:
        """Whether a report of progress waits."""
        self._skip_taken()
        return bool(self._progress)

    @property
    def is_full(self) -> bool:
        return self._bytes >= MAX_BYTES

    @property
    def owes_acknowledgements(self) -> bool:
        return bool(self._unacknowledged)

    def count_unrepeatable(self) -> int:
        """How many messages wait that the broker would not send again: those at QoS 0, and some telemetry."""
        waiting = (
            *self._terminal,
            *self._chosen,
            *(each for own in self._by_sender.values() for each in own),
        )
        unacknowledged = set(self._unacknowledged)
        return sum(entry not in unacknowledged for entry in waiting)

    def add(self, delivery: Delivery, summary: ReportSummary | None) -> None:
        entry = self._enter(delivery, summary)
        self._bytes += delivery.message.size
        self._filled.set()
        if summary is None:
            self._terminal.append(entry)
            return
        self._reports.append(entry)
        self._by_sender.setdefault(summary.sender, deque()).append(entry)
        topic = hash(delivery.message.topic)
        if summary.time is not None and self._last_progress.get(topic) == summary.progress:
            entry.is_telemetry = True
            self.settle(entry)  # the next report would bring it again, so the broker need not keep it
            return
        self._progress.append(entry)
        if len(self._last_progress) >= MAX_TOPICS:
            self._last_progress.clear()
        self._last_progress[topic] = summary.progress

    def skip(self, delivery: Delivery) -> None:
        """Acknowledges a message, in its turn, that needs no handling."""
        entry = self._enter(delivery, None)
        entry.delivery = _HANDED_OUT
        self.settle(entry)

    def settle(self, entry: InboxEntry) -> None:
        """The broker need not keep this message any longer."""
        entry.settled = True
        waiting = self._unacknowledged
        while waiting and waiting[0].settled:
            self._acknowledge(waiting.popleft().packet_id)

    def take(self, *, reports_only: bool = False) -> tuple[Delivery, InboxEntry] | None:
        """The message to handle next, if any, and the entry to settle afterwards."""
        if not self._chosen and (queue := self._next_queue(reports_only)):
            if queue is self._terminal:
                self._chosen.append(queue.popleft())
            else:
                self._choose_from_sender(queue[0])
        if not self._chosen:
            return None
        entry = self._chosen.popleft()
        return self._hand_out(entry), entry

    async def wait_for_message(self) -> None:
        self._filled.clear()
        await self._filled.wait()

    async def wait_for_room(self) -> None:
        while self.is_full:
            self._drained.clear()
            await self._drained.wait()

    def _enter(self, delivery: Delivery, summary: ReportSummary | None) -> InboxEntry:
        self._count += 1
        entry = InboxEntry(delivery, delivery.packet_id, self._count, summary)
        if delivery.message.qos:
            self._unacknowledged.append(entry)
        return entry

    def _hand_out(self, entry: InboxEntry) -> Delivery:
        delivery, entry.delivery = entry.delivery, _HANDED_OUT
        self._metrics.messages += 1
        self._bytes -= delivery.message.size
        self._drained.set()
        return delivery

    def _skip_taken(self) -> None:
        for queue in (self._reports, self._progress):
            while queue and queue[0].taken:
                queue.popleft()

    def _queue_with_oldest(self) -> deque[InboxEntry]:
        self._skip_taken()
        reports, terminal = self._reports, self._terminal
        return reports if not terminal or (reports and reports[0].number < terminal[0].number) else terminal

    def _next_queue(self, reports_only: bool) -> deque[InboxEntry] | None:
        oldest = self._queue_with_oldest()
        if oldest and not reports_only and time.monotonic() - oldest[0].delivery.arrived < BEHIND_S:
            return oldest
        for queue in (next(self._first_choices), self._progress, self._terminal, self._reports):
            if queue and not (reports_only and queue is self._terminal):
                return queue
        return None

    def _choose_from_sender(self, entry: InboxEntry) -> None:
        """Chooses a report and those before it. Under overload it chooses all that the sender has waiting."""
        assert entry.summary
        sender, chosen = entry.summary.sender, []
        waited_s = time.monotonic() - self._reports[0].delivery.arrived
        overloaded = waited_s >= OVERLOADED_S or self._bytes >= MAX_BYTES / 4
        waiting = self._by_sender[sender]
        while waiting and (overloaded or not entry.taken):
            waiting[0].taken = True
            chosen.append(waiting.popleft())
        if not waiting:
            del self._by_sender[sender]
        self._chosen.extend(self._without_superseded(chosen) if overloaded else chosen)

    def _without_superseded(self, reports: list[InboxEntry]) -> list[InboxEntry]:
        """One sender's reports, less the telemetry after which a report on the same topic is no older."""
        kept = []
        newest: dict[str, float] = {}
        for entry in reversed(reports):
            topic, made_at = entry.delivery.message.topic, entry.summary and entry.summary.time
            if made_at is not None and made_at > newest.get(topic, made_at - 1):
                newest[topic] = made_at
            elif entry.is_telemetry:
                self._metrics.reports_shed += 1
                self._hand_out(entry)
                continue
            kept.append(entry)
        return kept[::-1]
