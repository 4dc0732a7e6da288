"""Limits how often something may happen."""

import time


class TokenBucket:
    """Allows `burst` at once, and `per_second` after that."""

    def __init__(self, burst: float, per_second: float) -> None:
        self._burst, self._per_second = burst, per_second
        self._tokens, self._counted_at = burst, time.monotonic()

    def admits(self) -> bool:
        """Takes a token if there is one."""
        now = time.monotonic()
        self._tokens = min(self._burst, self._tokens + self._per_second * (now - self._counted_at))
        self._counted_at = now
        if self._tokens < 1:
            return False
        self._tokens -= 1
        return True
