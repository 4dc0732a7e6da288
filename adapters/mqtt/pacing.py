"""Limits the rate of publications, so that a flood of task receipts is spread over time.

A broker confirms them as fast as they come, and then drops those that a slower subscriber has no room for.
"""

import asyncio
import time
from collections.abc import Callable

BURST = 500  # half of Mosquitto's default queue
PER_SECOND = 1_500
PAUSE_S = 0.01


class Pacer:
    """A token bucket that allows `BURST` messages at once, and `PER_SECOND` after that."""

    def __init__(self, resume: Callable[[], None]) -> None:
        self._resume = resume
        self._tokens = float(BURST)
        self._counted_at = time.monotonic()
        self._pausing = False

    def admits(self) -> bool:
        """Takes a token if there is one. After a False, `resume` is called when it is worth asking again."""
        now = time.monotonic()
        self._tokens = min(BURST, self._tokens + PER_SECOND * (now - self._counted_at))
        self._counted_at = now
        if self._tokens >= 1:
            self._tokens -= 1
            return True
        if not self._pausing:
            self._pausing = True
            asyncio.get_running_loop().call_later(PAUSE_S, self._end_pause)
        return False

    def _end_pause(self) -> None:
        self._pausing = False
        self._resume()
