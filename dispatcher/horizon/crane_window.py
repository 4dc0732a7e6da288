"""The part of a snapshot that concerns cranes: the next moves of each, and the vehicles on their way."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

from dispatcher.horizon import crane_order, cranes, forecast, obstacles
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.cranes import crane_of
from solver.model.problem import Task, Vehicle, delay_price, is_paced
from solver.model.shift_outlook import Underway

FEWEST_MOVES, MOST_MOVES = 3, 60  # of one crane in a plan
PACED_WINDOW_SHARE = 0.6  # a longer look ahead at paced moves gains nothing, since their times are chance
# A recall may cost a vehicle its way so far, so a task that is passed on again and again would never be done.
MOST_RECALLS = 2
DOUBLE_PRICE_AFTER_S = 600.0  # so that a fleet that is far too small leaves no crane standing for good
MOST_PRICE_FACTOR = 10.0


@dataclass(frozen=True, slots=True)
class CraneWindow:
    """The queued tasks and the work under way that a plan covers."""

    lines: tuple[tuple[Task, ...], ...]
    tasks: Mapping[str, Task]  # those of the lines, and the others that are under way
    underway: Mapping[str, Underway]  # by vehicle
    vehicles: Mapping[str, Vehicle | None]  # those with a task; None for one that is stuck with it
    recalls: tuple[str, ...]  # tasks behind a move that cannot be made


def is_needed(context: DispatchContext) -> bool:
    """Whether vehicles can have to wait at cranes or blocks."""
    paused = (cranes.paused_until(context, name) > context.now for name in context.state.locations)
    return (
        bool(context.queues) or any(place.cycle_s for place in context.site.terminal.locations) or any(paused)
    )


def crane_window(context: DispatchContext, usable: Mapping[str, VehicleRecord]) -> CraneWindow:
    sent = {
        name: (record, active, active.command.task)
        for name, record in usable.items()
        if (active := record.live_command)
        and active.command.task
        and not forecast.is_giving_up(context, active)
    }
    arrivals = {
        name: forecast.at_end_of_leg(context, record, active, forecast.with_handovers(context, task))
        for name, (record, active, task) in sent.items()
    }
    able = {name for name in usable if name not in sent or math.isfinite(arrivals[name].ready)}
    all_lines = crane_order.foremost_lines(context).values()
    lines = tuple(ahead for line in all_lines if (ahead := tuple(_moves_ahead(context, line, able))))
    tasks = {task.id: task for line in lines for task in line}
    underway, recalls = {}, []
    vehicles: dict[str, Vehicle | None] = dict.fromkeys(sent)
    for name, (record, active, as_sent) in sent.items():
        task, known = forecast.with_handovers(context, as_sent), context.open_tasks.get(as_sent.id)
        if name not in able or known is None or known.vehicle != name:
            vehicles[name] = None if active.recall else forecast.after_task(context, record, active, task)
        elif (
            task.id not in tasks and known.task and task.id in context.queues.get(known.task.queue or "", ())
        ):
            recalls.append(task.id)
        else:
            task = tasks.setdefault(task.id, replace(task, queue=None, seq=None))
            underway[name], vehicles[name] = _underway(context, active, task, arrivals[name])
    return CraneWindow(lines, tasks, underway, vehicles, tuple(recalls))


def _moves_ahead(context: DispatchContext, line: Sequence[Task], usable: Container[str]) -> Iterator[Task]:
    """The tasks that a crane can reach within the window, and any further ones that have a vehicle.

    A window that the crane can no longer meet is stale, so its task is planned as a paced one.
    """
    places, end = context.physics.locations, context.now + context.settings.window_s
    paced_end = context.now + PACED_WINDOW_SHARE * context.settings.window_s
    cycle = cranes.cycle_at(context, crane_of(places, line[0]), line[:1])
    ready = cranes.next_turn_at(context, line[0])
    idle_s = context.now - max(ready, context.open_tasks[line[0].id].offered, line[0].earliest)
    clock, pending = max(ready, context.now), []
    for number, task in enumerate(line[:MOST_MOVES]):
        record = context.open_tasks[task.id]
        carrier = crane_order.carrier(context, task.id)
        if _is_blocked(context, task, usable):
            break
        lead_s = cranes.lead_s(context, task)
        paced = is_paced(task) or clock - lead_s > task.latest
        if carrier is None or carrier[0].id in usable:
            pending.append(_paced(context, task, idle_s) if paced else forecast.with_handovers(context, task))
        near = number < FEWEST_MOVES or clock < paced_end or not paced
        if record.status != "accepted" or (near and task.earliest <= end):
            yield from pending
            pending = []
        clock = max(clock, task.earliest + lead_s) + cranes.turn_s(context, task, cycle)


def _is_blocked(context: DispatchContext, task: Task, usable: Container[str]) -> bool:
    record = context.open_tasks[task.id]
    if record.status == "loaded":
        return task.destination in context.conditions.closed or math.isinf(cranes.lead_s(context, task))
    unavailable = record.status == "accepted" and record.pinned is not None and record.pinned not in usable
    return unavailable or obstacles.obstacle(context, task) is not None


def _paced(context: DispatchContext, task: Task, idle_s: float) -> Task:
    """A task that is due when its crane is ready. The longer that crane has stood, the dearer its waiting."""
    factor = min(MOST_PRICE_FACTOR, 1 + max(0.0, idle_s) / DOUBLE_PRICE_AFTER_S)
    price = factor * delay_price(task, context.site.costs)
    return replace(forecast.with_handovers(context, task), latest=math.inf, delay_per_s=price)


def _underway(
    context: DispatchContext, active: ActiveCommand, task: Task, vehicle: Vehicle
) -> tuple[Underway, Vehicle]:
    """How firmly a vehicle is bound to its task, and the vehicle at the end of its present leg."""
    if active.progress == "loaded":
        return Underway(task.id, "loaded"), vehicle
    may_have_begun = (
        active.arrived_at is not None
        and crane_order.is_next(context, task)
        and max(task.earliest, cranes.paused_until(context, task.origin)) <= context.now
    )
    known = context.open_tasks[task.id]
    if may_have_begun or known.recalls >= MOST_RECALLS or known.pinned or known.failed_by or active.recall:
        return Underway(task.id, "firm"), vehicle
    return Underway(task.id, "recallable"), replace(vehicle, ready=max(vehicle.ready, context.now))
