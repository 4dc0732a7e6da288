"""What traffic control remembers: the way that is released to each vehicle, and the way that is planned."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Purpose = Literal[
    "none",  # it has no command, and may wait wherever it is in nobody's way
    "stop",  # its command is recalled, which it confirms once it stands
    "approach",  # its target is a crane whose positions are for earlier tasks
    "wait",  # at its target it will charge, park, or wait for its turn
    "work",  # at its target it will be served, and is not moved until then
    "immobile",
]


@dataclass(frozen=True, slots=True)
class Goal:
    """What a vehicle's command asks of traffic control."""

    purpose: Purpose = "none"
    target: str | None = None

    @property
    def is_admitted(self) -> bool:
        """Whether the vehicle may drive all the way to its target."""
        return self.purpose in ("wait", "work")


@dataclass(frozen=True, slots=True, kw_only=True)
class ReleasedWay:
    """The nodes that a vehicle occupies: the last one that it reached, and then those released to it."""

    nodes: tuple[str, ...]
    step: int  # the number of the first
    since: float  # when it reached the first or, if it stood there, was released from it
    confirmed: int | None = None  # the highest number that the vehicle has shown that it knows
    sent_at: float = 0.0
    abandoned: tuple[str, ...] = ()  # a way that it has left, and on which it may yet drive
    # The lanes driven since the last calibration: their configured time, and the time that they took.
    configured_s: float = 0.0
    taken_s: float = 0.0

    @property
    def occupied(self) -> tuple[str, ...]:
        return (
            (*(node for node in self.abandoned if node not in self.nodes), *self.nodes)
            if self.abandoned
            else self.nodes
        )

    @property
    def last_step(self) -> int:
        return self.step + len(self.nodes) - 1

    @property
    def has_unknown_route(self) -> bool:
        """Whether the vehicle knows numbers beyond this way, as from before the store was lost."""
        return self.confirmed is not None and self.confirmed > self.last_step

    @property
    def is_standing(self) -> bool:
        return len(self.nodes) == 1

    def standing_s(self, now: float) -> float:
        return now - self.since if self.is_standing else 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class PlannedWay:
    """How a vehicle is to go on beyond its released way. It may stay at the end for as long as it likes."""

    nodes: tuple[str, ...] = ()
    departures: tuple[float, ...] = ()  # towards each node; they fix the order of the vehicles
    arrival: float = 0.0  # at the end
    goal: Goal = Goal()
    since: float = 0.0  # when it got that goal or, since then, last had a way to its target
    search_at: float = 0.0  # when to look for a better way
    make_way_at: float = 0.0  # when others may next be moved for it
    blocked_by: str | None = None  # the vehicle that it has to wait for next
    is_queueing: bool = True  # behind a vehicle that is being served, as is assumed until it is known
    is_cut_off: bool = False  # from its target, by closed lanes or immobile vehicles

    def holds_up(self, released: ReleasedWay) -> bool:
        """Whether the vehicle stands although it may drive to its target."""
        return released.is_standing and self.goal.is_admitted and self.goal.target != released.nodes[0]


@dataclass(frozen=True, slots=True)
class Congestion:
    """Exponentially weighted sums over legs: the time that the router expected, and that on empty lanes."""

    expected_s: float = 0.0
    unhindered_s: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class TrafficPlan:
    """All that traffic control can do without after a restart, since the released ways are stored."""

    time: float = 0.0
    ways: Mapping[str, PlannedWay] = field(default_factory=dict)  # by vehicle
    blocked: tuple[tuple[str, str], ...] = ()  # the lanes that an immobile vehicle has blocked for long
    congestion: Congestion = Congestion()
    lost_s: Mapping[str, float] = field(default_factory=dict)  # by node: how long vehicles were held up there
