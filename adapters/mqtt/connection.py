"""One connection to a broker, in MQTT 5 if the broker supports it, and else in 3.1.1."""

import asyncio
import secrets
import ssl
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt
import structlog
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from adapters.mqtt.client import Client
from adapters.mqtt.pacing import Pacer
from adapters.schema.errors import InputError
from adapters.settings.daemon import BrokerSettings, broker_address
from dispatcher.service.ports import BrokerError, Delivery, Message

log = structlog.get_logger()

SESSION_EXPIRY_S = 86_400
# Mosquitto drops what exceeds its queue, but counts only what is beyond the client's own limit.
RECEIVE_MAXIMUM = 65_535
FIRST_FAILURE_CODE = 0x80
VERSION_5_TIMEOUT_S = 1.0  # some older brokers neither answer an MQTT 5 CONNECT nor hang up

_Outgoing = tuple[Message, Callable[[], None] | None]


class MqttConnection:
    """Implements `dispatcher.service.ports.Connection`, and is the `Listener` of its own client.

    Publications wait in two queues, urgent and ordinary, until the in-flight window has room.
    """

    def __init__(self, *, manual_ack: bool, paced: bool, **options: Any) -> None:
        self.client = Client(self, manual_ack=manual_ack, **options)
        self._pacer = Pacer(self._send) if paced else None
        self._inbox: deque[Delivery] = deque()
        self._urgent: deque[_Outgoing] = deque()
        self._ordinary: deque[_Outgoing] = deque()
        self._in_flight: dict[int, _Outgoing] = {}
        self._received = asyncio.Event()
        self._flushed = asyncio.Event()
        self._end_reason: str | None = None

    async def subscribe(self, filters: Mapping[str, int]) -> None:
        try:
            granted = await self.client.subscribe(list(filters.items()))
        except aiomqtt.MqttError as error:
            raise BrokerError(f"subscribing failed: {self._end_reason or error}") from None
        for topic, code in zip(filters, granted, strict=False):
            if getattr(code, "value", code) >= FIRST_FAILURE_CODE:  # type: ignore[operator]
                raise BrokerError(f"the broker refused the subscription to {topic}")

    async def receive(self) -> Delivery:
        while not self._inbox:
            await self._wait(self._received)
        return self._inbox.popleft()

    def acknowledge(self, delivery: Delivery) -> None:
        if self._end_reason is None:
            self.client.acknowledge(delivery)

    def publish(
        self, message: Message, *, urgent: bool = False, confirmed: Callable[[], None] | None = None
    ) -> None:
        (self._urgent if urgent else self._ordinary).append((message, confirmed))
        self._send()

    async def flush(self) -> None:
        while self._urgent or self._ordinary or self._in_flight:
            await self._wait(self._flushed)

    def delivered(self, delivery: Delivery) -> None:
        """Queues a message from the broker for `receive`."""
        # The broker bounds what awaits an acknowledgement, but nothing else bounds the rest.
        if delivery.message.qos or len(self._inbox) < RECEIVE_MAXIMUM:
            self._inbox.append(delivery)
            self._received.set()

    def confirmed(self, packet_id: int, refusal: str | None) -> None:
        """Handles the broker's acknowledgement of a publication, which frees a place in the window."""
        if packet_id not in self._in_flight:
            return
        message, confirmed = self._in_flight.pop(packet_id)
        if refusal:
            log.warning("publication_refused", topic=message.topic, reason=refusal)
        if confirmed:  # also when refused, or what is kept to be sent again would grow without end
            confirmed()
        self._send()
        if not self._in_flight:
            self._flushed.set()

    def ended(self, reason: str) -> None:
        """Records why the connection ended, and wakes whoever waits on it."""
        self._end_reason = self._end_reason or reason
        self._received.set()
        self._flushed.set()

    def _send(self) -> None:
        """Sends queued messages, urgent ones first, as far as the window and the pacer allow."""
        while self._end_reason is None and len(self._in_flight) < self.client.window:
            queue = self._urgent or self._ordinary
            if not queue or (queue is self._ordinary and self._pacer and not self._pacer.admits()):
                return
            outgoing = queue.popleft()
            self._in_flight[self.client.send(outgoing[0])] = outgoing

    async def _wait(self, event: asyncio.Event) -> None:
        if self._end_reason is not None:
            raise BrokerError(self._end_reason)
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
    connection = await _open(settings, session, will, paced)
    try:
        yield connection
        with suppress(aiomqtt.MqttError):
            await connection.client.__aexit__(None, None, None)
    finally:
        connection.ended("the connection was closed")
        connection.client.abort()


def access_options(settings: BrokerSettings) -> dict[str, Any]:
    """The client's options for credentials and TLS.

    They are read for each connection, so that a renewed password or certificate needs no restart.
    """
    url = urlsplit(settings.broker)
    username = settings.username or unquote(url.username or "") or None
    password = settings.read_password() or unquote(url.password or "") or None
    if password and not username:
        raise InputError("username: is missing, but a password is given")
    if not settings.tls and (settings.ca_file or settings.cert_file):
        raise InputError("broker: should be an mqtts:// URL, since certificates are given")
    return {
        "username": username,
        "password": password,
        "tls_context": _tls(settings) if settings.tls else None,
    }


def _tls(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"ca_file: cannot use {settings.ca_file}: {error.strerror}") from None
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = " with ".join(str(file) for file in (settings.cert_file, settings.key_file) if file)
            raise InputError(f"cert_file: cannot use {files}: {error.strerror}") from None
    return context


async def _open(
    settings: BrokerSettings, session: str | None, will: Message | None, paced: bool
) -> MqttConnection:
    """Tries MQTT 5 and then 3.1.1, unless the broker is unreachable or refuses the credentials."""
    host, port = broker_address(settings.broker)
    options = access_options(settings) | {
        "hostname": host,
        "port": port,
        "identifier": session or f"agv{secrets.token_hex(10)}",
        "keepalive": settings.keepalive_s,
        "will": will and aiomqtt.Will(will.topic, will.payload, will.qos, will.retain),
    }
    reason = ""
    version_3 = {"clean_session": not session, "timeout": settings.keepalive_s}
    for version in (_version_5(persistent=bool(session)) | {"timeout": VERSION_5_TIMEOUT_S}, version_3):
        connection = MqttConnection(manual_ack=bool(session), paced=paced, **options, **version)
        client = connection.client
        try:
            await client.__aenter__()
            client.timeout = settings.keepalive_s
            return connection
        except BaseException as error:
            client.abort()
            if not isinstance(error, aiomqtt.MqttError):
                raise
            reason = (
                f"it refused the connection: {str(client.refusal).lower()}" if client.refusal else str(error)
            )
        if not client.reached or client.refusal in ("Not authorized", "Bad user name or password"):
            break
    raise BrokerError(f"{host}:{port}: {reason}")


def _version_5(*, persistent: bool) -> dict[str, Any]:
    """The client's options for MQTT 5, with a persistent or a clean session."""
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = RECEIVE_MAXIMUM
    properties.SessionExpiryInterval = SESSION_EXPIRY_S if persistent else 0
    return {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": not persistent, "properties": properties}
