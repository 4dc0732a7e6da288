"""The rolling horizon: when to plan, and a snapshot of the next minutes as a problem for the solver."""

import heapq
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from dispatcher.horizon import crane_order, end_of_horizon, forecast
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model.plan import Routes
from solver.model.problem import Outlook, Problem, Task, Vehicle
from solver.model.stations import StationQueue

# Under a backlog, planning further than this down the list only slows the search.
WINDOW_TASKS_PER_VEHICLE = 10
FEWEST_TASKS = 200


@dataclass(frozen=True, slots=True)
class Commitment:
    """A task that a vehicle has been sent for."""

    task: Task
    if_recalled: Vehicle | None  # the vehicle if it gave the task up; None if it cannot


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanRequest:
    """All that a search needs. It shares nothing mutable with the core, so it can go to a thread."""

    problem: Problem
    start: Routes
    committed: Mapping[str, Commitment]  # by vehicle
    lines: tuple[tuple[str, ...], ...]  # for each crane, the tasks that it still expects, in order
    seed: int
    seconds: float | None
    iterations: int | None
    recall_gain: float


def plan_is_due(context: DispatchContext) -> bool:
    """Whether the period between plans is over, or an event has asked for a plan long enough ago."""
    state, settings, requested_at = context.state, context.settings, context.replan_requested_at
    if requested_at is not None and (
        context.lockstep or abs(state.now - requested_at) >= settings.debounce_s
    ):
        return True
    return state.planned_at is None or abs(state.now - state.planned_at) >= settings.replan_s


def plan_request(context: DispatchContext) -> PlanRequest:
    """The tasks of the window, and the vehicles as they will be once they are free."""
    settings = context.settings
    lines = crane_order.lines(context)
    ordered = _in_crane_order(context, lines)
    queues, swapped = forecast.swapping(context)
    committed = _commitments(context, ordered)
    vehicles = _free_vehicles(context, committed, {vehicle.id: vehicle for vehicle in swapped})
    window = _waiting(context, lines, max(FEWEST_TASKS, WINDOW_TASKS_PER_VEHICLE * len(vehicles)))
    usable = {vehicle.id for vehicle in vehicles}
    pinned = {task.id: pin for task in window if (pin := context.open_tasks[task.id].pinned)}
    tasks = tuple(
        ordered.get(task.id) or forecast.with_handovers(context, task)
        for task in window
        if task.id not in pinned or pinned[task.id] in usable
    )
    pinned = {task: vehicle for task, vehicle in pinned.items() if vehicle in usable}
    return PlanRequest(
        problem=Problem(context.physics.site, vehicles, tasks, _outlook(context, tasks, queues, pinned)),
        start=dict(context.state.routes),
        committed=committed,
        lines=tuple(tuple(task.id for task in line) for line in lines),
        seed=(settings.seed + int(context.now)) % 2**31,
        seconds=None if context.lockstep else settings.search_s,
        iterations=settings.search_iterations if context.lockstep else None,
        recall_gain=settings.recall_gain,
    )


def _in_crane_order(context: DispatchContext, lines: list[list[Task]]) -> dict[str, Task]:
    """The queued tasks by id, with the wait for their cranes written into their times and prices."""
    starts = {
        task.id: forecast.pickup_start(context, vehicle, active, forecast.with_handovers(context, task))
        for vehicle in context.state.vehicles.values()
        if (active := vehicle.live_command) and (task := active.command.task) and task.queue is not None
    }
    starts = {task: start for task, start in starts.items() if math.isfinite(start)}
    horizon = context.now + 2 * context.settings.window_s
    ordered: dict[str, Task] = {}
    for line in lines:
        near = [task for task in line if task.earliest <= horizon and not context.conditions.obstacle(task)]
        timed = [forecast.with_handovers(context, task) for task in near]
        ordered |= crane_order.with_crane_waits(context.physics, timed, starts, context.now)
    return ordered


