"""An MQTT broker inside this process."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from amqtt.broker import Broker

from adapters.settings.daemon import LOOPBACK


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
    # amqtt logs several errors for each client that tries MQTT 5, is refused and hangs up.
    asyncio.get_running_loop().set_exception_handler(_ignore_disconnects)
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    address = free_address()
    broker = Broker(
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
