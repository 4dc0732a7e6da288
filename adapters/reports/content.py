"""What a report shows, whether of a plan or of a simulated shift."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Literal

SpanKind = Literal["empty", "wait", "task", "swap", "charge"]
Curve = Sequence[tuple[float, float]]
TextTable = Sequence[Sequence[str]]  # the titles, and then the rows


@dataclass(frozen=True, slots=True)
class Span:
    """One bar on a vehicle's timeline."""

    kind: SpanKind
    start: float
    end: float
    label: str = ""
    late_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Comparison:
    """A table that compares plans or policies, with one column for each."""

    columns: Sequence[str]
    rows: Mapping[str, Sequence[float]]  # for each measure, a value for each column


@dataclass(frozen=True, slots=True, kw_only=True)
class GridCurves:
    """A shift's power and energy, in the steps between `times`."""

    times: Sequence[float]
    # For each step.
    power_kw: Sequence[float]  # the highest in it
    limit_kw: Sequence[float]  # infinite if there is none
    price: Sequence[float]
    # For each time.
    stored_kwh: Sequence[float]
    paid: Sequence[float]
    capacity_kwh: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """Everything on one report page."""

    title: str
    subtitle: str
    figures: Mapping[str, str]
    timeline: Mapping[str, Sequence[Span]]  # by vehicle
    charge: Mapping[str, Curve]  # (time, soc) by vehicle
    grid: GridCurves | None = None
    convergence: Curve = ()  # (seconds, avoidable cost)
    comparison: Comparison | None = None
    queues: TextTable = ()
    unserved: Mapping[str, str] = field(default_factory=dict)
    zone: tzinfo = UTC  # in which calendar times are shown
