"""The one place that reaches into aiomqtt and paho, whose versions are pinned for it.

aiomqtt acknowledges a message before the application has seen it, so a crash would lose it. It also spends a
task and a turn of the event loop on each packet, and waits out its timeout when a broker hangs up.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.buffering import BufferedSocket
from dispatcher.service.ports import Delivery, Message

WINDOW = 20  # publications in flight; brokers allow about as many by default

_QUIET = logging.Logger("aiomqtt", logging.CRITICAL)  # every fault is also raised


class Listener(Protocol):
    """The callbacks by which a `Client` reports a message, a publication's acknowledgement, and its end."""

    def delivered(self, delivery: Delivery) -> None: ...

    def confirmed(self, packet_id: int, refusal: str | None) -> None: ...

    def ended(self, reason: str) -> None: ...


class Client(aiomqtt.Client):
    """An aiomqtt client with manual acknowledgements, callbacks and buffered I/O, for one connection only."""

    def __init__(self, listener: Listener, *, manual_ack: bool, **options: Any) -> None:
        super().__init__(logger=_QUIET, max_inflight_messages=0, **options)
        self._client.manual_ack_set(manual_ack)
        self._client.disable_logger()
        self.window = WINDOW
        self.reached = False  # whether anything listens at the address
        self.refusal: ReasonCode | None = None
        self._listener = listener
        self._aborted = False

    def send(self, message: Message) -> int:
        """Publishes a message without waiting, and returns its packet id."""
        return self._client.publish(message.topic, message.payload, message.qos, message.retain).mid

    def acknowledge(self, delivery: Delivery) -> None:
        self._client.ack(delivery.packet_id, delivery.message.qos)

    def abort(self) -> None:
        """Closes the socket without a DISCONNECT, so that the broker publishes the will."""
        self._aborted = True
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio would log it as unseen

    def _fail(self, reason: str) -> None:
        """Ends every pending wait for the broker, and tells the listener that the connection has ended."""
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError(reason))
        elif not self._disconnected.done():
            self._disconnected.set_result(None)
        for subscribing in self._pending_subscribes.values():
            if not subscribing.done():
                subscribing.set_exception(aiomqtt.MqttError(reason))
        self._listener.ended(reason)

    def _on_connect(
        self, client: Any, userdata: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        self.window = min(WINDOW, getattr(properties, "ReceiveMaximum", WINDOW))
        self.refusal = reason_code if reason_code.is_failure else None
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(
        self, client: Any, userdata: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        super()._on_disconnect(client, userdata, flags, reason_code, properties)
        self._fail(f"the connection ended: {str(reason_code).lower()}")

    def _on_message(self, client: Any, userdata: Any, message: paho.MQTTMessage) -> None:
        topic = message._topic.decode(errors="replace")
        received = Message(topic, bytes(message.payload), message.qos, bool(message.retain))
        self._listener.delivered(Delivery(received, message.mid, time.monotonic()))

    def _on_publish(
        self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        self._listener.confirmed(mid, str(reason_code) if reason_code.is_failure else None)

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        """Wraps the new socket in a buffer.

        This is called on the connecting thread, as is the first request to write.
        """
        self.reached = True
        client._sock = BufferedSocket(sock)
        self._loop.call_soon_threadsafe(self._watch, client._sock)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        schedule = self._loop.call_soon if self._connected.done() else self._loop.call_soon_threadsafe
        schedule(self._write, sock)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Does nothing: `_write` removes the writer, once the send buffer is empty too."""

    def _on_socket_close(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._aborted:
            with suppress(OSError):
                sock.drain()  # sends the DISCONNECT packet
        self._loop.remove_writer(sock.fileno())
        super()._on_socket_close(client, userdata, sock)

    def _watch(self, sock: BufferedSocket) -> None:
        """Starts reading from the socket and sending keep-alives, unless the client was aborted meanwhile."""
        if self._aborted:
            self.abort()
        elif self._client.socket():
            self._loop.add_reader(sock.fileno(), self._read, sock)
            self._misc_task = self._loop.create_task(self._misc_loop())

    def _write(self, sock: BufferedSocket) -> None:
        with self._ending_on_error():
            self._client.loop_write()
            if self._client.socket():
                sock.drain()
                if sock.send_buffer:
                    self._loop.add_writer(sock.fileno(), self._write, sock)
                else:
                    self._loop.remove_writer(sock.fileno())

    def _read(self, sock: BufferedSocket) -> None:
        with self._ending_on_error():
            sock.fill()
            while sock.unread and self._client.socket():
                self._client.loop_read()

    @contextmanager
    def _ending_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # besides OSError, paho lets those of a malformed packet through
            self._fail(f"the connection ended: {error}")
            self.abort()
