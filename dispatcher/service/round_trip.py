"""Proves, again and again, that the daemon is heard by the broker and hears it."""

import asyncio
import secrets
import time
from collections.abc import Callable

import structlog

from dispatcher.service.pipeline import Pipeline
from dispatcher.service.ports import BrokerError, Connection, Message

log = structlog.get_logger()

PROBES_PER_LIMIT = 5
ROUNDS_PER_ONLINE = 3  # between repeats of `online`
# Without a round trip, a connection is given up after the first if it is silent, and else after the second.
SILENT_ROUNDS, MOST_ROUNDS = 2 * PROBES_PER_LIMIT, 6 * PROBES_PER_LIMIT


class RoundTrip:
    """Publishes probes to itself on one connection, and says `online` once one has come back.

    Where the broker's rules do not let a probe pass, `online` is repeated and serves as one.
    """

    def __init__(self, pipeline: Pipeline, limit_s: float, *, with_probes: bool) -> None:
        terminal = pipeline.terminal
        self.said_online = asyncio.Event()
        self.probe_returned = False
        self._pipeline = pipeline
        self._publisher = pipeline.publisher
        self._limit_s = limit_s
        self._with_probes = with_probes
        self._online, self._offline = terminal.presence(online=True), terminal.presence(online=False)
        self._topics = (terminal.probe("").topic, self._online.topic)
        self._probes: dict[bytes, float] = {}  # when each was sent, until it or a later one comes back
        self._onlines: list[float] = []  # the same
        self._proven_at: float | None = None
        self._online_returned = False
        self._onlines_alone = 0  # that have come back since a probe has
        self._probe_refused = False
        self._likely_cause = "the network or the broker is slow or down, or its rules forbid these topics"
        self._rounds_until_online = 1 if with_probes else 0
        self._rounds_unproven = 0
        self._rounds_silent = 0

    @property
    def fault(self) -> str | None:
        if self._proven_at is not None and time.monotonic() - self._proven_at < self._limit_s:
            return None
        if self._proven_at is None and self._rounds_unproven <= 1:
            return "connecting to the broker"
        return (
            f"the daemon's own messages on {' and '.join(self._topics)} do not come back from the broker "
            f"within {self._limit_s:g} s: {self._likely_cause}"
        )

    def hear(self, message: Message) -> bool:
        """Notes a message from the broker, and returns whether it is one of our own."""
        self._rounds_silent = 0
        if message.topic not in self._topics:
            if self._proven_at is None and message.payload in self._probes:
                self._likely_cause = f"they come as {message.topic}. RabbitMQ cannot have a dot in the prefix"
            return False
        if message.retain:
            return True
        if message.payload == self._offline.payload and self.said_online.is_set():
            self.said_online.clear()  # the will of an earlier connection has come late
            self._say_online()
        elif message.payload in self._probes:
            self._hear_probe(message.payload)
        elif message.payload == self._online.payload and self._onlines:
            self._hear_online()
        return True

    async def run(self, connection: Connection, is_holding_up: Callable[[], bool]) -> None:
        """Raises BrokerError when a new connection is the best hope.

        `is_holding_up` says whether the broker may be waiting for our acknowledgements.
        """
        while True:
            if self._with_probes:
                self._probe(connection)
            is_settled = self.probe_returned and self._online_returned and not self._probe_refused
            if self._rounds_until_online <= 0 and not is_settled:
                self._say_online()
            await asyncio.sleep(self._limit_s / PROBES_PER_LIMIT)
            self._rounds_until_online -= 1
            if connection.is_held_up:
                continue
            self._rounds_unproven += 1
            self._rounds_silent = 0 if is_holding_up() else self._rounds_silent + 1
            if self._rounds_unproven == PROBES_PER_LIMIT + 1:
                log.error("round_trip_failed", reason=self.fault)
            if self._rounds_silent > SILENT_ROUNDS or self._rounds_unproven > MOST_ROUNDS:
                raise BrokerError(self._publisher.fault or self.fault)

    def _probe(self, connection: Connection) -> None:
        def answered(failure: str | None) -> None:
            if failure and not self._probe_refused:
                self._say_online()
            self._probe_refused = bool(failure)

        probe = self._pipeline.terminal.probe(secrets.token_hex(8))
        self._probes[probe.payload] = time.monotonic()
        if len(self._probes) > MOST_ROUNDS:
            del self._probes[next(iter(self._probes))]
        connection.publish(probe, urgent=True, answer=answered)

    def _say_online(self) -> None:
        self._onlines = [*self._onlines[-1:], time.monotonic()]
        self._rounds_until_online = ROUNDS_PER_ONLINE
        self._publisher.send(self._online, urgent=True)
        if not self.said_online.is_set():
            self._pipeline.repeat_alerts()  # listeners forget theirs when the status changes
            self.said_online.set()

    def _hear_probe(self, payload: bytes) -> None:
        sent_at, waiting = self._probes[payload], len(self._probes)
        self._probes = {other: at for other, at in self._probes.items() if at > sent_at}
        self.probe_returned, self._onlines_alone = True, 0
        self._prove(sent_at, after_loss=waiting - len(self._probes) > 1)
        if not self.said_online.is_set():
            self._say_online()

    def _hear_online(self) -> None:
        self._onlines_alone += 1
        if self._onlines_alone == 2:
            log.warning("probe_not_allowed", topic=self._topics[0], instead="`online` is repeated")
        onlines, self._onlines, self._online_returned = self._onlines, [], True
        self._prove(onlines[-1], after_loss=len(onlines) > 1)

    def _prove(self, sent_at: float, *, after_loss: bool) -> None:
        if self._proven_at is None or self._rounds_unproven > PROBES_PER_LIMIT:
            log.info("online")
        self._proven_at, self._rounds_unproven = max(sent_at, self._proven_at or sent_at), 0
        if after_loss:
            self._publisher.doubt_confirmations()
        self._publisher.trust_confirmations(before=sent_at)
