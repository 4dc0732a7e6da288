"""What the core remembers.

Records are immutable, so a shallow copy of the state is a snapshot. They are stored as they are:
a new field needs a default, and a renamed one needs a migration.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from dispatcher.state.effects import Command, TaskState
from dispatcher.state.events import CommandStatus, VehicleStatus
from solver.model.plan import Stop
from solver.model.problem import Task

Progress = Literal["sent"] | CommandStatus


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskRecord:
    id: str
    task: Task | None  # None: a cancel came first, and the task has not arrived
    rev: int = 0
    status: TaskState = "accepted"
    since: float
    vehicle: str | None = None
    reason: str | None = None
    cancelling: bool = False  # waits for its vehicle to give it up
    pinned: str | None = None
    failures: int = 0
    kind: Literal["task"] = "task"

    @property
    def finished(self) -> bool:
        return self.status in ("done", "cancelled")


@dataclass(frozen=True, slots=True, kw_only=True)
class ActiveCommand:
    """A command and how far it has got."""

    command: Command
    progress: Progress = "sent"
    sent_at: float
    # Where, when and how full the vehicle was as the present leg began.
    leg_from: str
    leg_at: float
    leg_soc: float
    loaded_time: float | None = None  # by the vehicle's clock
    recall: Command | None = None  # the cancel that chases it

    @property
    def live(self) -> bool:
        return self.progress in ("sent", "accepted", "loaded")

    @property
    def binding(self) -> bool:
        """Whether the vehicle must end it before it can take another."""
        return self.live and (self.command.type in ("dispatch", "swap") or self.recall is not None)


@dataclass(frozen=True, slots=True)
class Drain:
    """Fading sums over a vehicle's legs, from which its energy use is estimated."""

    expected_kwh: float = 0.0
    used_kwh: float = 0.0
    error_kwh: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class VehicleRecord:
    id: str
    location: str
    soc: float
    status: VehicleStatus | Literal["silent"]
    heard_at: float  # by our clock
    state_time: float  # of the newest state, by its clock
    soc_time: float
    stale_time: float | None = None  # of the last state that was dropped as old
    x: float | None = None
    y: float | None = None
    charging: bool | None = None
    seq: int = 0
    latest_command: ActiveCommand | None = None  # the latest, live or ended
    abandoned: ActiveCommand | None = None  # a dispatch that it seemed to have missed or forgotten
    resting_until: float | None = None  # after it failed a command
    withdrawn: bool = False
    manual_recharge: Stop | None = None  # an operator's swap or charge, which comes before the plan
    drain: Drain = Drain()
    kind: Literal["vehicle"] = "vehicle"

    @property
    def live_command(self) -> ActiveCommand | None:
        return self.latest_command if self.latest_command and self.latest_command.live else None

    @property
    def binding_command(self) -> ActiveCommand | None:
        return self.latest_command if self.latest_command and self.latest_command.binding else None


@dataclass(frozen=True, slots=True, kw_only=True)
class LocationRecord:
    """How a location differs from its configuration. None: it does not."""

    id: str
    time: float | None = None
    in_service: bool = True
    bays: int | None = None
    chargers: int | None = None
    batteries_ready_at: tuple[float, ...] | None = None
    swaps_ended_at: tuple[float, ...] = ()  # the latest for each bay
    kind: Literal["location"] = "location"


@dataclass(frozen=True, slots=True, kw_only=True)
class LaneRecord:
    origin: str
    destination: str
    time: float
    open: bool


@dataclass(frozen=True, slots=True)
class Timing:
    """Fading sums over loaded legs, for the fit: seconds taken = pace * driving + handover * handling."""

    driving_squared: float = 0.0
    driving_handling: float = 0.0
    handling_squared: float = 0.0
    driving_taken: float = 0.0
    handling_taken: float = 0.0
    error_squared: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class TerminalRecord:
    """What holds for the terminal as a whole."""

    paused: bool = False
    lanes: tuple[LaneRecord, ...] = ()
    timing: Timing = Timing()
    kind: Literal["terminal"] = "terminal"


@dataclass(frozen=True, slots=True)
class Forgotten:
    """A finished task has passed out of memory."""

    task_id: str
    kind: Literal["forgotten"] = "forgotten"


Change = TaskRecord | VehicleRecord | LocationRecord | TerminalRecord | Forgotten


@dataclass(slots=True)
class State:
    """All that the core knows: the same state and events give the same effects."""

    now: float = 0.0
    tasks: dict[str, TaskRecord] = field(default_factory=dict)
    vehicles: dict[str, VehicleRecord] = field(default_factory=dict)
    locations: dict[str, LocationRecord] = field(default_factory=dict)
    terminal: TerminalRecord = TerminalRecord()
    # The standing plan is no Change: after a crash it is only a warm start.
    routes: dict[str, tuple[Stop, ...]] = field(default_factory=dict)
    unserved: Mapping[str, str] = field(default_factory=dict)
    planned_at: float | None = None
    review_at: dict[str, float] = field(default_factory=dict)  # until when a vehicle needs no new look

    def apply(self, change: Change) -> None:
        match change:
            case TaskRecord():
                self.tasks[change.id] = change
            case VehicleRecord():
                self.vehicles[change.id] = change
            case LocationRecord():
                self.locations[change.id] = change
            case TerminalRecord():
                self.terminal = change
            case Forgotten():
                self.tasks.pop(change.task_id, None)

    def snapshot(self) -> "State":
        """A copy that later events leave alone, cheap enough to take on the event loop."""
        return State(
            now=self.now,
            tasks=dict(self.tasks),
            vehicles=dict(self.vehicles),
            locations=dict(self.locations),
            terminal=self.terminal,
            routes=dict(self.routes),
            unserved=self.unserved,
            planned_at=self.planned_at,
            review_at=dict(self.review_at),
        )
