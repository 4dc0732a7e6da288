"""The part of a snapshot that concerns cranes: the next moves of each, and the vehicles on their way."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace

from dispatcher.horizon import crane_order, cranes, forecast
from dispatcher.state.calibration import timing_error
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.knobs import K
from solver.model.crane_order import crane_of
from solver.model.problem import Outlook, Task, Vehicle, delay_price, is_paced
from solver.model.shift_outlook import ShiftOutlook, Underway

FEWEST_MOVES, MOST_MOVES = 3, 60  # of one crane in a plan
USUAL_LEG_S = 100.0  # the drive whose error adds to the spread at a crane or a block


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
    all_lines = crane_order.lines(context).values()
    lines = tuple(ahead for line in all_lines if (ahead := tuple(_moves_ahead(context, line, usable))))
    tasks = {task.id: task for line in lines for task in line}
    in_line = {task.id for line in all_lines for task in line}
    underway, recalls = {}, []
    vehicles: dict[str, Vehicle | None] = {}
    for name, record in usable.items():
        active = record.live_command
        if active is None or active.recall or (sent := active.command.task) is None:
            continue
        if sent.id in in_line and crane_order.carrier(context, sent.id) == (record, active):
            if sent.id not in tasks:
                vehicles[name] = None
                recalls.append(sent.id)
                continue
        elif (
            sent.id in in_line
            or sent.id in tasks
            or context.open_tasks.get(sent.id, None) is None
            or context.open_tasks[sent.id].vehicle != name
        ):
            vehicles[name] = forecast.after_task(
                context, record, active, forecast.with_handovers(context, sent)
            )
            continue
        else:
            tasks[sent.id] = replace(forecast.with_handovers(context, sent), queue=None, seq=None)
        underway[name], vehicles[name] = _underway(context, record, active, tasks[sent.id])
    return CraneWindow(lines, tasks, underway, vehicles, tuple(recalls))


def _moves_ahead(
    context: DispatchContext, line: Sequence[Task], usable: Mapping[str, VehicleRecord]
) -> Iterator[Task]:
    """The tasks that a crane can reach within the window, and any further ones that have a vehicle."""
    places, end = context.physics.locations, context.now + context.settings.window_s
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
        paced = is_paced(task) or clock - lead_s > task.latest + K.stale
        if carrier is None or carrier[0].id in usable:
            pending.append(_paced(context, task, idle_s) if paced else forecast.with_handovers(context, task))
        near = number < FEWEST_MOVES or clock < context.now + K.moves * 90 or not paced
        if record.status != "accepted" or (near and task.earliest <= end):
            yield from pending
            pending = []
        clock = max(clock, task.earliest + lead_s) + cranes.turn_s(context, task, cycle)


def _is_blocked(context: DispatchContext, task: Task, usable: Mapping[str, VehicleRecord]) -> bool:
    record = context.open_tasks[task.id]
    if record.status == "loaded":
        return task.destination in context.conditions.closed or math.isinf(cranes.lead_s(context, task))
    unavailable = record.status == "accepted" and record.pinned is not None and record.pinned not in usable
    return unavailable or context.conditions.obstacle(task) is not None


def _paced(context: DispatchContext, task: Task, idle_s: float) -> Task:
    """A task that is due when its crane is ready. The longer that crane has stood, the dearer its waiting."""
    price = delay_price(task, context.site.costs) * (1 + max(0.0, idle_s) / K.aging)
    return replace(forecast.with_handovers(context, task), latest=math.inf, delay_per_s=price)


def _underway(
    context: DispatchContext, record: VehicleRecord, active: ActiveCommand, task: Task
) -> tuple[Underway, Vehicle]:
    """A vehicle's task, and the vehicle at the end of its present leg."""
    vehicle = forecast.at_end_of_leg(context, record, active, task)
    if active.progress == "loaded":
        return Underway(task.id, "loaded"), vehicle
    may_have_begun = (
        active.arrived_at is not None
        and crane_order.is_next(context, task)
        and max(task.earliest, cranes.paused_until(context, task.origin)) <= context.now
    )
    if may_have_begun or context.open_tasks[task.id].pinned:
        return Underway(task.id, "firm"), vehicle
    return Underway(task.id, "recallable"), replace(vehicle, ready=max(vehicle.ready, context.now))


def with_cranes(
    context: DispatchContext, window: CraneWindow, tasks: Sequence[Task], outlook: Outlook
) -> ShiftOutlook:
    """The outlook, with what is known of the cranes and the blocks that these tasks go to."""
    places, price = context.physics.locations, context.site.costs.delay_per_s
    heads = {
        crane_of(places, line[0]): context.open_tasks[line[0].id].task or line[0] for line in window.lines
    }
    travel_spread_s = timing_error(context.state.terminal.timing) * USUAL_LEG_S
    cycle_s, spread_s, ready_at = {}, {}, {}
    for name in sorted({end for task in tasks for end in (task.origin, task.destination)}):
        head = heads.get(name)
        cycle = cranes.cycle_at(context, name, [head] if head else [])
        ready = cranes.next_turn_at(context, head) if head else cranes.ready_at(context, name, cycle)
        if cycle:
            cycle_s[name] = cycle.mean_s
            spread_s[name] = (
                (K.crane_s if head else K.block_s) * 0.5 * math.hypot(cycle.spread_s, travel_spread_s)
            )
        if ready > -math.inf:
            ready_at[name] = ready
    return ShiftOutlook(
        **{field.name: getattr(outlook, field.name) for field in fields(Outlook)},
        lines=tuple(tuple(task.id for task in line) for line in window.lines),
        cycle_s=cycle_s,
        ready_at=ready_at,
        spread_s=spread_s,
        underway=window.underway,
        recall_cost=K.recall,
        exchange_cost=K.exchange * price,
        vehicle_per_s=K.vps * price * (sum(map(is_paced, tasks)) / max(1, len(tasks))),
    )
