"""The solver's input: a site, with the vehicles and tasks to plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from solver.model.site import Costs, Site


@dataclass(frozen=True, slots=True)
class Task:
    """One container move. Times are seconds on any one clock, such as the epoch's or the shift's.

    Attributes:
        id: Its name, which no other task has.
        origin: The id of the location where the load is picked up.
        destination: The id of the location where the load is dropped. It may equal `origin`.
        earliest: The pick-up starts no sooner than this time, which may be minus infinity.
        latest: A pick-up that starts after this time is delayed. It is not before `earliest`, and may be
            infinite.
        weight_kg: The mass of the load, in kilograms.
        pickup_s: How long the pick-up takes, in seconds.
        drop_s: How long the drop takes, in seconds.
        delay_per_s: The task's own price of a second's delay. `None` is the site's price.
        queue: The crane queue that the task is in. It needs a `seq` to have any effect.
        seq: The task's place in its queue. The crane takes the tasks one at a time, in rising `seq`. A task
            in a queue whose `latest` is infinite is paced: it is due as soon as its crane is ready for it,
            and its delay is the time for which the crane waits.
    """

    id: str
    origin: str
    destination: str
    earliest: float
    latest: float
    weight_kg: float
    pickup_s: float
    drop_s: float
    delay_per_s: float | None = None

    queue: str | None = None
    seq: int | None = None


def delay_price(task: Task, costs: Costs) -> float:
    return costs.delay_per_s if task.delay_per_s is None else task.delay_per_s


def is_queued(task: Task) -> bool:
    return task.queue is not None and task.seq is not None


def is_paced(task: Task) -> bool:
    return task.latest == math.inf and is_queued(task)


def known_since(task: Task, time: float) -> Task:
    """The task once it is known. One that is wanted as soon as possible is due from that time."""
    return replace(task, earliest=time, latest=time) if task.latest == -math.inf else task


@dataclass(frozen=True, slots=True)
class Vehicle:
    """A vehicle at the moment when it is free for its first stop.

    Attributes:
        id: Its name, which no other vehicle has.
        location: The id of the location where it stands then.
        soc: Its state of charge then, as a fraction of the battery from 0 to 1.
        ready: The time of that moment, in seconds on the tasks' clock.
        drain: The kWh that its battery loses for each kWh of the fleet's formula. Costs follow the formula.
        type: The name of its type in the fleet's `types`. `None` is the fleet itself.
    """

    id: str
    location: str
    soc: float
    ready: float = 0.0
    drain: float = 1.0
    type: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Outlook:
    """What a live shift knows beyond a static instance. The defaults change nothing.

    `kwh_value`, `end_cost` and `work_per_s` steer the search, but are not part of a plan's cost.

    Attributes:
        pace: The travel time factor, which multiplies every driving time. Above 0.
        kwh_value: What each kWh left at the end of a route is worth. Above 0, a route may end with a swap.
        end_cost: By location id, the cost of ending a route there.
        bays_free_at: By station id, the times at which its busy bays or chargers are free again.
        batteries_ready_at: By station id, the time at which each of its spare batteries is charged. It
            replaces the station's `batteries`.
        pinned: By task id, the id of the only vehicle that may take it. If that vehicle is not in the
            problem, the task is unserved. A task that is not in the problem is ignored.
        work_per_s: By vehicle id, the cost of each second that it spends on a task or on the drive to one,
            such as the worth of the charging that it misses. 0 or more.
    """

    pace: float = 1.0

    kwh_value: float = 0.0
    end_cost: Mapping[str, float] = field(default_factory=dict)

    bays_free_at: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    batteries_ready_at: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    pinned: Mapping[str, str] = field(default_factory=dict)
    work_per_s: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Problem:
    """Everything that one plan is made from. `solve` and `evaluate` check it before they start.

    Attributes:
        site: The layout, the vehicle types, the energy rules and the prices.
        vehicles: The vehicles that may be given work.
        tasks: The tasks to serve.
        outlook: What is known of the time before and after this plan.
    """

    site: Site
    vehicles: tuple[Vehicle, ...]
    tasks: tuple[Task, ...]
    outlook: Outlook = field(default_factory=Outlook)