def _commitments(context: DispatchContext, ordered: Mapping[str, Task]) -> dict[str, Commitment]:
    """By vehicle, the task that it has been sent for."""
    committed = {}
    for vehicle in context.state.vehicles.values():
        active = vehicle.live_command
        if (
            active is None
            or active.recall
            or (task := active.command.task) is None
            or vehicle.status != "ready"
        ):
            continue
        record = context.open_tasks.get(task.id)
        current = ordered.get(task.id) if record and record.task == task else None
        if_recalled = None
        if active.progress != "loaded" and record and record.pinned is None:
            there = forecast.arriving(context, vehicle, active, task.origin)
            if max(there.ready, task.earliest) > context.now or crane_order.undispatched_before(
                context, task
            ):
                if_recalled = replace(there, soc=max(there.soc, 0.0), ready=max(there.ready, context.now))
        committed[vehicle.id] = Commitment(current or forecast.with_handovers(context, task), if_recalled)
    return committed


def _free_vehicles(
    context: DispatchContext, committed: Mapping[str, Commitment], swapped: Mapping[str, Vehicle]
) -> tuple[Vehicle, ...]:
    """The vehicles that can be planned for, each as it will be once it is free."""
    free = []
    for _, record in sorted(context.state.vehicles.items()):
        if forecast.why_unusable(context, record) or record.manual_recharge:
            continue
        vehicle = swapped.get(record.id) or _once_free(context, record, committed.get(record.id))
        if vehicle and math.isfinite(vehicle.ready) and not _awaits_a_station(context, vehicle):
            free.append(vehicle if vehicle.soc >= 0 else replace(vehicle, soc=0.0))
    return tuple(free)


def _once_free(
    context: DispatchContext, record: VehicleRecord, commitment: Commitment | None
) -> Vehicle | None:
    """A vehicle after its command; None if there is no telling when that will be."""
    active = record.binding_command
    if active is None:
        return forecast.idle(context, record)
    if commitment:
        return forecast.after_task(context, record, active, commitment.task)
    answering = active.recall is not None and context.now - active.recall.time < 2 * context.settings.repeat_s
    return forecast.idle(context, record) if answering else None


def _awaits_a_station(context: DispatchContext, vehicle: Vehicle) -> bool:
    return not context.physics.stations and context.conditions.restored.is_low(vehicle)


def _waiting(context: DispatchContext, lines: list[list[Task]], most: int) -> list[Task]:
    """The undispatched tasks of the window, with all that stand before them at a crane."""
    end = context.now + context.settings.window_s
    due = [
        task
        for record in context.open_tasks.values()
        if record.status == "accepted" and (task := record.task) and task.earliest <= end
        if not context.conditions.obstacle(task)
    ]
    chosen = {task.id: task for task in heapq.nsmallest(most, due, key=lambda task: (task.latest, task.id))}
    for line in lines:
        last = max((i for i, task in enumerate(line) if task.id in chosen), default=0)
        for task in line[:last]:
            if context.open_tasks[task.id].status == "accepted" and not context.conditions.obstacle(task):
                chosen.setdefault(task.id, task)
    return list(chosen.values())


def _outlook(
    context: DispatchContext,
    tasks: tuple[Task, ...],
    queues: Mapping[str, StationQueue],
    pinned: Mapping[str, str],
) -> Outlook:
    def from_now(times: list[float]) -> tuple[float, ...]:
        return tuple(max(time, context.now) for time in times)

    return Outlook(
        pace=context.physics.travel_time_factor,
        kwh_value=end_of_horizon.kwh_value(context) if tasks else 0.0,
        end_cost=end_of_horizon.end_costs(context, tasks),
        bays_free_at={name: from_now(queue.bays) for name, queue in queues.items() if queue.bays},
        batteries_ready_at={
            name: from_now(queue.batteries) for name, queue in queues.items() if queue.batteries
        },
        pinned=pinned,
    )
