"""The one place that reaches into aiomqtt and paho, whose versions are pinned for it.

They connect, subscribe and disconnect. Messages go past them, through `packets`: aiomqtt acknowledges one
before the application has seen it, so a crash would lose it.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt import packets
from adapters.mqtt.buffering import BufferedSocket
from adapters.mqtt.capabilities import BrokerCapabilities
from dispatcher.service.ports import Delivery

SLOW_PACKET_S, LONGEST_PACKET_S = 0.2, 900.0

_QUIET = logging.Logger("aiomqtt", logging.CRITICAL)  # every fault is also raised


class Listener(Protocol):
    """The callbacks by which a `Client` reports a message, a publication's acknowledgement, and its end."""

    def delivered(self, delivery: Delivery) -> None: ...

    def confirmed(self, packet_id: int, refusal: str | None) -> None: ...

    def ended(self, reason: str) -> None: ...


class Client(aiomqtt.Client):
    """An aiomqtt client with callbacks and buffered I/O, for one connection only. It sends no pings."""

    def __init__(self, listener: Listener, capabilities: BrokerCapabilities, **options: Any) -> None:
        super().__init__(logger=_QUIET, **options)
        self._client.disable_logger()
        self.capabilities = capabilities  # as expected, and once connected as the broker states them
        self.reached = False  # whether anything listens at the address
        self.refusal: ReasonCode | None = None
        self.hung_up = False  # whether the connection was ended from the other side
        self.reads = 0
        self._packet_began_at = 0.0
        self._listener = listener
        self._splitter = packets.Splitter()
        self._aborted = False
        self._write_is_due = False

    @property
    def keepalive_s(self) -> int:
        """Ours, unless the broker has set another. 0 means that it asks for no pings."""
        return self._client.keepalive

    @property
    def is_held_up(self) -> bool:
        """Whether a large message is arriving slowly, behind which every answer has to wait."""
        took_s = time.monotonic() - self._packet_began_at
        return self._splitter.is_within_packet and SLOW_PACKET_S < took_s < LONGEST_PACKET_S

    def new_packet_id(self) -> int:
        return self._client._mid_generate()

    def send(self, packet: bytes) -> None:
        """Queues a packet. All that are queued in one turn of the event loop are written together."""
        if sock := self._socket:
            sock.send_buffer += packet
            if not self._write_is_due:
                self._write_is_due = True
                self._loop.call_soon(self._write, sock)

    def set_reading(self, *, on: bool) -> None:
        if sock := self._socket:
            if on:
                self._loop.add_reader(sock.fileno(), self._read, sock)
            else:
                self._loop.remove_reader(sock.fileno())

    async def disconnect(self) -> None:
        """Closes the connection with a DISCONNECT if it can, so that the broker drops the will."""
        try:
            with suppress(aiomqtt.MqttError):
                await self.__aexit__(None, None, None)
        finally:
            self.abort()

    def abort(self) -> None:
        """Closes the socket without a DISCONNECT, so that the broker publishes the will."""
        self._aborted = True
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio would log it as unseen

    def fail(self, reason: str) -> None:
        """Ends every pending wait for the broker, and tells the listener that the connection has ended."""
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError(reason))
        elif not self._disconnected.done():
            self._disconnected.set_result(None)
        for subscribing in self._pending_subscribes.values():
            if not subscribing.done():
                subscribing.set_exception(aiomqtt.MqttError(reason))
        self._listener.ended(reason)

    @property
    def _socket(self) -> BufferedSocket | None:
        sock: object = self._client._sock
        return sock if isinstance(sock, BufferedSocket) else None

    def _on_connect(
        self, client: Any, userdata: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        self.capabilities = self.capabilities.with_properties(properties)
        self.refusal = reason_code if reason_code.is_failure else None
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(
        self, client: Any, userdata: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        super()._on_disconnect(client, userdata, flags, reason_code, properties)
        self.hung_up = True
        self.fail(f"the connection ended: {str(reason_code).lower()}")

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        """Wraps the new socket in a buffer.

        This is called on the connecting thread, as is the first request to write.
        """
        self.reached = True
        client._sock = BufferedSocket(sock)
        self._loop.call_soon_threadsafe(self._begin_reading)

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

    def _begin_reading(self) -> None:
        if self._aborted:
            self.abort()
        self.set_reading(on=True)

    def _write(self, sock: BufferedSocket) -> None:
        self._write_is_due = False
        with self._ending_on_error():
            if self._client.want_write():
                self._client.loop_write()
            if self._socket:
                sock.drain()
                if sock.send_buffer:
                    self._loop.add_writer(sock.fileno(), self._write, sock)
                else:
                    self._loop.remove_writer(sock.fileno())

    def _read(self, sock: BufferedSocket) -> None:
        self.reads += 1
        with self._ending_on_error():
            now, version_5 = time.monotonic(), self.capabilities.version_5
            if not self._splitter.is_within_packet:
                self._packet_began_at = now
            for first_byte, body, size in self._splitter.split(sock.read()):
                self._packet_began_at = now
                if first_byte >> 4 == packets.PUBLISH:
                    self._listener.delivered(
                        packets.read_publish(first_byte, body, size, now, version_5=version_5)
                    )
                elif first_byte >> 4 == packets.PUBACK:
                    packet_id, code = packets.read_puback(body)
                    self._listener.confirmed(packet_id, _refusal(code))
                else:
                    sock.for_paho += packets.join(first_byte, body)
                    while sock.for_paho and self._socket:
                        self._client.loop_read()

    @contextmanager
    def _ending_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # besides OSError, those of a malformed packet
            self.hung_up = True
            self.fail(f"the connection ended: {error}")
            self.abort()


def _refusal(code: int) -> str | None:
    """What a PUBACK's reason code says, if it is a refusal."""
    if code < packets.FIRST_FAILURE_CODE:
        return None
    # Mosquitto answers a payload that is too large with a code that the standard has only for DISCONNECT.
    for kind in (PacketTypes.PUBACK, PacketTypes.DISCONNECT):
        with suppress(ValueError, KeyError):
            return str(ReasonCode(kind, identifier=code)).lower()
    return f"reason code {code:#x}"
