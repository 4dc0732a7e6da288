"""The result of a simulated shift, as measured by the simulator and not by the dispatcher."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from dispatcher.state.crane_status import WaitCause

Activity = Literal["empty", "wait", "loaded", "charge", "queue", "swap", "fault"]


@dataclass(frozen=True, slots=True)
class ActivitySpan:
    """A period in which a vehicle did one thing: one bar of its timeline."""

    activity: Activity
    label: str  # a task or a location
    start: float
    end: float
    soc: float  # at its end
    late_s: float = 0.0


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
    rule_settings: dict[str, float] | None = None  # that a rule for calls ran with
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
    breakdowns: int = 0
    recalls: int = 0
    deadlock: bool = False
    flat: list[str] = field(default_factory=list)  # the vehicles whose battery ran flat
    done_twice: list[str] = field(default_factory=list)  # task ids
    never_done: list[str] = field(default_factory=list)
    breaches: list[str] = field(default_factory=list)  # violations of the protocol or the swap rules
    cranes: dict[str, CraneScore] = field(default_factory=dict)  # those with a cycle, by location
    timeline: dict[str, list[ActivitySpan]] = field(default_factory=dict, repr=False)  # by vehicle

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

    def problems(self) -> list[str]:
        """Describes what went wrong apart from cost. For a sound shift the list is empty."""
        lists = {
            "flat batteries": self.flat,
            "tasks done twice": self.done_twice,
            "tasks never done": self.never_done,
            "breaches": self.breaches,
        }
        found = [f"{name} ({len(items)}): {_first_few(items)}" for name, items in lists.items() if items]
        return ["deadlock: vehicles wait for a move that nobody makes"] * self.deadlock + found


def _per_hour(moves: int, seconds: float) -> float:
    return 3600 * moves / seconds if seconds > 0 else 0.0


def _first_few(items: list[str], count: int = 3) -> str:
    return "; ".join(items[:count]) + ("; ..." if len(items) > count else "")
