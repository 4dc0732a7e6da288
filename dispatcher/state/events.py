"""Everything that can happen to the core. Each has a `kind`, so that a journal can tell them apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from dispatcher.state.energy_status import EnergyPlan
from solver.model.plan import Stop
from solver.model.problem import Task

VehicleStatus = Literal["ready", "fault", "manual", "offline"]
CommandStatus = Literal["accepted", "loaded", "done", "cancelled", "failed"]
RechargeKind = Literal["swap", "charge"]


@dataclass(frozen=True, slots=True)
class TaskOffered:
    """A new task, a repeat or a revision. Its fields are valid and its locations known."""

    task: Task
    rev: int = 0
    kind: Literal["task"] = "task"


@dataclass(frozen=True, slots=True)
class TaskCancelled:
    """The terminal system withdraws a task."""

    task_id: str
    kind: Literal["cancel"] = "cancel"


@dataclass(frozen=True, slots=True, kw_only=True)
class VehicleReported:
    """A vehicle's state. `time` is by its own clock.

    A field that is None was left out or could not be read. A last will has the status alone.
    """

    vehicle: str
    status: VehicleStatus | None
    time: float | None = None
    location: str | None = None
    soc: float | None = None
    command_id: str | None = None
    command_status: CommandStatus | None = None
    x: float | None = None
    y: float | None = None
    charging: bool | None = None
    kind: Literal["vehicle"] = "vehicle"
    command_unknown: bool = False  # the report says nothing of its command, which is not to have forgotten it
    may_be_loaded: bool = False  # its dispatch has ended, and it cannot tell whether it took the container
    handing_over: bool = False  # it says that its pick-up or drop is under way
    errors: tuple[str, ...] = ()  # what the vehicle says is wrong, as text for an operator
    unsupported: tuple[RechargeKind, ...] = ()  # the ways of recharging that it is not built for
    manufacturer: str | None = None  # tells apart VDA 5050 vehicles that share a serial number
    node: str | None = None  # the last location or junction that it reached
    step: int | None = None  # the number of that node in its route
    released: int | None = None  # the highest number that it knows
    type: str | None = None  # a name in `fleet.types`, or "" for the plain fleet; None leaves it as it was
    # What its factsheet says. Each counts only where it is less than its type's. None leaves it as it was.
    max_load_kg: float | None = None
    max_speed_mps: float | None = None


@dataclass(frozen=True, slots=True)
class PickReleased:
    """A vehicle is about to be allowed a pick-up that it would also make while out of reach.

    From then on, only the vehicle's own word or an operator can give the task to another.
    """

    vehicle: str
    command_id: str
    kind: Literal["pick_released"] = "pick_released"


@dataclass(frozen=True, slots=True)
class BatteryReported:
    """A vehicle's charge alone. `time` is by its own clock."""

    vehicle: str
    time: float
    soc: float
    kind: Literal["battery"] = "battery"


@dataclass(frozen=True, slots=True, kw_only=True)
class LocationReported:
    """The state of a station, a block or a crane. None leaves a field as it was."""

    location: str
    time: float
    in_service: bool | None = None
    bays: int | None = None
    batteries_ready: int | None = None
    chargers: int | None = None
    ready_at: float | None = None  # a crane or block does no hand-over before then
    kind: Literal["location"] = "location"


@dataclass(frozen=True, slots=True, kw_only=True)
class LaneReported:
    """A lane closes or opens."""

    origin: str
    destination: str
    time: float
    open: bool
    kind: Literal["lane"] = "lane"


@dataclass(frozen=True, slots=True, kw_only=True)
class GridReported:
    """The state of the grid connection. None leaves a field as it was."""

    time: float
    limit_kw: float | None = None
    # Each price with the time from which it holds, in order. They replace the known ones from the first on.
    prices: tuple[tuple[float, float], ...] | None = None
    kind: Literal["grid"] = "grid"


OverrideAction = Literal[
    "pause",
    "resume",
    "withdraw",  # vehicle: out of service once it has put down what it carries
    "restore",  # vehicle or location: undoes `withdraw`, `retire` and any suspension
    "retire",  # vehicle: it leaves the fleet, and its reports are ignored
    "swap",  # vehicle, and optionally location
    "charge",  # vehicle, and optionally location
    "pin",  # task and vehicle
    "unpin",  # task
    "release",  # task: taken from its vehicle without waiting for an answer; held if it is on board
    "cancel",  # task
    "complete",  # a held task has been delivered by other means
    "requeue",  # a held task is to be fetched again, from `location` if one is given
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Override:
    """An operator's instruction. The core answers with a Refusal if it cannot carry it out."""

    action: OverrideAction
    task_id: str | None = None
    vehicle: str | None = None
    location: str | None = None
    kind: Literal["override"] = "override"


@dataclass(frozen=True, slots=True)
class PlannedMove:
    """What a plan expects of a task in a crane queue."""

    vehicle: str
    pickup: float  # the start of its pick-up
    at_crane: float
    wanted_at: float | None  # for a task that its crane paces: its vehicle need not be at the pick-up sooner


@dataclass(frozen=True, slots=True)
class Planned:
    """The result of a search, which events may have overtaken."""

    routes: Mapping[str, tuple[Stop, ...]]
    unserved: Mapping[str, str] = field(default_factory=dict)
    recalls: tuple[str, ...] = ()  # tasks whose vehicles are needed elsewhere
    kind: Literal["planned"] = "planned"
    moves: Mapping[str, PlannedMove] = field(default_factory=dict)  # by task
    energy: EnergyPlan | None = None  # only now and then


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed, so every vehicle is reviewed."""

    kind: Literal["tick"] = "tick"


@dataclass(frozen=True, slots=True)
class ReleasesDue:
    """Vehicles have moved or got commands, and traffic control should not wait for the next tick."""

    kind: Literal["releases_due"] = "releases_due"


@dataclass(frozen=True, slots=True)
class Connected:
    """The dispatcher can hear again, after a start or an outage: silence counts from now."""

    kind: Literal["connected"] = "connected"


Event = (
    TaskOffered
    | TaskCancelled
    | VehicleReported
    | PickReleased
    | BatteryReported
    | LocationReported
    | LaneReported
    | GridReported
    | Override
    | Planned
    | Tick
    | ReleasesDue
    | Connected
)
