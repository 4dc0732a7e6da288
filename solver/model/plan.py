"""The solver's output: routes, with their times, charge levels and cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

StopKind = Literal["task", "swap", "charge"]


class BrokenRule(ValueError):
    """The model does not allow the routes. The message names the vehicle or the task, and the rule."""


@dataclass(frozen=True, slots=True)
class Stop:
    """One step of a route: a task to carry, a station to swap at, or a place to charge at.

    Attributes:
        kind: `"task"`, `"swap"` or `"charge"`.
        id: The id of the task, the station or the block.
        until_soc: For a charge, the state of charge at which it ends, from 0 to 1.
    """

    kind: StopKind
    id: str
    until_soc: float | None = None


Routes = Mapping[str, Sequence[Stop]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Visit:
    """A stop with the times and charge levels that follow from it. Times are on the tasks' clock.

    Attributes:
        stop: The stop.
        leave: When the vehicle is free to set off for it.
        arrive: When the vehicle reaches the pick-up, the station or the block.
        start: When the pick-up, swap or charge begins, after any wait for the window, a bay, a battery,
            a charger or power.
        end: When the drop, swap or charge is over.
        soc_on_arrival: The state of charge at `arrive`, from 0 to 1.
        soc_after: The state of charge at `end`, from 0 to 1.
        delay_s: The seconds by which a task's `start` is after its `latest`. For a paced task, the seconds
            for which its crane waits for it.
        at_crane: For a task in a queue, when its hand-over at the crane starts.
    """

    stop: Stop
    leave: float
    arrive: float
    start: float
    end: float
    soc_on_arrival: float
    soc_after: float
    delay_s: float = 0.0
    at_crane: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CostBreakdown:
    """What a plan costs, in the currency of `Costs`, and the amounts behind that.

    Attributes:
        total: The price of all driving, delay and swaps.
        avoidable: `total` less the price of the loaded driving, which no plan can change. With several
            vehicle types, that is the driving of the thriftiest type that can carry each load.
        empty_kwh: The energy used to drive empty, in kWh.
        loaded_kwh: The energy used to drive loaded, in kWh.
        charged_kwh: The energy taken from chargers, in kWh.
        delay_s: The sum of the tasks' delays, in seconds.
        swaps: The number of battery swaps.
    """

    total: float
    avoidable: float
    empty_kwh: float
    loaded_kwh: float
    charged_kwh: float
    delay_s: float
    swaps: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Statistics:
    """How the search went.

    Attributes:
        seconds: How long it took on the wall clock.
        iterations: The number of iterations, summed over the threads.
        operator_weights: By operator name, its adaptive weight at the end.
        progress: Pairs of seconds and cost, one for each new best plan. The cost is the avoidable cost, plus
            what the outlook's `kwh_value`, `end_cost` and `work_per_s` add.
    """

    seconds: float = 0.0
    iterations: int = 0
    operator_weights: Mapping[str, float] = field(default_factory=dict)
    progress: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """A route for every vehicle, and what follows from the routes.

    Attributes:
        visits: By vehicle id, its visits in order. An idle vehicle has none.
        cost: What the plan costs.
        unserved: By task id, the reason why the task is in no route.
        lower_bound: No plan that serves the same tasks has a lower avoidable cost. `evaluate` leaves it at 0.
        statistics: How the search went.
    """

    visits: Mapping[str, tuple[Visit, ...]]
    cost: CostBreakdown
    unserved: Mapping[str, str] = field(default_factory=dict)
    lower_bound: float = 0.0
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def routes(self) -> dict[str, tuple[Stop, ...]]:
        """By vehicle id, its stops in order: what `evaluate` and the `start` of `solve` take."""
        return {vehicle: tuple(visit.stop for visit in visits) for vehicle, visits in self.visits.items()}


def without_rounding_error(bound: float, cost: float, tolerance: float) -> float:
    """A lower bound as a plan reports it: the cost itself if rounding alone has put the bound above it.

    A bound that is higher still is wrong. It is left as it is, so that it cannot pass for a proof.
    """
    return cost if cost < bound <= cost + tolerance else bound
