"""The rolling horizon: when to plan, and a snapshot of the next minutes as a problem for the solver."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from operator import attrgetter
from typing import TypeVar

from dispatcher.horizon import (
    charging_order,
    crane_outlook,
    crane_window,
    end_of_horizon,
    energy_planning,
    forecast,
    obstacles,
    priorities,
    progress,
    recharge_places,
)
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import VehicleRecord
from solver.model.plan import Routes
from solver.model.problem import Outlook, Problem, Task, Vehicle, is_queued
from solver.model.stations import StationQueue

# Under a backlog, planning further than this down the list only slows the search.
WINDOW_TASKS_PER_VEHICLE = 10
FEWEST_TASKS = 200
# Beyond this many, reading and writing the plan leaves no time to search, so a large fleet plans less deep.
MOST_TASKS, LEAST_TASKS_PER_VEHICLE = 2_000, 3

T = TypeVar("T")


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
    committed: Mapping[str, Commitment]  # by vehicle, unless the problem has the work under way
    recalls: tuple[str, ...]  # tasks to take from their vehicles, whatever the search finds
    seed: int
    seconds: float | None
    iterations: int | None
    recall_gain: float
    energy: energy_planning.EnergyRequest | None = None


def plan_is_due(context: DispatchContext) -> bool:
    """Whether the period between plans is over, or an event has asked for a plan long enough ago."""
    state, settings, requested_at = context.state, context.settings, context.replan_requested_at
    if requested_at is not None and (
        context.lockstep or abs(state.now - requested_at) >= settings.debounce_s
    ):
        return True
    return state.planned_at is None or abs(state.now - state.planned_at) >= settings.replan_s


def plan_request(context: DispatchContext, give_way: Callable[[], None] = lambda: None) -> PlanRequest:
    """The tasks of the window, and the vehicles as they will be once they are free.

    Where vehicles wait at cranes or blocks, when one is free depends on the others. The problem then has the
    tasks under way too. `give_way` is called between one vehicle or task and the next.
    """
    settings = context.settings
    usable = {
        name: record
        for name, record in sorted(context.state.vehicles.items())
        if not forecast.why_unusable(context, record) and not record.manual_recharge
    }
    queues, swapped = forecast.swapping(context)
    cranes = crane_window.crane_window(context, usable) if crane_window.is_needed(context) else None
    committed = {} if cranes else _commitments(context, _each(context.state.vehicles.values(), give_way))
    after_tasks = cranes.vehicles if cranes else _after_tasks(context, _each(committed.items(), give_way))
    busy = {**after_tasks, **{v.id: v for v in swapped}}
    vehicles = _free_vehicles(
        context, _each(usable.items(), give_way), busy, cranes.underway if cranes else ()
    )
    window = list(_each(islice(_waiting(context), _window_size(len(vehicles))), give_way))
    planned_for = {vehicle.id for vehicle in vehicles}
    tasks = tuple(
        forecast.with_handovers(context, task)
        for task in _each(priorities.aged(context, window), give_way)
        if (pin := context.open_tasks[task.id].pinned) is None or pin in planned_for
    ) + tuple(cranes.tasks.values() if cranes else ())
    tasks = tuple(priorities.urgent_if_stalled(context, task) for task in tasks)
    pinned = priorities.pins(context, {t.id: t for t in tasks}, vehicles, cranes.underway if cranes else {})
    outlook = _outlook(context, tasks, queues, pinned)
    if cranes:
        outlook = crane_outlook.with_cranes(context, cranes, tasks, outlook)
    site = context.physics.site
    site = replace(site, costs=replace(site.costs, energy_per_kwh=end_of_horizon.energy_price(context)))
    return PlanRequest(
        problem=Problem(site, vehicles, tasks, outlook),
        start=dict(context.state.routes),
        committed=committed,
        recalls=cranes.recalls if cranes else (),
        seed=(settings.seed + int(context.now)) % 2**31,
        seconds=None if context.lockstep else settings.search_s,
        iterations=settings.search_iterations if context.lockstep else None,
        recall_gain=settings.recall_gain,
        energy=energy_planning.energy_request(context),
    )


def _each(items: Iterable[T], give_way: Callable[[], None]) -> Iterator[T]:
    for item in items:
        give_way()
        yield item


def _commitments(context: DispatchContext, vehicles: Iterable[VehicleRecord]) -> dict[str, Commitment]:
    """By vehicle, the task that it has been sent for."""
    committed = {}
    for vehicle in vehicles:
        active = vehicle.live_command
        if (
            active is None
            or active.recall
            or (task := active.command.task) is None
            or vehicle.status != "ready"
        ):
            continue
        record = context.open_tasks.get(task.id)
        if record and record.task:  # a revision may have changed these without a recall
            task = replace(task, latest=record.task.latest, delay_per_s=record.task.delay_per_s)
        if_recalled = None
        if active.progress != "loaded" and record and record.pinned is None and record.explained_at is None:
            there = forecast.arriving(context, vehicle, active, task.origin)
            if max(there.ready, task.earliest) > context.now:
                if_recalled = replace(there, soc=max(there.soc, 0.0), ready=max(there.ready, context.now))
        committed[vehicle.id] = Commitment(forecast.with_handovers(context, task), if_recalled)
    return committed


def _after_tasks(context: DispatchContext, committed: Iterable[tuple[str, Commitment]]) -> dict[str, Vehicle]:
    return {
        name: forecast.after_task(context, record, active, commitment.task)
        for name, commitment in committed
        if (active := (record := context.state.vehicles[name]).live_command)
    }


def _free_vehicles(
    context: DispatchContext,
    usable: Iterable[tuple[str, VehicleRecord]],
    busy: Mapping[str, Vehicle | None],
    underway: Container[str],
) -> tuple[Vehicle, ...]:
    """The vehicles that can be planned for. `busy` has the forecasts of those with a task or a swap."""
    free = []
    for name, record in usable:
        vehicle = busy[name] if name in busy else _once_free(context, record)
        if vehicle and name not in underway and (active := record.binding_command) and not active.recall:
            # One that is overdue is expected to take as long again.
            vehicle = replace(vehicle, ready=vehicle.ready + progress.overdue_s(context, record, active))
        if vehicle and (
            name in underway
            or (math.isfinite(vehicle.ready) and not _awaits_a_station(context, record, vehicle))
        ):
            free.append(vehicle if vehicle.soc >= 0 else replace(vehicle, soc=0.0))
    return tuple(free)


def _once_free(context: DispatchContext, record: VehicleRecord) -> Vehicle | None:
    """A vehicle with no task, or giving one up; None if there is no telling when it will be free."""
    active = record.binding_command
    if active and not forecast.is_giving_up(context, active):
        return None
    return forecast.idle(context, record)


def _awaits_a_station(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> bool:
    """Whether a vehicle must swap but cannot. It is no use until it can, or has charged instead."""
    physics = context.physics if context.physics.stations else context.conditions.restored
    return physics.is_low(vehicle) and not recharge_places.stations_for(context, record)


def _window_size(vehicles: int) -> int:
    usual = min(WINDOW_TASKS_PER_VEHICLE * vehicles, MOST_TASKS)
    return max(FEWEST_TASKS, usual, LEAST_TASKS_PER_VEHICLE * vehicles)


def _waiting(context: DispatchContext) -> Iterator[Task]:
    """The undispatched tasks of the window that are in no queue, the most urgent first."""
    end = context.now + context.settings.window_s
    due = [
        task
        for record in context.open_tasks.values()
        if record.status == "accepted" and (task := record.task) and task.earliest <= end
        if not is_queued(task)
    ]
    due.sort(key=attrgetter("latest", "id"))
    return (task for task in due if not obstacles.obstacle(context, task))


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
        bays_free_at={name: from_now(queue.bays) for name, queue in queues.items() if queue.bays}
        | charging_order.chargers_free_at(context),
        batteries_ready_at={
            name: from_now(queue.batteries) for name, queue in queues.items() if queue.batteries
        },
        pinned=pinned,
        work_per_s=charging_order.work_prices(context),
    )
