"""Plan far ahead, commit late: turns the standing plan into a free vehicle's next command."""

import math
from dataclasses import replace

from dispatcher.execution import commands, idling, radio_gaps, recharging, spare_vehicles
from dispatcher.horizon import crane_order, forecast, recharge_places
from dispatcher.settings import REST_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.core_state import ReviewDeferred, RouteChanged
from dispatcher.state.effects import CommandType
from dispatcher.state.records import VehicleRecord
from dispatcher.state.task_status import transition
from solver.model.plan import Stop
from solver.model.problem import Task, Vehicle, is_paced, is_queued

REVIEW_S = 5.0  # a waiting vehicle is reviewed at least this often
RETRY_S = 10.0  # before a swap, charge or park that ended without effect is sent again


def why_no_command(context: DispatchContext, record: VehicleRecord) -> str | None:
    """Why a vehicle can be given no command from the plan now, or None if it can."""
    if active := record.binding_command:
        return f"it is busy with command {active.command.id}"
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
        if recharging.would_run_flat(context, record, active):
            commands.recall(context, vehicle_id)
        context.put(ReviewDeferred(vehicle_id, next_review))
    elif record.manual_recharge and record.status == "ready":
        _run_manual_recharge(context, record, record.manual_recharge)
    elif not why_no_command(context, record):
        next_due = _issue_next_command(context, record)
        context.put(ReviewDeferred(vehicle_id, min(next_due or next_review, next_review)))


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
        - context.physics.seconds(vehicle.location, task.origin)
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
        and _recharge_as_planned(context, record, vehicle, route[0], has_charge=has_charge)
    ):
        return None
    if not has_charge:
        _recharge_now(context, record, vehicle, task)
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
    _charge_or_park(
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
    if stop.kind != "task":
        return stop.id in (context.physics.stations if stop.kind == "swap" else context.physics.chargers)
    record = context.open_tasks.get(stop.id)
    if record is None or record.task is None:
        return False
    if record.status != "accepted" and not (is_queued(record.task) and _is_being_given_up(context, stop.id)):
        return False
    return record.pinned in (None, vehicle.id) and not context.conditions.obstacle(record.task)


def _is_being_given_up(context: DispatchContext, task_id: str) -> bool:
    carrier = crane_order.carrier(context, task_id)
    return carrier is not None and carrier[1].recall is not None


def _recharge_as_planned(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, stop: Stop, *, has_charge: bool
) -> bool:
    """Sends the vehicle to the planned swap or charge. Returns False if that is no longer allowed."""
    if not context.physics.reaches(vehicle, stop.id) or recharge_places.has_failed(record, stop.id):
        return False
    if stop.kind == "charge":
        in_reach = recharging.chargers_in_reach(context, record, vehicle)
        if stop.id not in in_reach or recharging.is_doubtful(context, record, stop.id):
            return False
        # The next command ends it, so there is no need to stop at a level that the next plan may raise.
        _send(context, record, "charge", stop.id)
        return True
    if stop.id not in recharge_places.stations_for(context, record):
        return False
    # A charging vehicle is fuller than it last said.
    unreported_s = max(0.0, context.now - record.heard_at)
    fullest = replace(vehicle, soc=context.physics.charged(vehicle.location, vehicle.soc, unreported_s))
    if has_charge and not context.physics.may_swap(fullest, stop.id):
        return False
    context.put(RouteChanged(record.id, context.state.routes[record.id][1:]))
    _send(context, record, "swap", stop.id)
    return True


def _recharge_now(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task | None
) -> None:
    """Sends a low vehicle to recharge, whatever the plan says. If it cannot, others get its task."""
    if not (vehicle.soc < recharging.FULL and _recharge(context, record, vehicle)) and task:
        context.put(replace(record, resting_until=context.now + REST_S))
        context.request_replan()


def _recharge(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> bool:
    """Sends a vehicle to the best place to recharge, unless it charges. Returns False if there is none."""
    stop, active = recharging.best_recharge(context, record, vehicle), record.live_command
    is_better = stop is not None and stop.kind == "swap" and not recharge_places.has_failed(record, stop.id)
    if active and active.command.type == "charge" and not is_better:
        return True
    if stop is None and (taken := recharging.charger_to_free(context, record, vehicle)):
        block, user = taken
        stop = Stop("charge", block)
        if elsewhere := idling.nearest_block(context, user, forecast.idle(context, user)):
            commands.issue(context, user, "park", location=elsewhere)
        else:
            commands.recall(context, user.id)
    if stop and _send(context, record, "swap" if stop.kind == "swap" else "charge", stop.id):
        context.request_replan()
    return stop is not None


def _charge_or_park(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task | None
) -> None:
    """Uses a vehicle's spare time until its next task, if it has one."""
    if record.live_command and record.live_command.command.type == "charge":
        return
    if block := idling.charger_for(context, record, vehicle, task):
        _send(context, record, "charge", block)
    elif not context.physics.stations and vehicle.soc <= context.site.energy.must_swap_below:
        _recharge(context, record, vehicle)  # nothing else refills its battery, so any detour is worth it
    elif task is None and (block := idling.parking_for(context, record, vehicle)):
        _send(context, record, "park", block)


def _send(context: DispatchContext, record: VehicleRecord, kind: CommandType, location: str) -> bool:
    """Issues a swap, charge or park. Returns False if the vehicle has it already, or has just ended it."""
    last = record.latest_command
    same = last is not None and (last.command.type, last.command.location) == (kind, location)
    if last and same and (last.live or abs(context.now - last.sent_at) < RETRY_S):
        return False
    commands.issue(context, record, kind, location=location, until_soc=1.0 if kind == "charge" else None)
    return True


def _run_manual_recharge(context: DispatchContext, record: VehicleRecord, manual_recharge: Stop) -> None:
    """Carries out an operator's swap or charge.

    A swap is over once it is sent. A charge keeps the vehicle until it has ended, and has `until_soc` set
    meanwhile.
    """
    last = record.latest_command
    underway = manual_recharge.until_soc is not None
    if underway and last and last.live:
        return
    if underway or not context.physics.reaches(forecast.idle(context, record), manual_recharge.id):
        context.put(replace(record, manual_recharge=None))
    elif manual_recharge.kind == "swap":
        commands.issue(context, replace(record, manual_recharge=None), "swap", location=manual_recharge.id)
    else:
        record = replace(record, manual_recharge=replace(manual_recharge, until_soc=1.0))
        commands.issue(context, record, "charge", location=manual_recharge.id, until_soc=1.0)
    context.request_replan()
