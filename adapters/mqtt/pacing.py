"""Limits the rate of publications, so that a flood of task receipts is spread over time.

A broker confirms them as fast as they come, and then drops those that a slower subscriber has no room for.
"""

import asyncio
from collections.abc import Callable

from dispatcher.service.token_bucket import TokenBucket

BURST = 500  # half of Mosquitto's default queue
PER_SECOND = 1_500
PAUSE_S = 0.01


class Pacer:
    """Allows `BURST` messages at once, and `PER_SECOND` after that."""

    def __init__(self, resume: Callable[[], None]) -> None:
        self._resume = resume
        self._bucket = TokenBucket(BURST, PER_SECOND)
        self._pausing = False

    def admits(self) -> bool:
        """Takes a token if there is one. After a False, `resume` is called when it is worth asking again."""
        if self._bucket.admits():
            return True
        if not self._pausing:
            self._pausing = True
            asyncio.get_running_loop().call_later(PAUSE_S, self._end_pause)
        return False

    def _end_pause(self) -> None:
        self._pausing = False
        self._resume()
