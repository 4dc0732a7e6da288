"""What vehicles share: cranes, blocks, bays, spare batteries and chargers."""

import heapq
import math
from collections.abc import Iterable


class Resource(list[float]):
    """When each of its servers is free, as a heap. Vehicles are served in the order in which they ask.

    How long a server is held is up to the caller, since that may depend on the task and on the vehicle.
    """

    def __init__(self, free_at: Iterable[float]) -> None:
        super().__init__(sorted(free_at))

    @property
    def free_at(self) -> float:
        """When the next server is free; infinity if there is none."""
        return self[0] if self else math.inf

    def hold(self, until: float) -> None:
        heapq.heapreplace(self, until)


def expected_start(arrival: float, ready: float, spread_s: float) -> float:
    """The later of two times, plus what chance adds when they are close: `spread_s` if they are equal.

    This soft maximum makes a vehicle that is early worth more than one that is just in time.
    """
    later, half_gap = max(arrival, ready), abs(arrival - ready) / 2
    if spread_s == 0:
        return later
    return later + spread_s**2 / (math.sqrt(half_gap**2 + spread_s**2) + half_gap)
