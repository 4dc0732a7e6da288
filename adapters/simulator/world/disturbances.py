"""The disturbances of a shift. They are drawn before it starts, so they do not depend on the dispatcher."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from adapters.files.instances import Scenario
from adapters.simulator.world.conditions import ShiftConditions
from solver.model.problem import Task
from solver.model.site import Site

LATE_NOTICE_S = (0.0, 120.0)  # before `earliest`, as are the next two
SLIP_NOTICE_S = (0.0, 300.0)
CANCEL_NOTICE_S = (-30.0, 300.0)  # some come so late that they race the pick-up
REPAIR_S = (300.0, 900.0)
OUTAGE_S = (300.0, 900.0)

OutageKind = Literal["crane", "station", "charger", "lane"]


@dataclass(frozen=True, slots=True)
class Announcement:
    """A task, or a revision of it, and the time at which the TOS publishes it."""

    time: float
    task: Task
    rev: int = 0


@dataclass(frozen=True, slots=True)
class Breakdown:
    """A breakdown of the first vehicle that gets `fraction` of the way along a task's empty or loaded leg."""

    loaded: bool
    fraction: float
    repair_s: float


@dataclass(frozen=True, slots=True)
class Outage:
    """A period in which a crane, a swap station, a block's chargers or a lane is out of service."""

    kind: OutageKind
    where: tuple[str, ...]  # a location, or the two ends of a lane
    start: float
    end: float


@dataclass(frozen=True, slots=True, kw_only=True)
class DisturbanceSchedule:
    """All the announcements, cancellations, breakdowns and outages of one shift."""

    start: float
    offers: tuple[Announcement, ...]
    cancellations: Mapping[str, float] = field(default_factory=dict)  # the time, by task
    breakdowns: Mapping[str, Breakdown] = field(default_factory=dict)  # by task
    outages: tuple[Outage, ...] = ()


def draw_disturbances(scenario: Scenario, conditions: ShiftConditions) -> DisturbanceSchedule:
    tasks = scenario.problem.tasks
    if not tasks:
        return DisturbanceSchedule(start=scenario.start, offers=())
    first, last = min(task.earliest for task in tasks), max(task.earliest for task in tasks)
    announced = {t.id: _announcement(t, scenario.announced[t.id], conditions) for t in tasks}
    slips = [_slip(task, announced[task.id], conditions) for task in tasks] if conditions.jitter_s else []
    cancellations = {task.id: _cancellation(task, announced[task.id], conditions) for task in tasks}
    breakdowns = {task.id: _breakdown(task, conditions) for task in tasks}
    return DisturbanceSchedule(
        start=scenario.start,
        offers=(*(Announcement(announced[task.id], task) for task in tasks), *slips),
        cancellations={name: time for name, time in cancellations.items() if time is not None},
        breakdowns={name: breakdown for name, breakdown in breakdowns.items() if breakdown},
        outages=_outages(scenario.problem.site, first, last, conditions),
    )


def _announcement(task: Task, on_time: float, conditions: ShiftConditions) -> float:
    """The time at which a task is announced: `on_time`, or for some tasks at the last moment."""
    rng = conditions.rng("late", task.id)
    if rng.random() >= conditions.late:
        return on_time
    return max(on_time, task.earliest - rng.uniform(*LATE_NOTICE_S))


def _slip(task: Task, announced: float, conditions: ShiftConditions) -> Announcement:
    """A revision that moves a task's window later, because its crane has fallen behind."""
    rng = conditions.rng("slip", task.id)
    slip_s = abs(rng.gauss(0.0, conditions.jitter_s))
    moved = replace(task, earliest=task.earliest + slip_s, latest=task.latest + slip_s)
    return Announcement(max(announced, task.earliest - rng.uniform(*SLIP_NOTICE_S)), moved, rev=1)


def _cancellation(task: Task, announced: float, conditions: ShiftConditions) -> float | None:
    """The time at which a task is cancelled, or None if it is not."""
    rng = conditions.rng("cancel", task.id)
    if rng.random() >= conditions.cancellations:
        return None
    return max(announced, task.earliest - rng.uniform(*CANCEL_NOTICE_S))


def _breakdown(task: Task, conditions: ShiftConditions) -> Breakdown | None:
    rng = conditions.rng("breakdown", task.id)
    if rng.random() >= conditions.breakdowns:
        return None
    return Breakdown(loaded=rng.random() < 0.5, fraction=rng.random(), repair_s=rng.uniform(*REPAIR_S))


def _outages(site: Site, first: float, last: float, conditions: ShiftConditions) -> tuple[Outage, ...]:
    targets = _what_can_fail(site)
    outages = []
    for number in range(conditions.outages if targets else 0):
        rng = conditions.rng("outage", number)
        kind, start = rng.choice(list(targets)), rng.uniform(first, last)
        outages.append(Outage(kind, rng.choice(targets[kind]), start, start + rng.uniform(*OUTAGE_S)))
    return tuple(outages)


def _what_can_fail(site: Site) -> dict[OutageKind, list[tuple[str, ...]]]:
    places, mode = site.terminal.locations, site.energy.mode
    targets: dict[OutageKind, list[tuple[str, ...]]] = {
        "crane": [(p.id,) for p in places if p.kind == "quay"],
        "station": [(p.id,) for p in places if p.kind == "swap" and mode != "charge"],
        "charger": [(p.id,) for p in places if p.kind == "yard" and p.chargers != 0 and mode != "swap"],
        "lane": [(lane.origin, lane.destination) for lane in site.terminal.lanes or ()],
    }
    return {kind: found for kind, found in targets.items() if found}
