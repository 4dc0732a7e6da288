"""Sends a free vehicle to swap, to charge or to park."""

from dispatcher.execution import commands, idling, recharging
from dispatcher.horizon import forecast, recharge_places
from dispatcher.settings import REST_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import RouteChanged
from dispatcher.state.effects import CommandType
from dispatcher.state.records import VehicleRecord
from solver.model.plan import Stop
from solver.model.problem import Task, Vehicle

RETRY_S = 10.0  # before a swap, charge or park that ended without effect is sent again


def recharge_as_planned(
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
    if stop.id not in recharging.stations_in_reach(context, record, vehicle):
        return False
    # A charging vehicle is fuller than it last said.
    unreported_s = max(0.0, context.now - record.heard_at)
    fullest = replace(vehicle, soc=context.physics.charged(vehicle.location, vehicle.soc, unreported_s))
    if has_charge and not context.physics.may_swap(fullest, stop.id):
        return False
    context.put(RouteChanged(record.id, context.state.routes[record.id][1:]))
    _send(context, record, "swap", stop.id)
    return True


def recharge_now(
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


def charge_or_park(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task | None
) -> None:
    """Uses a vehicle's spare time until its next task, if it has one."""
    if record.live_command:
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


def run_manual_recharge(context: DispatchContext, record: VehicleRecord, manual_recharge: Stop) -> None:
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
