"""The disturbances of a shift. They are drawn before it starts, so they do not depend on the dispatcher."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from adapters.files.instances import Scenario
from adapters.schema.errors import InputError
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.crane_order import CraneOrder
from adapters.simulator.world.cycles import crane_of, mean_cycle_s, nominal_times
from adapters.simulator.world.fault_kinds import Fault
from adapters.simulator.world.fault_schedule import draw_faults
from adapters.simulator.world.grid import Curtailment
from adapters.simulator.world.vehicle_types import charging_positions
from solver.model.prices import Prices
from solver.model.problem import Task, is_paced, known_since
from solver.model.site import Location, Site

LATE_NOTICE_S = (0.0, 120.0)  # before `earliest`, as are the next two
SLIP_NOTICE_S = (0.0, 300.0)
CANCEL_NOTICE_S = (-30.0, 300.0)  # some come so late that they race the pick-up
REPAIR_S = (300.0, 900.0)
OUTAGE_S = (300.0, 900.0)
PAUSE_S = (120.0, 300.0)
CURTAILED_SHARE = 0.25  # of the shift
YEAR_S = 365 * 86_400.0
KNOWN_MOVES = 20  # of each crane

OutageKind = Literal["crane", "station", "charger", "lane"]


@dataclass(frozen=True, slots=True)
class Announcement:
    """A task, or a revision of it, and the time at which the TOS publishes it."""

    time: float
    task: Task
    rev: int = 0


@dataclass(frozen=True, slots=True)
class MoveNotice:
    """What happens to a paced task once it is among so many next moves of its crane. 0 is never."""

    announced: int = KNOWN_MOVES
    cancelled: int = 0
    postponed: int = 0  # it changes places with the move behind it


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
    clock_error_s: float = 0.0  # in the report of its start


@dataclass(frozen=True, slots=True, kw_only=True)
class DisturbanceSchedule:
    """All the announcements, cancellations, breakdowns, outages, pauses, faults and prices of one shift."""

    start: float
    offers: tuple[Announcement, ...]
    cancellations: Mapping[str, float] = field(default_factory=dict)  # the time, by task
    breakdowns: Mapping[str, Breakdown] = field(default_factory=dict)  # by task
    outages: tuple[Outage, ...] = ()
    notices: Mapping[str, MoveNotice] = field(default_factory=dict)  # by paced task
    pauses: Mapping[str, float] = field(default_factory=dict)  # the length, by the task that it follows
    faults: tuple[Fault, ...] = ()
    prices: Prices = ()
    curtailment: Curtailment | None = None
    order: CraneOrder = field(default_factory=lambda: CraneOrder((), {}))


def draw_disturbances(scenario: Scenario, conditions: ShiftConditions) -> DisturbanceSchedule:
    tasks, site, on_time = scenario.problem.tasks, scenario.problem.site, scenario.announced
    if not tasks:
        return DisturbanceSchedule(start=scenario.start, offers=(), prices=scenario.prices)
    due, places = nominal_times(scenario), {place.id: place for place in site.terminal.locations}
    tasks = tuple(known_since(task, on_time[task.id]) for task in tasks)
    # A paced task has no time, so what happens to it is tied to its crane's progress.
    timed = [task for task in tasks if not is_paced(task)]
    announced = {**on_time} | {t.id: _announcement(t, on_time[t.id], due[t.id], conditions) for t in timed}
    slips = [_slip(t, announced[t.id], due[t.id], conditions) for t in timed] if conditions.jitter_s else []
    cancellations = {t.id: _cancel_notice_s(t, conditions) for t in timed}
    breakdowns = {task.id: _breakdown(task, conditions) for task in tasks}
    pauses = {t.id: _pause_s(t, conditions) for t in tasks if places[crane_of(places, t)].kind == "quay"}
    first, last = min(due.values()), max(due.values())
    faults = draw_faults(scenario.problem, scenario.start, last, conditions)
    return DisturbanceSchedule(
        start=scenario.start,
        offers=(*(Announcement(announced[task.id], task) for task in tasks), *slips),
        cancellations={
            name: max(announced[name], due[name] - notice_s)
            for name, notice_s in cancellations.items()
            if notice_s is not None
        },
        breakdowns={name: breakdown for name, breakdown in breakdowns.items() if breakdown},
        outages=(*_outages(site, first, last, conditions), *_outages_of(faults, site)),
        notices={task.id: _move_notice(task, places, conditions) for task in tasks if is_paced(task)},
        pauses={name: seconds for name, seconds in pauses.items() if seconds},
        faults=tuple(faults),
        prices=scenario.prices,
        curtailment=_curtailment(site, first, last, conditions),
        order=CraneOrder(tasks, on_time),
    )


def _announcement(task: Task, on_time: float, due: float, conditions: ShiftConditions) -> float:
    """The time at which a task is announced: `on_time`, or for some tasks at the last moment."""
    notice_s = _late_notice_s(task, conditions)
    return on_time if notice_s is None else max(on_time, due - notice_s)


def _slip(task: Task, announced: float, due: float, conditions: ShiftConditions) -> Announcement:
    """A revision that moves a task's window later, because its crane has fallen behind."""
    slip_s, notice_s = _slip_and_notice_s(task, conditions)
    moved = replace(task, earliest=task.earliest + slip_s, latest=task.latest + slip_s)
    return Announcement(max(announced, due - notice_s), moved, rev=1)


