"""What the core remembers.

Records are immutable, so a shallow copy of the state is a snapshot. They are stored as they are:
a new field needs a default, and a renamed one a line in the store's `STORED_NAMES`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from dispatcher.state.backoff import Backoff
from dispatcher.state.charging import ChargeMeter, ChargeOrder, PowerClaim, PowerSums
from dispatcher.state.copying import replace
from dispatcher.state.crane_status import WaitCause
from dispatcher.state.effects import Command, TaskState
from dispatcher.state.events import RechargeKind, VehicleStatus
from dispatcher.state.life_cycles import COMMAND_TRANSITIONS, Progress
from dispatcher.state.vehicle_types import Specification
from dispatcher.state.ways import ReleasedWay
from solver.model.plan import Stop
from solver.model.prices import Prices
from solver.model.problem import Task
from solver.model.sequences import SeqCount

NO_READING_S = 120.0
TAPER_FROM = 0.9  # above this charge, a battery may be set to take no more


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskRecord:
    """A task and how far it has got. `life_cycles` has the statuses that it can go through."""

    id: str
    task: Task | None  # None: a cancel came first, and the task has not arrived
    rev: int = 0
    status: TaskState = "accepted"
    since: float  # when it got this status or revision
    vehicle: str | None = None
    reason: str | None = None
    cancelling: bool = False  # a cancel waits for its vehicle to give it up
    pinned: str | None = None  # the only vehicle that may take it
    failures: int = 0  # attempts to pick it up that failed
    recalls: int = 0  # how often a plan has taken it from a vehicle
    offered: float = 0.0  # when it first arrived
    number: int = 0  # in its queue, by arrival
    vessel: int = 0  # in its queue, see `SeqCount`
    failed_by: tuple[str, ...] = ()  # the latest vehicles that failed or stalled before picking it up
    stalls: int = 0  # how often the watchdog has taken it from a vehicle
    first_failed_at: float | None = None
    retry_at: float | None = None  # it has failed so often that other tasks go first until then
    explained_at: float | None = None  # when its sender was last told why it is overdue
    offered_origin: str | None = None  # the sender's `from`, if an operator has changed it
    kind: Literal["task"] = "task"

    def without_failures(self) -> "TaskRecord":
        return replace(self, failures=0, failed_by=(), stalls=0, first_failed_at=None, retry_at=None)

    @property
    def finished(self) -> bool:
        return self.status in ("done", "cancelled")


@dataclass(frozen=True, slots=True)
class LastProgress:
    """The latest report that showed a vehicle moving or charging. Later ones are compared with it."""

    at: float
    location: str
    soc: float
    position: tuple[float, float] | None


@dataclass(frozen=True, slots=True, kw_only=True)
class ActiveCommand:
    """An issued command and its progress. It is kept after it has ended."""

    command: Command
    progress: Progress = "sent"
    sent_at: float  # when it or its recall was last sent, or when it ended
    # Where, when and how full the vehicle was as the present leg began.
    leg_from: str
    leg_at: float
    leg_soc: float
    loaded_time: float | None = None  # by the vehicle's clock
    recall: Command | None = None  # the cancel that was sent after it
    arrived_at: float | None = None  # when it was first reported at the end of its task's present leg
    pickup_wait_s: float = 0.0  # how long other vehicles kept it from its pick-up
    pick_released: bool = False  # see `PickReleased`
    last_progress: LastProgress | None = None
    resumed_at: float = 0.0  # the end of its vehicle's latest fault, silence, stall or wait for others
    stalled: bool = False  # the watchdog has found no progress, and none has come since
    unmapped_task: Task | None = None  # in place of the command's, if its location has left the layout

    @property
    def drove_to_pickup(self) -> bool:
        return (
            self.progress != "loaded" and self.arrived_at is not None and self.arrived_at > self.command.time
        )

    @property
    def target(self) -> str | None:
        """Where the present leg ends."""
        if (task := self.command.task) is None:
            return self.command.location
        return task.destination if self.progress == "loaded" else task.origin

    @property
    def live(self) -> bool:
        """Whether the command has not ended yet."""
        return bool(COMMAND_TRANSITIONS[self.progress])

    @property
    def binding(self) -> bool:
        """Whether the vehicle must end it before it can take another."""
        return self.live and (self.command.type in ("dispatch", "swap") or self.recall is not None)


@dataclass(frozen=True, slots=True)
class Drain:
    """Exponentially weighted sums over a vehicle's legs, from which its energy use is estimated."""

    expected_kwh: float = 0.0
    used_kwh: float = 0.0
    error_kwh: float = 0.0


