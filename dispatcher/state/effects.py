"""Everything that the core tells the world."""

from dataclasses import dataclass
from typing import Literal

from solver.model.problem import Task

CommandType = Literal["dispatch", "charge", "swap", "park", "cancel"]
# A task's status. `TaskStatus` is the message that publishes it.
TaskState = Literal["accepted", "assigned", "loaded", "done", "cancelled", "held", "rejected"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Command:
    """An instruction to a vehicle. The comments say which types use a field."""

    vehicle: str
    id: str
    seq: int
    time: float
    type: CommandType
    task: Task | None = None  # dispatch
    rev: int = 0  # dispatch: the task's revision
    location: str | None = None  # charge, swap, park
    until_soc: float | None = None  # charge
    cancels: str | None = None  # cancel: a command's id
    may_charge: bool = True  # dispatch: whether it may charge while it waits or hands over at a block


@dataclass(frozen=True, slots=True, kw_only=True)
class Release:
    """Lets a vehicle drive along `nodes`. It has reported the first of them, whose number is `first`."""

    vehicle: str
    first: int
    nodes: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskStatus:
    """A task's status, for the terminal system."""

    id: str
    rev: int
    status: TaskState
    time: float
    vehicle: str | None = None
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class Refusal:
    """Says why the event being handled could not be used."""

    reason: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Measured:
    """What an ended command added to the shift's totals. Energy is by the model's formula."""

    empty_kwh: float = 0.0
    loaded_kwh: float = 0.0
    delay_s: float = 0.0
    crane_wait_s: float = 0.0
    moves: int = 0
    swaps: int = 0
    traffic_wait_s: float = 0.0
    charged_kwh: float = 0.0  # by the vehicles' gauges, from chargers and swaps
    bill: float = 0.0  # for `charged_kwh`, at the price of the moment


@dataclass(frozen=True, slots=True)
class ExpectedMove:
    """When a task's hand-over at its crane is expected to start, and with which vehicle."""

    id: str
    at: float
    vehicle: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class QueueForecast:
    """What is expected of a crane queue. The last one of a queue has no moves."""

    queue: str
    time: float
    moves_per_hour: float | None  # over the moves in `next`; None if there are none
    finish: float | None  # the end of the last known move; None if there is none, or the queue is blocked
    next: tuple[ExpectedMove, ...]


AlertKind = Literal[
    "vehicle_suspended",
    "vehicle_stalled",
    "recharge_failed",
    "pickups_failed",
    "tasks_overdue",
    "traffic_blocked",
    "power_limit",
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Alert:
    """Something that needs an operator. It is sent when it begins or changes, and again when it is over."""

    kind: AlertKind
    subject: str  # a vehicle or a location; empty if it concerns the whole site
    reason: str
    time: float
    active: bool = True


Effect = Command | Release | TaskStatus | Refusal | Measured | QueueForecast | Alert
