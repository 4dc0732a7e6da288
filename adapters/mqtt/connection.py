"""One connection to a broker."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

import aiomqtt

from adapters.mqtt import packets
from adapters.mqtt.capabilities import BrokerCapabilities
from adapters.mqtt.client import Client
from adapters.mqtt.drops import DropDetector
from adapters.mqtt.negotiation import negotiate
from adapters.mqtt.publications import Publications
from adapters.settings.daemon import BrokerSettings
from dispatcher.service.ports import Answer, BrokerError, Delivery, Message, SubscriptionRefused

MAX_UNREAD_BYTES = 16 * 1024 * 1024  # beyond this, the socket is left unread
# The limit is counted in checks and not in seconds, so that a pause of our own is not blamed on the broker.
CHECKS_PER_KEEPALIVE = 4
CHECKS_ALLOWED = 2 * CHECKS_PER_KEEPALIVE


class MqttConnection:
    """Implements `dispatcher.service.ports.Connection`, and is the `Listener` of its own client."""

    def __init__(
        self, expected: BrokerCapabilities, *, manual_ack: bool, paced: bool, **options: Any
    ) -> None:
        self.client = Client(self, expected, **options)
        self._manual_ack = manual_ack
        self._unread: deque[Delivery] = deque()
        self._unread_bytes = 0
        self._received = asyncio.Event()
        self._flushed = asyncio.Event()
        self._publications = Publications(self.client, self._flushed.set, paced=paced)
        self._drops = DropDetector()
        self._end_reason: str | None = None

    @property
    def shortcomings(self) -> list[str]:
        return self.client.capabilities.shortcomings

    @property
    def drops(self) -> int:
        return self._drops.gaps

    @property
    def unanswered(self) -> Message | None:
        return self._publications.oldest_in_flight

    @property
    def hung_up(self) -> bool:
        return self.client.hung_up

    @property
    def is_held_up(self) -> bool:
        return self.client.is_held_up

    async def subscribe(self, filters: Mapping[str, int]) -> None:
        """Asks again if no answer comes, since a broker that is delivering a backlog may have dropped it."""
        wanted = [(topic, min(qos, self.client.capabilities.max_qos)) for topic, qos in filters.items()]
        shares = [1.25, 0.5, 0.25]  # of the keep-alive time for each attempt, from the last to the first
        while shares:
            try:
                granted = await self.client.subscribe(wanted, timeout=shares[-1] * self.client.timeout)
            except aiomqtt.MqttError:
                self._require_open()
                if not self.is_held_up:
                    shares.pop()
                continue
            for topic, code in zip(filters, granted, strict=False):
                if getattr(code, "value", code) >= packets.FIRST_FAILURE_CODE:  # type: ignore[operator]
                    raise SubscriptionRefused(f"the broker refused the subscription to {topic}")
            return
        raise BrokerError("the broker does not answer the subscription")

    async def receive(self) -> Delivery:
        while not self._unread:
            await self._wait(self._received)
        delivery = self._unread.popleft()
        self._count_unread(-delivery.message.size)
        if not self._manual_ack:
            self.acknowledge(delivery.packet_id)
        return delivery

    def acknowledge(self, packet_id: int) -> None:
        if packet_id and self._end_reason is None:
            self.client.send(packets.write_puback(packet_id))

    def publish(self, message: Message, *, urgent: bool = False, answer: Answer | None = None) -> None:
        if self._end_reason is None:
            self._publications.add(message, answer or partial(self._end_on_failure, message), urgent=urgent)

    async def flush(self) -> None:
        while self._publications:
            await self._wait(self._flushed)
        self._require_open()

    async def keep_alive(self, keepalive_s: float) -> None:
        """Pings the broker, and ends the connection if it goes silent or leaves a message unanswered."""
        client, silent_checks = self.client, 0
        limit_s = min(keepalive_s, client.keepalive_s or keepalive_s)
        while self._end_reason is None:
            reads = client.reads
            await asyncio.sleep(limit_s / CHECKS_PER_KEEPALIVE)
            silent_checks = silent_checks + 1 if client.reads == reads else 0
            if silent_checks >= CHECKS_ALLOWED:
                client.fail(f"nothing has come from the broker for {2 * limit_s:g} s")
            elif not self.is_held_up and self._publications.check() >= CHECKS_ALLOWED:
                client.fail(
                    f"the broker has dropped a message of ours or its answer, or is {2 * limit_s:g} s late"
                )
            client.send(packets.PINGREQ)

    def delivered(self, delivery: Delivery) -> None:
        """Queues a message from the broker for `receive`."""
        self._drops.note(delivery.packet_id)
        self._unread.append(delivery)
        self._count_unread(delivery.message.size)
        self._received.set()

    def confirmed(self, packet_id: int, refusal: str | None) -> None:
        self._publications.confirm(packet_id, refusal)

    def ended(self, reason: str) -> None:
        """Records why the connection ended, and wakes whoever waits on it."""
        self._end_reason = self._end_reason or reason
        self._publications.clear()
        if self._manual_ack:  # the broker will deliver these again
            self._unread.clear()
        self._received.set()
        self._flushed.set()

    def _count_unread(self, change: int) -> None:
        had_room = self._unread_bytes < MAX_UNREAD_BYTES
        self._unread_bytes += change
        if had_room != (self._unread_bytes < MAX_UNREAD_BYTES):
            self.client.set_reading(on=not had_room)

    def _end_on_failure(self, message: Message, failure: str | None) -> None:
        if failure:
            self.client.fail(f"cannot publish on {message.topic}: {failure}")

    def _require_open(self) -> None:
        if self._end_reason is not None:
            raise BrokerError(self._end_reason)

    async def _wait(self, event: asyncio.Event) -> None:
        self._require_open()
        event.clear()
        await event.wait()


@asynccontextmanager
async def connect(
    settings: BrokerSettings, *, session: str | None = None, will: Message | None = None, paced: bool = False
) -> AsyncIterator[MqttConnection]:
    """Connects to the broker while the body runs. Raises BrokerError if it cannot.

    With a `session`, the broker keeps each message until it is acknowledged, even across connections. With
    `paced`, messages that are not urgent go out no faster than a plain subscriber can take them.
    """
    new_connection = partial(MqttConnection, manual_ack=bool(session), paced=paced)
    connection = await negotiate(new_connection, settings, session, will)
    pinging = asyncio.create_task(connection.keep_alive(settings.keepalive_s))
    try:
        yield connection
        await connection.client.disconnect()
    finally:
        pinging.cancel()
        connection.ended("the connection was closed")
        connection.client.abort()
