"""An operator's overrides. Each one either takes effect or returns the reason why not."""

from dispatcher.execution import commands, recharging
from dispatcher.handlers import failures, layout, outages, suspensions, tasks
from dispatcher.horizon import forecast, power_draw
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import ReviewsDue, RouteChanged
from dispatcher.state.events import Override
from dispatcher.state.records import TaskRecord, VehicleRecord
from dispatcher.state.task_status import transition
from dispatcher.traffic.goals import why_immobile
from solver.model.plan import Stop
from solver.model.unserved import why_too_heavy


def handle_override(context: DispatchContext, override: Override) -> None:
    if objection := _apply(context, override):
        context.refuse(objection)
    else:
        context.put(ReviewsDue())
        context.request_replan()


def _apply(context: DispatchContext, override: Override) -> str | None:
    action, name = override.action, override.vehicle or ""
    if override.location is not None and override.location not in context.physics.locations:
        return f"location: the terminal has no {override.location}"
    if action in ("pause", "resume"):
        context.put(replace(context.state.terminal, paused=action == "pause"))
    elif action == "restore" and override.location is not None:
        outages.forget_failures(context, override.location)
    elif name in context.state.retired:
        return _apply_to_retired(context, context.state.retired[name], override)
    elif (
        action in ("withdraw", "restore", "retire", "swap", "charge", "pin")
        and name not in context.state.vehicles
    ):
        return f"vehicle: {override.vehicle} is unknown"
    elif action in ("withdraw", "restore"):
        _set_withdrawn(context, context.state.vehicles[name], withdrawn=action == "withdraw")
    elif action == "retire":
        return _retire(context, name)
    elif action in ("swap", "charge"):
        return _request_recharge(context, context.state.vehicles[name], override)
    else:
        return _apply_to_task(context, override)
    return None


def _set_withdrawn(context: DispatchContext, vehicle: VehicleRecord, *, withdrawn: bool) -> None:
    context.put(replace(suspensions.restored(vehicle), withdrawn=withdrawn, manual_recharge=None))
    active = vehicle.live_command
    if withdrawn and active and active.stalled:
        tasks.take_from(context, vehicle.id, f"an operator withdrew {vehicle.id}")
    elif withdrawn and active and active.command.type == "dispatch":
        commands.recall(context, vehicle.id)


def _retire(context: DispatchContext, name: str) -> str | None:
    vehicle = context.state.vehicles[name]
    if vehicle.way and not vehicle.way.is_standing and not why_immobile(context, vehicle, vehicle.way):
        return f"vehicle: {name} is driving, and others would be let onto its way; withdraw it first"
    tasks.take_from(context, name, f"an operator retired {name}")
    for record in list(context.open_tasks.values()):
        if record.pinned == name:
            context.put(replace(record, pinned=None))
    context.put(RouteChanged(name, ()))
    vehicle = suspensions.restored(context.state.vehicles[name])
    context.put(replace(vehicle, retired=True, withdrawn=False, manual_recharge=None, way=None))
    return None


def _apply_to_retired(context: DispatchContext, vehicle: VehicleRecord, override: Override) -> str | None:
    if override.action == "restore":
        # It gets no command before it has reported again.
        context.put(
            replace(layout.on_the_map(context, vehicle), retired=False, status="silent", heard_at=context.now)
        )
    return None if override.action in ("restore", "retire") else f"vehicle: {vehicle.id} is retired"


def _request_recharge(context: DispatchContext, record: VehicleRecord, override: Override) -> str | None:
    swap = override.action == "swap"
    if record.status != "ready":
        return f"vehicle: the status of {record.id} is {record.status}"
    if swap and record.live_command and record.live_command.command.type == "swap":
        return f"vehicle: {record.id} is already sent to swap"
    if override.action in record.unsupported or (swap and not context.physics.of(record).fleet.can_swap):
        return f"vehicle: {record.id} does not support a {override.action}"
    vehicle = forecast.idle(context, record)
    afresh = replace(suspensions.restored(record), latest_command=None)  # an operator may know better
    available = (
        recharging.with_power(context, record, list(context.physics.stations))
        if swap
        else recharging.free_chargers(context, afresh)
    )
    best = (recharging.best_station if swap else recharging.nearest_charger)(context, afresh, vehicle)
    place = override.location or (best.id if best else None)
    what = "open swap station" if swap else "free charger"
    what += "" if power_draw.limit_kw(context) is None else " with power to spare under the limit"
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
    if override.action == "release":
        return _release(context, record)
    if record.finished or record.status == "loaded":
        return f"task: {record.id} is already {record.status}"
    if override.action == "cancel":
        tasks.cancel(context, record.id, "cancelled by an operator")
        return None
    pinned = override.vehicle if override.action == "pin" else None
    if (
        pinned
        and record.task
        and not (own := context.physics.of(context.state.vehicles[pinned])).can_carry(record.task)
    ):
        return f"task: {why_too_heavy(record.task, [own.fleet], pinned)}"
    context.put(replace(record, pinned=pinned))
    if record.status == "assigned" and record.vehicle and pinned not in (None, record.vehicle):
        commands.recall(context, record.vehicle)
    return None


def _release(context: DispatchContext, record: TaskRecord) -> str | None:
    """Takes a task from its vehicle at once. The vehicle is suspended, or it might get the task again."""
    if record.status not in ("assigned", "loaded") or record.vehicle is None:
        return f"task: {record.id} is {record.status}, and has no vehicle to be released from"
    reason = f"an operator released {record.id} from {record.vehicle}"
    failures.count_failure(context, record.vehicle, reason, at_least=failures.SUSPENDED_FROM)
    context.put(replace(record, pinned=None if record.pinned == record.vehicle else record.pinned))
    tasks.take_from(context, record.vehicle, reason, forced=True)
    return None


def _resolve(context: DispatchContext, record: TaskRecord, override: Override) -> str | None:
    """Completes a held task, or queues it again."""
    if record.status != "held" or record.task is None:
        return f"task: {record.id} is {record.status}, not held"
    if override.action == "complete":
        transition(context, record, "done", reason="completed by an operator")
        return None
    task = replace(record.task, origin=override.location or record.task.origin)
    if unmapped := layout.why_unmapped(context, task):
        return f"task: {unmapped}"
    fresh = replace(record.without_failures(), task=task, cancelling=False, pinned=None)
    if task != record.task:
        fresh = replace(fresh, offered_origin=record.offered_origin or record.task.origin)
    transition(context, fresh, "accepted", reason="queued again by an operator")
    return None