def _move_notice(task: Task, places: Mapping[str, Location], conditions: ShiftConditions) -> MoveNotice:
    """A paced task's disturbances, with each notice turned from seconds into its crane's moves."""
    cycle_s = mean_cycle_s(places, task, crane_of(places, task))
    assert cycle_s is not None

    def moves(notice_s: float | None) -> int:
        return 0 if notice_s is None else min(KNOWN_MOVES, 1 + int(max(0.0, notice_s) / cycle_s))

    slip_s, slip_notice_s = _slip_and_notice_s(task, conditions)
    return MoveNotice(
        announced=moves(_late_notice_s(task, conditions)) or KNOWN_MOVES,
        cancelled=moves(_cancel_notice_s(task, conditions)),
        postponed=moves(slip_notice_s) if slip_s > cycle_s / 2 else 0,
    )


def _late_notice_s(task: Task, conditions: ShiftConditions) -> float | None:
    """How long before it is due a task is announced, or None if it is announced on time."""
    rng = conditions.rng("late", task.id)
    return rng.uniform(*LATE_NOTICE_S) if rng.random() < conditions.late else None


def _slip_and_notice_s(task: Task, conditions: ShiftConditions) -> tuple[float, float]:
    rng = conditions.rng("slip", task.id)
    return abs(rng.gauss(0.0, conditions.jitter_s)), rng.uniform(*SLIP_NOTICE_S)


def _cancel_notice_s(task: Task, conditions: ShiftConditions) -> float | None:
    """How long before it is due a task is cancelled, or None if it is not."""
    rng = conditions.rng("cancel", task.id)
    return rng.uniform(*CANCEL_NOTICE_S) if rng.random() < conditions.cancellations else None


def _pause_s(task: Task, conditions: ShiftConditions) -> float:
    rng = conditions.rng("pause", task.id)
    return rng.uniform(*PAUSE_S) if rng.random() < conditions.pauses else 0.0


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


def _curtailment(site: Site, first: float, last: float, conditions: ShiftConditions) -> Curtailment | None:
    if not conditions.curtail:
        return None
    if site.energy.site_limit_kw is None:
        raise InputError("--curtail: applies only to a site with `energy.site_limit_kw`")
    seconds = CURTAILED_SHARE * (last - first)
    start = conditions.rng("curtailment").uniform(first, last - seconds)
    return Curtailment(start, start + seconds, (1 - conditions.curtail) * site.energy.site_limit_kw)


def _outages_of(faults: list[Fault], site: Site) -> Iterator[Outage]:
    """Yields the outages that make up the faults which the terminal announces."""
    for fault in faults:
        if fault.kind == "future-report":
            yield Outage("crane", (fault.subject,), fault.start, fault.end, clock_error_s=YEAR_S)
        elif fault.kind == "closed-approach":
            for lane in site.terminal.lanes or ():
                if lane.destination == fault.subject:
                    yield Outage("lane", (lane.origin, lane.destination), fault.start, fault.end)


def _what_can_fail(site: Site) -> dict[OutageKind, list[tuple[str, ...]]]:
    places, mode = site.terminal.locations, site.energy.mode
    targets: dict[OutageKind, list[tuple[str, ...]]] = {
        "crane": [(p.id,) for p in places if p.kind == "quay"],
        "station": [(p.id,) for p in places if p.kind == "swap" and mode != "charge"],
        "charger": [(p.id,) for p in places if charging_positions(site, p)],
        "lane": [(lane.origin, lane.destination) for lane in site.terminal.lanes or ()],
    }
    return {kind: found for kind, found in targets.items() if found}
