"""Each crane's moves and waiting since the process started."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from dispatcher.state.crane_status import CraneStatus


class CraneTotals:
    """Adds up by crane what the core counts by queue.

    The core's totals are stored, and end with their queue. A counter must start at 0 and never fall.
    """

    def __init__(self) -> None:
        self.moves: Counter[str] = Counter()
        self.wait_s: defaultdict[tuple[str, str], float] = defaultdict(float)  # by crane and cause
        self._counted: dict[str, CraneStatus] = {}

    def start_from(self, statuses: Sequence[CraneStatus]) -> None:
        """Takes these totals as counted already."""
        self._counted = {status.queue: status for status in statuses}

    def add(self, statuses: Sequence[CraneStatus]) -> None:
        """Counts what each queue has done since the last call."""
        for status in statuses:
            before = self._counted.get(status.queue)
            if before and status.moves < before.moves:  # the name is in use again
                before = None
            self.moves[status.crane] += status.moves - (before.moves if before else 0)
            for cause, seconds in status.wait_s.items():
                more_s = seconds - (before.wait_s.get(cause, 0.0) if before else 0.0)
                self.wait_s[status.crane, cause] += max(0.0, more_s)
        self.start_from(statuses)