@dataclass(frozen=True, slots=True)
class DoubtedReading:
    """A charge reading that is too far from the one before to be believed on its own."""

    soc: float
    time: float  # by the vehicle's clock
    heard_at: float


@dataclass(frozen=True, slots=True, kw_only=True)
class VehicleRecord:
    """What is known of a vehicle: its last report, and its commands."""

    id: str
    location: str
    soc: float
    status: VehicleStatus | Literal["silent"]
    heard_at: float  # when it last reported, by the dispatcher's clock
    state_time: float  # the time of its newest state, by its own clock
    soc_time: float
    stale_time: float | None = None  # the time of the last state that was dropped as old
    x: float | None = None
    y: float | None = None
    charging: bool | None = None
    seq: int = 0  # the highest that it has been sent, or has named
    latest_command: ActiveCommand | None = None  # live or ended
    abandoned: ActiveCommand | None = None  # a dispatch that it seemed to have missed or forgotten
    resting_until: float | None = None  # it gets no task until then, because it failed one
    failures_in_a_row: int = 0  # since its last delivery
    suspended_until: float | None = None  # it gets no command until then, because of those
    last_failure: str = ""
    proven_at: float | None = None  # when it was sent for the last task that it delivered
    # Its own failures to recharge, by the place, and by the way of recharging if several places failed it.
    failures_at: Mapping[str, Backoff] = field(default_factory=dict)
    failures_to: Mapping[RechargeKind, Backoff] = field(default_factory=dict)
    withdrawn: bool = False  # taken out of service by an operator
    manual_recharge: Stop | None = None  # an operator's swap or charge; it comes before the plan
    drain: Drain = Drain()
    errors: tuple[str, ...] = ()
    unsupported: tuple[RechargeKind, ...] = ()
    handing_over: bool = False
    retired: bool = False
    manufacturer: str | None = None  # see `VehicleReported`
    enrolled_at: float = 0.0
    soc_heard_at: float | None = None  # when it last gave a reading, by the dispatcher's clock
    highest_soc: float = 0.0
    soc_confirmed: bool = False  # two readings in a row have agreed on its charge
    doubted_reading: DoubtedReading | None = None
    way: ReleasedWay | None = None  # under traffic control
    specification: Specification = field(default_factory=Specification)
    type: str | None = None  # the name of its `specification`, which is in the types of the site as it is now
    last_charge: ChargeOrder | None = None  # until it is known to have stopped
    meter: ChargeMeter | None = None
    power_claim: PowerClaim | None = None
    kind: Literal["vehicle"] = "vehicle"

    @property
    def live_command(self) -> ActiveCommand | None:
        return self.latest_command if self.latest_command and self.latest_command.live else None

    @property
    def is_loaded(self) -> bool:
        return self.latest_command is not None and self.latest_command.progress == "loaded"

    def is_at(self, location: str | None) -> bool:
        """Whether it stands at a location. Only traffic control knows when it has left one."""
        return self.location == location if self.way is None else self.way.nodes == (location,)

    def with_errors(self, reason: str) -> str:
        """A reason for an operator, with whatever the vehicle itself says is wrong."""
        return f"{reason} ({'; '.join(self.errors)})" if self.errors else reason

    @property
    def can_take_more_charge(self) -> bool:
        """Whether a charger that gives it nothing is at fault. Many batteries stop short of full."""
        return self.soc < max(TAPER_FROM, self.highest_soc - 0.02)

    @property
    def is_topped_up(self) -> bool:
        """Whether its last charge has ended with the battery as full as it is known to get."""
        last = self.latest_command
        return (
            last is not None
            and last.command.type == "charge"
            and not (last.live or self.can_take_more_charge)
        )

    @property
    def has_lost_gauge(self) -> bool:
        """Whether it goes on reporting, but without a charge that can be read."""
        return self.soc_heard_at is not None and self.heard_at - self.soc_heard_at > NO_READING_S

    @property
    def position(self) -> tuple[float, float] | None:
        return None if self.x is None or self.y is None else (self.x, self.y)

    @property
    def in_service(self) -> bool:
        """Whether it can be counted on for work, now or after its present command or a brief rest."""
        stalled = self.live_command is not None and self.live_command.stalled
        is_set_aside = self.withdrawn or self.suspended_until is not None or self.has_lost_gauge
        return self.status == "ready" and not (is_set_aside or stalled)

    @property
    def binding_command(self) -> ActiveCommand | None:
        return self.latest_command if self.latest_command and self.latest_command.binding else None


