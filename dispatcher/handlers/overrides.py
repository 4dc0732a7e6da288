"""An operator's overrides. Each one either takes effect or returns the reason why not."""

from dataclasses import replace

from dispatcher.execution import commands, recharging
from dispatcher.handlers import tasks
from dispatcher.horizon import forecast
from dispatcher.state.context import DispatchContext
from dispatcher.state.core_state import ReviewsDue
from dispatcher.state.events import Override
from dispatcher.state.records import TaskRecord, VehicleRecord
from dispatcher.state.task_status import transition
from solver.model.plan import Stop


def handle_override(context: DispatchContext, override: Override) -> None:
    if objection := _apply(context, override):
        context.refuse(objection)
    else:
        context.put(ReviewsDue())
        context.request_replan()


def _apply(context: DispatchContext, override: Override) -> str | None:
    action = override.action
    if override.location is not None and override.location not in context.physics.locations:
        return f"location: the terminal has no {override.location}"
    if action in ("pause", "resume"):
        context.put(replace(context.state.terminal, paused=action == "pause"))
        return None
    vehicle = context.state.vehicles.get(override.vehicle or "")
    if action in ("withdraw", "restore", "swap", "charge", "pin") and vehicle is None:
        return f"vehicle: {override.vehicle} is unknown"
    if vehicle and action in ("withdraw", "restore"):
        _set_withdrawn(context, vehicle, withdrawn=action == "withdraw")
        return None
    if vehicle and action in ("swap", "charge"):
        return _request_recharge(context, vehicle, override)
    return _apply_to_task(context, override)


def _set_withdrawn(context: DispatchContext, vehicle: VehicleRecord, *, withdrawn: bool) -> None:
    context.put(
        replace(vehicle, withdrawn=withdrawn, resting_until=None, stalled_until=None, manual_recharge=None)
    )
    if withdrawn and vehicle.live_command and vehicle.live_command.command.type == "dispatch":
        commands.recall(context, vehicle.id)


def _request_recharge(context: DispatchContext, record: VehicleRecord, override: Override) -> str | None:
    swap = override.action == "swap"
    if record.status != "ready":
        return f"vehicle: the status of {record.id} is {record.status}"
    if swap and record.live_command and record.live_command.command.type == "swap":
        return f"vehicle: {record.id} is already sent to swap"
    vehicle = forecast.idle(context, record)
    available = context.physics.stations if swap else recharging.free_chargers(context, record)
    best = (recharging.best_station if swap else recharging.nearest_charger)(context, record, vehicle)
    place = override.location or (best.id if best else None)
    what = "open swap station" if swap else "free charger"
    if place is None:
        return f"vehicle: {record.id} can reach no {what}"
    if place not in available:
        return f"location: {place} has no {what}"
    if not context.physics.reaches(vehicle, place):
        return f"location: {record.id} has too little charge to reach {place}"
    context.put(replace(record, manual_recharge=Stop("swap" if swap else "charge", place)))
    return None


def _apply_to_task(context: DispatchContext, override: Override) -> str | None:
    record = context.state.tasks.get(override.task_id or "")
    if record is None:
        return f"task: {override.task_id} is unknown"
    if override.action in ("complete", "requeue"):
        return _resolve(context, record, override)
    if record.finished or record.status == "loaded":
        return f"task: {record.id} is already {record.status}"
    if override.action == "cancel":
        tasks.cancel(context, record.id, "cancelled by an operator")
        return None
    pinned = override.vehicle if override.action == "pin" else None
    context.put(replace(record, pinned=pinned))
    if record.status == "assigned" and record.vehicle and pinned not in (None, record.vehicle):
        commands.recall(context, record.vehicle)
    return None


def _resolve(context: DispatchContext, record: TaskRecord, override: Override) -> str | None:
    """Completes a held task, or queues it again."""
    if record.status != "held" or record.task is None:
        return f"task: {record.id} is {record.status}, not held"
    if override.action == "complete":
        transition(context, record, "done", reason="completed by an operator")
        return None
    task = replace(record.task, origin=override.location or record.task.origin)
    if gone := {task.origin, task.destination} - context.physics.locations.keys():
        return f"task: the terminal has no location {min(gone)}"
    fresh = replace(record, task=task, failures=0, cancelling=False, pinned=None)
    transition(context, fresh, "accepted", reason="queued again by an operator")
    return None
