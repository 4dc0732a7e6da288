"""The question put to the solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from solver.model.site import Site


@dataclass(frozen=True, slots=True)
class Task:
    """One container move. `earliest` and `latest` both bound the start of the pick-up."""

    id: str
    origin: str
    destination: str
    earliest: float
    latest: float
    weight_kg: float
    pickup_s: float
    drop_s: float
    delay_per_s: float | None = None  # None: the site's price
    # Crane order. The dispatcher turns it into times; the solver does not read it.
    queue: str | None = None
    seq: int | None = None


@dataclass(frozen=True, slots=True)
class Vehicle:
    """Where, when and how full a vehicle is once it is free."""

    id: str
    location: str
    soc: float
    ready: float = 0.0
    drain: float = 1.0  # what its battery loses for each kWh of the formula; costs stay by the formula


@dataclass(frozen=True, slots=True, kw_only=True)
class Outlook:
    """What a live shift knows beyond a static instance. The defaults change nothing."""

    pace: float = 1.0  # multiplies every travel time
    # What each kWh left at the end of a route is worth. Above 0, a route may end with a swap.
    kwh_value: float = 0.0
    end_cost: Mapping[str, float] = field(default_factory=dict)  # of ending a route at a location
    # For a station: when each of its bays is next free.
    bays_free_at: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    # For a station with a limited stock: when each spare battery is charged.
    batteries_ready_at: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    pinned: Mapping[str, str] = field(default_factory=dict)  # task: the only vehicle that may take it


@dataclass(frozen=True, slots=True)
class Problem:
    site: Site
    vehicles: tuple[Vehicle, ...]
    tasks: tuple[Task, ...]
    outlook: Outlook = field(default_factory=Outlook)
