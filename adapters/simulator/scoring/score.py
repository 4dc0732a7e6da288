"""The result of a simulated shift, as measured by the simulator and not by the dispatcher."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from adapters.reports.content import GridCurves
from dispatcher.state.crane_status import WaitCause

Activity = Literal["empty", "wait", "loaded", "charge", "queue", "swap", "fault"]

MOST_IN_VAIN = 5  # how often one command may be ordered to no effect
REASSIGN_WITHIN_S = 120.0  # after the forecast of a stuck vehicle has run out


@dataclass(frozen=True, slots=True)
class ActivitySpan:
    """A period in which a vehicle did one thing: one bar of its timeline."""

    activity: Activity
    label: str  # a task or a location
    start: float
    end: float
    soc: float  # at its end
    late_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Stall:
    """A task whose unloaded vehicle was stuck. The times are from when its pick-up should have ended."""

    task: str
    vehicle: str
    recalled_s: float  # until it was taken from that vehicle
    waited_s: float  # until another was sent, or the wait ended otherwise
    no_vehicle_free: bool  # it waited too long, but was recalled in time and no other could be sent


@dataclass(slots=True)
class CraneScore:
    """The work of one crane that has a cycle."""

    moves: int = 0
    finish_s: float = 0.0  # from the start of the shift to the end of its last hand-over
    wait_s: dict[WaitCause, float] = field(default_factory=lambda: dict.fromkeys(get_args(WaitCause), 0.0))

    @property
    def moves_per_hour(self) -> float:
        return _per_hour(self.moves, self.finish_s)


@dataclass(slots=True, kw_only=True)
class Score:
    """The costs, KPIs and faults of one simulated shift.

    Energy is counted by the configured formula, even if the shift's conditions drain batteries faster.
    """

    look_ahead_s: float | None = None  # that a baseline rule ran with
    rule_settings: dict[str, float] | None = None  # that a rule ran with, if it has any
    # For a scenario with traffic control: whether it was played so, or vehicles passed through each other.
    traffic: Literal["controlled", "ghosts"] | None = None
    tasks: int = 0
    done: int = 0
    cancelled: int = 0
    empty_cost: float = 0.0
    delay_cost: float = 0.0
    swap_cost: float = 0.0
    loaded_cost: float = 0.0
    empty_kwh: float = 0.0
    loaded_kwh: float = 0.0
    delay_s: float = 0.0
    late_tasks: int = 0
    swaps: int = 0
    swap_queue_s: float = 0.0
    crane_wait_s: float = 0.0
    moves_per_hour: float = 0.0
    lowest_soc: float = 1.0
    charged_kwh: float = 0.0  # from chargers and swaps
    peak_kw: float = 0.0
    over_limit_s: float = 0.0
    bill: float | None = None  # for a shift with prices or a limit
    least_bill: float | None = None  # likewise, unless the limit is too low to buy back what was used
    overloaded: int = 0  # dispatches over a vehicle's load limit; each is also a breach
    breakdowns: int = 0
    recalls: int = 0
    conflicts: int = 0  # each is also a breach
    traffic_wait_s: float = 0.0  # for which vehicles stood short of their command's place, with no release
    deadlock: bool = False
    traffic_deadlock: list[str] = field(default_factory=list)  # the vehicles that were never released
    flat: list[str] = field(default_factory=list)  # the vehicles whose battery ran flat
    done_twice: list[str] = field(default_factory=list)  # task ids
    never_done: list[str] = field(default_factory=list)
    breaches: list[str] = field(default_factory=list)  # violations of the protocol or the swap rules
    fetched_twice: list[str] = field(default_factory=list)  # task ids
    held: list[str] = field(default_factory=list)  # to the end, and for a true reason
    false_holds: list[str] = field(default_factory=list)
    unexplained: list[str] = field(default_factory=list)  # tasks that were overdue with no reason published
    in_vain: dict[str, int] = field(default_factory=dict)  # by order, such as "T1 to AGV2" or "swap at SW1"
    stalls: list[Stall] = field(default_factory=list)
    alerts: dict[str, int] = field(default_factory=dict)  # how many began, by kind
    false_alarms: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # those of equipment that were drawn for the shift
    cranes: dict[str, CraneScore] = field(default_factory=dict)  # those with a cycle, by location
    timeline: dict[str, list[ActivitySpan]] = field(default_factory=dict, repr=False)  # by vehicle
    curves: GridCurves | None = field(default=None, repr=False)  # if there is a bill

    @property
    def avoidable(self) -> float:
        """The cost that dispatching can influence: all but that of driving loaded."""
        return self.empty_cost + self.delay_cost + self.swap_cost

    @property
    def crane_moves_per_hour(self) -> float:
        """The moves of the cranes with a cycle, over the sum of the times that they took."""
        cranes = self.cranes.values()
        return _per_hour(sum(c.moves for c in cranes), sum(c.finish_s for c in cranes))

    @property
    def ceiling(self) -> float:
        """What `crane_moves_per_hour` would be, with the same cycles, if no crane had ever waited."""
        cranes = self.cranes.values()
        working_s = sum(c.finish_s - sum(c.wait_s.values()) for c in cranes)
        return _per_hour(sum(c.moves for c in cranes), working_s)

    @property
    def crane_waiting(self) -> float:
        """The share of their time for which the cranes with a cycle waited."""
        cranes = self.cranes.values()
        total_s = sum(c.finish_s for c in cranes)
        return sum(sum(c.wait_s.values()) for c in cranes) / total_s if total_s > 0 else 0.0

    @property
    def most_in_vain(self) -> int:
        """How often the command that was most often ordered in vain was."""
        return max(self.in_vain.values(), default=0)

    def problems(self) -> list[str]:
        """Describes what went wrong apart from cost. For a sound shift the list is empty."""
        lists = {
            "traffic deadlock, vehicles never released": self.traffic_deadlock,
            "flat batteries": self.flat,
            "tasks done twice": self.done_twice,
            "containers fetched twice": self.fetched_twice,
            "tasks never done": self.never_done,
            "tasks held for an untrue reason": self.false_holds,
            "breaches": self.breaches,
        }
        deadlock = ["deadlock: vehicles wait for a move that nobody makes"] * self.deadlock
        over = f"over the site's limit for {self.over_limit_s:,.1f} s; the peak was {self.peak_kw:,.0f} kW"
        return deadlock + [over] * (self.over_limit_s > 0) + _described(lists)

    def shortfalls(self) -> list[str]:
        """Describes where the dispatcher was slow to act or to explain, or raised a false alarm."""
        slow = [s for s in self.stalls if s.waited_s > REASSIGN_WITHIN_S and not s.no_vehicle_free]
        return _described(
            {
                "ordered in vain": [
                    f"{what}, {n} times" for what, n in self.in_vain.items() if n > MOST_IN_VAIN
                ],
                "reassigned late": [f"{s.task} from {s.vehicle}, {s.waited_s:.0f} s" for s in slow],
                "overdue with no reason": self.unexplained,
                "false alarms": self.false_alarms,
            }
        )


def _described(lists: dict[str, list[str]]) -> list[str]:
    return [f"{name} ({len(items)}): {_first_few(items)}" for name, items in lists.items() if items]


def _per_hour(moves: int, seconds: float) -> float:
    return 3600 * moves / seconds if seconds > 0 else 0.0


def _first_few(items: list[str], count: int = 3) -> str:
    return "; ".join(items[:count]) + ("; ..." if len(items) > count else "")
