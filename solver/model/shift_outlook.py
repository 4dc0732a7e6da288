"""What the dispatcher tells the solver of cranes and of work under way. It is not part of the API."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from solver.model.cranes import DEFAULT_CYCLE_S, crane_of, start_of
from solver.model.plan import Routes, Stop
from solver.model.problem import Outlook, Problem, is_paced, is_queued
from solver.model.sequences import as_listed, by_queue
from solver.model.site import WORK_KINDS


@dataclass(frozen=True, slots=True)
class Underway:
    """The task that a vehicle has been sent for.

    The problem has the vehicle at the end of its present leg: at the task's destination if it is `loaded`,
    and otherwise at its origin. Only a `recallable` task may go to another vehicle.
    """

    task: str
    stage: Literal["recallable", "firm", "loaded"]


@dataclass(frozen=True, slots=True, kw_only=True)
class ShiftOutlook(Outlook):
    """An outlook for routes that wait for each other. The prices steer the search, and are in no cost."""

    lines: tuple[tuple[str, ...], ...] = ()  # each queue's tasks in order, in place of their `seq`
    cycle_s: Mapping[str, float] = field(default_factory=dict)  # by crane or block, in place of the site's
    ready_at: Mapping[str, float] = field(default_factory=dict)  # by crane or block
    spread_s: Mapping[str, float] = field(default_factory=dict)  # by crane or block, see `expected_start`
    underway: Mapping[str, Underway] = field(default_factory=dict)  # by vehicle
    recall_cost: float = 0.0
    exchange_cost: float = 0.0  # of a recall for another task at the same pick-up
    vehicle_per_s: float = 0.0  # a vehicle's worth while it drives empty, or recharges after its last task


_NOTHING_KNOWN = ShiftOutlook()


def shift_outlook(outlook: Outlook) -> ShiftOutlook:
    return outlook if isinstance(outlook, ShiftOutlook) else _NOTHING_KNOWN


def with_underway(problem: Problem, routes: Routes) -> dict[str, tuple[Stop, ...]]:
    """A route for every vehicle, with each task that is under way at the front of its vehicle's."""
    fronts = {
        name: (Stop("task", each.task),) for name, each in shift_outlook(problem.outlook).underway.items()
    }
    sent = {front[0].id for front in fronts.values()}
    return {
        vehicle.id: fronts.get(vehicle.id, ())
        + tuple(stop for stop in routes.get(vehicle.id, ()) if stop.kind != "task" or stop.id not in sent)
        for vehicle in problem.vehicles
    }


def lines_of(problem: Problem) -> tuple[tuple[str, ...], ...]:
    """For each queue, the ids of its tasks in the order in which the crane takes them."""
    if isinstance(problem.outlook, ShiftOutlook):
        return problem.outlook.lines
    start = start_of(problem)
    queues = by_queue(problem.tasks)
    return tuple(
        tuple(task.id for tasks in as_listed(queue, start) for task in tasks) for queue in queues.values()
    )


def cycles(problem: Problem) -> dict[str, float]:
    """The cycle of each location that serves one vehicle at a time."""
    if isinstance(problem.outlook, ShiftOutlook):
        return dict(problem.outlook.cycle_s)
    locations = {place.id: place for place in problem.site.terminal.locations}
    defaults = {crane_of(locations, task): DEFAULT_CYCLE_S for task in problem.tasks if is_paced(task)}
    return defaults | {
        place.id: place.cycle_s for place in locations.values() if place.cycle_s and place.kind in WORK_KINDS
    }


def is_synchronised(problem: Problem) -> bool:
    """Whether one vehicle can have to wait for another at a crane or a block."""
    return (
        isinstance(problem.outlook, ShiftOutlook)
        or any(map(is_queued, problem.tasks))
        or bool(cycles(problem))
    )
