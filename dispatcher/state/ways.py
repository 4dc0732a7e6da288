"""What traffic control remembers: the way that is released to each vehicle, and the way that is planned."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True, kw_only=True)
class ReleasedWay:
    """The nodes that a vehicle occupies: the last one that it reached, and then those released to it."""

    nodes: tuple[str, ...]
    step: int  # the number of the first
    since: float  # when it reached the first or, if it stood there, was released from it
    confirmed: int | None = None  # the highest number that the vehicle has shown that it knows
    sent_at: float = 0.0
    abandoned: tuple[str, ...] = ()  # a way that it has left, and on which it may yet drive

    @property
    def last_step(self) -> int:
        return self.step + len(self.nodes) - 1

    @property
    def is_standing(self) -> bool:
        return len(self.nodes) == 1


@dataclass(frozen=True, slots=True, kw_only=True)
class PlannedWay:
    """How a vehicle is to go on beyond its released way. It may stay at the end for as long as it likes."""

    nodes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class TrafficPlan:
    """All that traffic control can work out again from the released ways."""

    ways: Mapping[str, PlannedWay] = field(default_factory=dict)  # by vehicle
