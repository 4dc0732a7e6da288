"""What stays the same from one plan to the next: the layout, the vehicle type, the rules and the prices."""

from dataclasses import dataclass
from typing import Literal

LocationKind = Literal["quay", "yard", "swap"]
EnergyMode = Literal["hybrid", "swap", "charge"]


@dataclass(frozen=True, slots=True)
class Location:
    """A crane, a yard block or a swap station. A count of None means unlimited."""

    id: str
    kind: LocationKind
    x: float
    y: float
    bays: int | None = None  # of a station; 0 closes it
    batteries: int | None = None  # charged spares that a station holds
    recharge_s: float = 0.0  # until a battery handed in is a charged spare again
    chargers: int | None = None  # charging positions of a block


@dataclass(frozen=True, slots=True)
class Junction:
    """A point of the lane graph where no vehicle has business."""

    id: str
    x: float
    y: float


@dataclass(frozen=True, slots=True)
class Lane:
    """A one-way road between two locations or junctions."""

    origin: str
    destination: str
    length_m: float | None = None  # None: the straight line
    speed_limit_mps: float | None = None


@dataclass(frozen=True, slots=True)
class Terminal:
    """Distances come from `lanes`, else from `distance_m` (None: unreachable), else they are Manhattan."""

    locations: tuple[Location, ...]
    distance_m: tuple[tuple[float | None, ...], ...] | None = None
    junctions: tuple[Junction, ...] = ()
    lanes: tuple[Lane, ...] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Fleet:
    """The vehicle type. The defaults are the realistic profile."""

    mass_kg: float = 29_000.0
    battery_kwh: float = 300.0
    speed_empty_mps: float = 3.0
    speed_loaded_mps: float = 3.0
    alpha: float = 0.25
    beta: float = 5.0
    motor_factor: float = 1.25
    discharge_factor: float = 1.11


@dataclass(frozen=True, slots=True, kw_only=True)
class Energy:
    """How vehicles are fed. Thresholds are fractions of the battery."""

    mode: EnergyMode = "hybrid"
    charge_kw: float = 288.0
    charge_before_leaving: bool = False
    swap_s: float = 300.0
    must_swap_below: float = 0.4
    may_swap_below: float = 0.4
    reserve: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Costs:
    energy_per_kwh: float = 0.8
    delay_per_s: float = 0.2
    per_swap: float = 0.0


@dataclass(frozen=True, slots=True)
class Site:
    terminal: Terminal
    fleet: Fleet = Fleet()
    energy: Energy = Energy()
    costs: Costs = Costs()
