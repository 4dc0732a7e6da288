"""Recognises a mistake that a sender makes again and again, so that it is not reported each time."""

import re
from collections import OrderedDict

QUIET_S = 300.0
MAX_REMEMBERED = 10_000

_NUMBER = re.compile(r"-?\d[\d.]*")


class RepeatFilter:
    """Remembers when each mistake was last reported. Reasons that differ only in numbers are one mistake."""

    def __init__(self) -> None:
        self._reported_at: OrderedDict[int, float] = OrderedDict()  # by hash, since a topic may be long

    def admits(self, topic: str, reason: str, now: float) -> bool:
        """Whether to report a mistake now. If so, it is not admitted again for `QUIET_S`."""
        mistake = hash((topic, _NUMBER.sub("", reason)))
        last = self._reported_at.get(mistake)
        if last is not None and 0 <= now - last < QUIET_S:
            return False
        self._reported_at[mistake] = now
        self._reported_at.move_to_end(mistake)
        if len(self._reported_at) > MAX_REMEMBERED:
            self._reported_at.popitem(last=False)
        return True