@dataclass(frozen=True, slots=True)
class CycleSums:
    """Exponentially weighted sums over the logarithms of a crane's or a block's cycles."""

    count: float = 0.0
    measured: float = 0.0  # the part of `count` for which a waiting vehicle showed the whole cycle
    logs: float = 0.0
    squares: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class LocationRecord:
    """How a location differs from its configuration. A field that is None does not differ."""

    id: str
    time: float | None = None
    in_service: bool = True
    bays: int | None = None
    chargers: int | None = None
    batteries_ready_at: tuple[float, ...] | None = None
    swaps_ended_at: tuple[float, ...] = ()  # the end of the latest swap in each bay
    ready_at: float | None = None  # it does no hand-over before then
    handover_at: float | None = None  # the start of its latest hand-over
    cycles: CycleSums = CycleSums()
    unserved_task: str | None = None  # it seems to have stopped, and this task's vehicle waits there
    served_arrival: float | None = None  # when the vehicle of its latest hand-over had arrived
    recharges: Backoff = field(default_factory=Backoff)  # failed swaps or charges
    pickups: Backoff = field(default_factory=Backoff)  # tasks that no vehicle could load
    power: PowerSums = field(default_factory=PowerSums)
    kind: Literal["location"] = "location"


@dataclass(frozen=True, slots=True, kw_only=True)
class QueueRecord:
    """What a crane queue has done so far."""

    id: str
    crane: str
    moves: int = 0
    starts: tuple[float, ...] = ()  # of its latest hand-overs
    offers: int = 0
    count: SeqCount = field(default_factory=SeqCount)
    wait_s: Mapping[WaitCause, float] = field(default_factory=dict)
    other_order: bool = False  # the crane did not take the task that seemed next, see `queue_order`
    doubted_at: float | None = None  # when `other_order` last changed, until the next hand-over
    confirmed_at: float | None = None  # the dispatch of the last task that it took against the opposite guess
    changed_at: float = 0.0  # when a task last joined it or passed its crane
    kind: Literal["queue"] = "queue"


@dataclass(frozen=True, slots=True, kw_only=True)
class LaneRecord:
    """The last report of whether a lane is open."""

    origin: str
    destination: str
    time: float
    open: bool


@dataclass(frozen=True, slots=True)
class Timing:
    """Exponentially weighted sums over loaded legs, for a least-squares fit.

    The fit is: seconds taken = travel time factor * driving + hand-over factor * handling.
    """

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


@dataclass(frozen=True, slots=True, kw_only=True)
class GridRecord:
    """What has been reported of the grid. Each time is that of the report, by its sender's clock."""

    limit_kw: float | None = None
    limit_time: float | None = None
    prices: Prices = ()
    prices_time: float | None = None
    kind: Literal["grid"] = "grid"


@dataclass(frozen=True, slots=True)
class Forgotten:
    """The removal of a finished task from the state, once it is older than `remember_s`."""

    task_id: str
    kind: Literal["forgotten"] = "forgotten"


@dataclass(frozen=True, slots=True)
class QueueForgotten:
    """The removal of a queue that has had no task for `remember_s`."""

    queue: str
    kind: Literal["queue_forgotten"] = "queue_forgotten"


# The changes that are written to the store.
Change = (
    TaskRecord
    | VehicleRecord
    | LocationRecord
    | QueueRecord
    | TerminalRecord
    | GridRecord
    | Forgotten
    | QueueForgotten
)
