"""An MQTT broker inside this process."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from adapters.settings.daemon import LOOPBACK

CONNECT_TIMEOUT_S = 10.0
PROTOCOL_NAME = b"\x00\x04MQTT"  # in a CONNECT packet, the version is the next byte
VERSION_REFUSED = b"\x20\x02\x00\x01"  # a CONNACK packet


class _RewoundReader(StreamReaderAdapter):  # type: ignore[misc]
    """A stream with the bytes that have been read from it put back."""

    def __init__(self, head: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._head = head

    async def read(self, n: int = -1) -> bytes:
        head = self._head if n < 0 else self._head[:n]
        self._head = self._head[len(head) :]
        rest: bytes = await super().read(n if n < 0 else n - len(head))
        return head + rest


class _Version3Broker(Broker):  # type: ignore[misc]
    """Refuses MQTT 5 at once.

    amqtt misreads such a request and waits for more of it. A client then loses ten seconds before it
    falls back to MQTT 3.1.1.
    """

    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        with closing(writer):
            try:
                async with asyncio.timeout(CONNECT_TIMEOUT_S):
                    head = await reader.readuntil(PROTOCOL_NAME) + await reader.readexactly(1)
            except (OSError, EOFError, asyncio.LimitOverrunError):
                return
            if head[-1] == 5:
                writer.write(VERSION_REFUSED)
            else:
                streams = _RewoundReader(head, reader), StreamWriterAdapter(writer)
                await self.external_connected(*streams, listener_name)


def free_address() -> str:
    """A loopback HOST:PORT on which nothing listens at the moment."""
    with socket.socket() as listener:
        listener.bind((LOOPBACK, 0))
        return f"{LOOPBACK}:{listener.getsockname()[1]}"


def _ignore_disconnects(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """An exception handler for the event loop that hides the errors of closed connections."""
    error = context.get("exception")
    # Python 3.11 reports a connection's handler as failed if it is cancelled on the way out.
    if not (
        isinstance(error, asyncio.CancelledError) or ("transport" in context and isinstance(error, OSError))
    ):
        loop.default_exception_handler(context)


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[str]:
    """Runs an anonymous broker on a free loopback port, and yields its URL."""
    # A client that hangs up is no error here, but amqtt logs it as one.
    asyncio.get_running_loop().set_exception_handler(_ignore_disconnects)
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    address = free_address()
    broker = _Version3Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": address}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()
