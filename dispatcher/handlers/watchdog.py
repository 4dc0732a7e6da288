"""Notices a vehicle that reports but gets nowhere with its command, and takes the work from it."""

import math

from dispatcher.execution import commands
from dispatcher.handlers import failures, outages, recalls, recharge_failures, tasks
from dispatcher.horizon import crane_order, progress, recharge_places
from dispatcher.settings import LONGEST_REST_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import ActiveCommand, TaskRecord, VehicleRecord

# These are in `stall_s`. At a hand-over or a station, the cause may be the place, and often passes.
AT_HANDOVER, AT_STATION = 1.25, 3.0
AT_STOPPED_PLACE = 10.0
HELD_ON_THE_WAY, HELD_AT_DROP = 3.0, 20.0
MOST_DOUBLINGS = 5
RESTART_S = 15.0


def check(context: DispatchContext, vehicle: VehicleRecord) -> None:
    active, settings = vehicle.live_command, context.settings
    if active is None:
        return
    record = tasks.owned_by(context, active)
    if record and vehicle.status != "ready" and context.now - vehicle.heard_at > settings.silence_s:
        tasks.take_from(context, vehicle.id, f"{vehicle.id} is out of reach")
    elif active.recall:
        recalls.check_answer(context, vehicle, active, active.recall.time)
    elif vehicle.status != "ready":
        return
    elif math.isinf(since := progress.no_progress_since(context, vehicle, active)):
        if context.now - active.resumed_at >= RESTART_S:  # its time is to count from the end of the wait
            context.put(replace(vehicle, latest_command=replace(active, resumed_at=context.now)))
    elif (stalls := progress.stalled_s(context, vehicle, since) / settings.stall_s) < 1:
        return
    elif active.progress == "loaded":
        _handle_stalled_load(context, vehicle, active, record, stalls)
    elif active.command.location:
        _handle_stalled_recharge(context, vehicle, active, stalls)
    elif record:
        _handle_stalled_fetch(context, vehicle, active, record, stalls)


def _mark_stalled(context: DispatchContext, vehicle_id: str) -> None:
    vehicle = context.state.vehicles[vehicle_id]
    if (active := vehicle.live_command) and not active.stalled:
        context.put(replace(vehicle, latest_command=replace(active, stalled=True)))
        context.request_replan()


def describe(vehicle: VehicleRecord, active: ActiveCommand) -> str:
    """What a vehicle that has stalled is failing to do."""
    if active.target is None:
        return f"{vehicle.id} makes no progress with command {active.command.id}"
    where = "at" if vehicle.is_at(active.target) else "on its way to"
    return vehicle.with_errors(f"{vehicle.id} makes no progress {where} {active.target}")


def _handle_stalled_fetch(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, record: TaskRecord, stalls: float
) -> None:
    """Recalls the vehicle if another could do better. A task that stalls every vehicle gets ever longer."""
    has_arrived = vehicle.is_at(active.target)
    patience = AT_HANDOVER if has_arrived else 1.0
    if has_arrived and stalls >= patience and _has_place_stopped(context, vehicle, active):
        _note_stopped_place(context, vehicle.location, record.id)
        patience = AT_STOPPED_PLACE
    elif has_arrived and vehicle.handing_over:
        patience = AT_STOPPED_PLACE
    patience *= 2 ** min(MOST_DOUBLINGS, max(0, record.stalls - 1))
    if stalls < patience or record.pinned or not failures.has_alternative(context, vehicle.id):
        return
    record = replace(record, stalls=record.stalls + 1)
    at_least = 0 if has_arrived else failures.SUSPENDED_FROM
    failures.count_failure(context, vehicle.id, describe(vehicle, active), record, at_least=at_least)
    context.put(replace(context.state.vehicles[vehicle.id], resting_until=context.now + LONGEST_REST_S))
    _mark_stalled(context, vehicle.id)
    commands.recall(context, vehicle.id)


def _has_place_stopped(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> bool:
    """Whether this is the second vehicle to wait there in vain, and has been seen to work."""
    is_sound = not vehicle.failures_in_a_row and (active.drove_to_pickup or vehicle.proven_at is not None)
    return is_sound and any(
        other != vehicle.id for other in context.location(vehicle.location).pickups.involved
    )


def _note_stopped_place(context: DispatchContext, name: str, task_id: str) -> None:
    """One vehicle stays, and the others are sent to work elsewhere."""
    if (place := context.location(name)).unserved_task is None:
        context.put(replace(place, unserved_task=task_id))
        outages.apply_outages(context)


def _handle_stalled_load(
    context: DispatchContext,
    vehicle: VehicleRecord,
    active: ActiveCommand,
    record: TaskRecord | None,
    stalls: float,
) -> None:
    """Plans without the vehicle, and in the end holds its task, so that an operator can see to the load."""
    has_arrived = vehicle.is_at(active.target)
    if has_arrived and active.command.task and crane_order.is_load(context, active.command.task):
        return  # its crane has stopped, or waits for this very load
    is_held = stalls >= (HELD_AT_DROP if has_arrived else HELD_ON_THE_WAY)
    if is_held or not has_arrived:
        _mark_stalled(context, vehicle.id)
    if is_held and record and record.status == "loaded":
        tasks.unassign(context, record, describe(vehicle, active))


def _handle_stalled_recharge(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, stalls: float
) -> None:
    """Gives up a swap, a charge or a park."""
    command = active.command
    if not vehicle.is_at(active.target):
        at_least = 0 if command.type == "park" else failures.SUSPENDED_FROM
        failures.count_failure(context, vehicle.id, describe(vehicle, active), at_least=at_least)
    elif command.type == "charge":
        recharge_failures.count_failure(context, vehicle.id, command, "gave no current", retry=False)
    elif stalls < AT_STATION:
        return
    elif (
        len(recharge_places.stations_for(context, vehicle)) > 1
        or recharge_places.chargers_for(context, vehicle)
        or stalls >= HELD_AT_DROP
    ):
        recharge_failures.count_failure(context, vehicle.id, command, "did not end", retry=False)
    else:
        _mark_stalled(context, vehicle.id)  # it may as well keep its place in the queue
        return
    _mark_stalled(context, vehicle.id)
    commands.recall(context, vehicle.id)
