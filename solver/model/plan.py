"""The solver's answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

StopKind = Literal["task", "swap", "charge"]


@dataclass(frozen=True, slots=True)
class Stop:
    """A decision: a task to carry, a station to swap at, or a block to charge at."""

    kind: StopKind
    id: str
    until_soc: float | None = None  # of a charge


Routes = Mapping[str, Sequence[Stop]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Visit:
    """A stop with the times and charge levels that follow from it."""

    stop: Stop
    leave: float  # when the vehicle is free to set off for it
    arrive: float
    start: float  # after any wait for the window, a bay or a battery
    end: float
    soc_on_arrival: float
    soc_after: float
    delay_s: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class CostBreakdown:
    """`avoidable` is `total` less the price of the loaded energy, which no plan can change."""

    total: float
    avoidable: float
    empty_kwh: float
    loaded_kwh: float
    charged_kwh: float
    delay_s: float
    swaps: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Statistics:
    seconds: float = 0.0
    iterations: int = 0
    operator_weights: Mapping[str, float] = field(default_factory=dict)
    progress: tuple[tuple[float, float], ...] = ()  # (seconds, avoidable cost) of the best plan so far


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    visits: Mapping[str, tuple[Visit, ...]]  # of every vehicle, in order
    cost: CostBreakdown
    unserved: Mapping[str, str] = field(default_factory=dict)  # task: why not
    lower_bound: float = 0.0  # on the avoidable cost of serving the same tasks
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def routes(self) -> dict[str, tuple[Stop, ...]]:
        return {vehicle: tuple(visit.stop for visit in visits) for vehicle, visits in self.visits.items()}
