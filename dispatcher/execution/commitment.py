"""Plan far ahead, commit late: turns the standing plan into a free vehicle's next command."""

import math

from dispatcher.execution import commands, energy_commands, radio_gaps, recharging, spare_vehicles
from dispatcher.horizon import crane_order, forecast, obstacles
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import ReviewDeferred, RouteChanged
from dispatcher.state.records import ActiveCommand, VehicleRecord
from dispatcher.state.task_status import transition
from solver.model.plan import Stop
from solver.model.problem import Task, Vehicle, is_paced, is_queued

REVIEW_S = 5.0  # a waiting vehicle is reviewed at least this often


def why_no_command(context: DispatchContext, record: VehicleRecord) -> str | None:
    """Why a vehicle can be given no command from the plan now, or None if it can."""
    if active := record.binding_command:
        return f"it is busy with command {active.command.id}, a {active.command.type}"
    if context.state.terminal.paused:
        return "dispatching is paused"
    if record.doubted_reading and record.doubted_reading.soc < record.soc:
        return "its charge has dropped at a stroke, and the next reading is awaited"
    return forecast.why_unusable(context, record)


def review_all(context: DispatchContext) -> None:
    for vehicle_id in sorted(context.state.vehicles):
        review(context, vehicle_id)


def review(context: DispatchContext, vehicle_id: str) -> None:
    """Gives a vehicle the command that is due, or recalls one whose battery will not last."""
    if context.state.review_at.get(vehicle_id, 0.0) > context.state.now:
        return
    record, next_review = context.state.vehicles[vehicle_id], context.now + REVIEW_S
    if active := record.binding_command:
        if recharging.would_run_flat(context, record, active) or _is_overloaded(context, record, active):
            commands.recall(context, vehicle_id)
        context.put(ReviewDeferred(vehicle_id, next_review))
    elif record.manual_recharge and record.status == "ready":
        energy_commands.run_manual_recharge(context, record, record.manual_recharge)
    elif not why_no_command(context, record):
        next_due = _issue_next_command(context, record)
        context.put(ReviewDeferred(vehicle_id, min(next_due or next_review, next_review)))


def _is_overloaded(context: DispatchContext, record: VehicleRecord, active: ActiveCommand) -> bool:
    """A revision of its task, or its factsheet, may have come after the dispatch."""
    known = context.open_tasks.get(active.command.task.id) if active.command.task else None
    return (
        known is not None and known.task is not None and not context.physics.of(record).can_carry(known.task)
    )


def wanted_at(context: DispatchContext, task: Task) -> float:
    """When a vehicle should be at a task's pick-up: as its window opens, or as its crane's pace needs it."""
    planned = None if context.open_tasks[task.id].stalls else context.state.moves.get(task.id)
    return (
        task.earliest
        if planned is None or planned.wanted_at is None
        else max(task.earliest, planned.wanted_at)
    )


def departure(context: DispatchContext, vehicle: Vehicle, task: Task) -> float:
    """The time to send a vehicle: just early enough to be there when it is wanted."""
    return (
        wanted_at(context, task)
        - context.physics.of(vehicle).seconds(vehicle.location, task.origin)
        - context.settings.lead_s
    )


def _issue_next_command(context: DispatchContext, record: VehicleRecord) -> float | None:
    """Gives the command that is due. Returns when the next one will be, if that is known."""
    vehicle = forecast.idle(context, record)
    route = _trim_route(context, vehicle)
    task = next((context.open_tasks[stop.id].task for stop in route if stop.kind == "task"), None)
    has_charge = (
        recharging.can_finish(context, record, vehicle, task)
        if task
        else not recharging.is_low(context, vehicle)
    )
    if (
        route
        and route[0].kind != "task"
        and energy_commands.recharge_as_planned(context, record, vehicle, route[0], has_charge=has_charge)
    ):
        return None
    if not has_charge:
        energy_commands.recharge_now(context, record, vehicle, task)
        return None
    if (
        task
        and context.now >= departure(context, vehicle, task)
        and not why_not_yet(context, record.id, task)
    ):
        context.put(RouteChanged(record.id, route[route.index(Stop("task", task.id)) + 1 :]))
        commands.issue(context, record, "dispatch", task=_with_both_times(context, task))
        transition(context, context.open_tasks[task.id], "assigned", record.id)
        return None
    energy_commands.charge_or_park(
        context, record, vehicle, task and replace(task, earliest=max(context.now, wanted_at(context, task)))
    )
    return departure(context, vehicle, task) if task else None


def why_not_yet(context: DispatchContext, vehicle_id: str, task: Task) -> str | None:
    """Why a vehicle cannot be sent for its next task although it is time, or None if it can."""
    if (record := context.open_tasks[task.id]).status != "accepted":
        return f"{record.vehicle} has yet to give it up"
    return radio_gaps.why_awaited(context, task) or spare_vehicles.why_kept_free(context, vehicle_id, task)


def _with_both_times(context: DispatchContext, task: Task) -> Task:
    """Vehicles read both times. One that the task lacks is the present, or the plan's estimate."""
    earliest = min(context.now, task.latest) if task.earliest == -math.inf else task.earliest
    earliest = max(earliest, radio_gaps.earliest_pickup(context, task))
    latest = max(earliest, task.latest)
    if is_paced(task):
        planned = context.state.moves.get(task.id)
        latest = max(earliest, context.now, planned.pickup if planned else earliest)
    return replace(task, earliest=earliest, latest=latest)


def _trim_route(context: DispatchContext, vehicle: Vehicle) -> tuple[Stop, ...]:
    """Drops the stops that events have overtaken from the vehicle's route, and returns the rest."""
    route = tuple(
        stop for stop in context.state.routes.get(vehicle.id, ()) if _still_holds(context, vehicle, stop)
    )
    if route and route[0].kind == "charge" and vehicle.soc >= min(route[0].until_soc or 1.0, recharging.FULL):
        route = route[1:]
    context.put(RouteChanged(vehicle.id, route))
    return route


def _still_holds(context: DispatchContext, vehicle: Vehicle, stop: Stop) -> bool:
    physics = context.physics.of(vehicle)
    if stop.kind != "task":
        return (
            physics.swaps and stop.id in physics.stations
            if stop.kind == "swap"
            else physics.charges_at(stop.id)
        )
    record = context.open_tasks.get(stop.id)
    if record is None or record.task is None or not physics.can_carry(record.task):
        return False
    if record.status != "accepted" and not (is_queued(record.task) and _is_being_given_up(context, stop.id)):
        return False
    return record.pinned in (None, vehicle.id) and not obstacles.obstacle(context, record.task)


def _is_being_given_up(context: DispatchContext, task_id: str) -> bool:
    carrier = crane_order.carrier(context, task_id)
    return carrier is not None and carrier[1].recall is not None
