"""Helpers for the console's JSON views.

Views are built on the event loop, so they are built in short slices and cached.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import Any, TypeVar

from aiohttp import web
from pydantic_core import to_json

T = TypeVar("T")
View = dict[str, Any]

SLICE_S = 0.001


async def in_slices(items: Iterable[T]) -> AsyncIterator[T]:
    """Yields a snapshot of the items, pausing every `SLICE_S` so that the loop can handle messages."""
    pause_at = time.monotonic() + SLICE_S
    for item in list(items):
        yield item
        if time.monotonic() > pause_at:
            await asyncio.sleep(SLICE_S)
            pause_at = time.monotonic() + SLICE_S


def encode(view: View) -> bytes:
    """Serialises a view as JSON, with null for infinities and NaN."""
    return to_json(view, inf_nan_mode="null")


def respond(view: View | bytes, status: int = 200) -> web.Response:
    body = view if isinstance(view, bytes) else encode(view)
    return web.Response(body=body, status=status, content_type="application/json")


class CachedView:
    """A handler that caches a view, so that one build serves every browser until it is `fresh_s` old."""

    def __init__(self, build: Callable[[], Awaitable[View]], fresh_s: float) -> None:
        self._build = build
        self._fresh_s = fresh_s
        self._lock = asyncio.Lock()
        self._body = b""
        self._built_at = -math.inf

    async def get(self, _: web.Request) -> web.Response:
        async with self._lock:
            if time.monotonic() - self._built_at >= self._fresh_s:
                self._body = encode(await self._build())
                self._built_at = time.monotonic()
            return respond(self._body)
