"""Sends a free vehicle to swap, to charge or to park."""

from dispatcher.execution import commands, idling, power_limit, recharging
from dispatcher.horizon import charging_order, forecast, power_draw, recharge_places
from dispatcher.settings import REST_S
from dispatcher.state.charging import PowerClaim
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
        if charging_order.is_scheduled(context):
            if charging_order.is_charging(record) and vehicle.soc < recharging.FULL:
                return not has_charge  # it stays where it is
            if has_charge and not charging_order.worth_their_price(context, [stop.id]):
                return False
        in_reach = recharging.chargers_in_reach(context, record, vehicle)
        if stop.id not in in_reach or recharging.is_doubtful(context, record, stop.id):
            return False
        # The next command ends it, so there is no need to stop at a level that the next plan may raise.
        send(context, record, "charge", stop.id)
        return True
    if stop.id not in recharging.stations_in_reach(context, record, vehicle):
        return False
    # A charging vehicle is fuller than it last said.
    unreported_s = max(0.0, context.now - record.heard_at)
    fullest = replace(
        vehicle, soc=context.physics.of(record).charged(vehicle.location, vehicle.soc, unreported_s)
    )
    if has_charge and not context.physics.may_swap(fullest, stop.id):
        return False
    context.put(RouteChanged(record.id, context.state.routes[record.id][1:]))
    send(context, record, "swap", stop.id)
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
    if stop is None and make_room(context, record, vehicle):
        return True
    if stop and send(context, record, "swap" if stop.kind == "swap" else "charge", stop.id):
        context.request_replan()
    return stop is not None


def make_room(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> bool:
    """Sends a much fuller vehicle off its charger. Returns whether there soon will be room.

    It gets the position at once, but the power only when the other has said that it has stopped.
    """
    if power_limit.is_power_being_freed(context):
        return True
    if (user := recharging.user_to_displace(context, record, vehicle)) is None:
        return False
    if elsewhere := idling.nearest_block(context, user, forecast.idle(context, user)):
        commands.issue(context, user, "park", location=elsewhere)
    else:
        commands.recall(context, user.id)
    if stop := recharging.nearest_charger(context, record, vehicle):
        send(context, record, "charge", stop.id)
    else:
        places = recharge_places.stations_for(context, record) + recharge_places.chargers_for(context, record)
        kw = min(power_draw.rated_kw(context, place) for place in places)
        context.put(replace(record, power_claim=PowerClaim(kw, context.now)))
    context.request_replan()
    return True


def charge_or_park(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task | None
) -> None:
    """Uses a vehicle's spare time until its next task, if it has one."""
    if record.live_command:
        return
    physics = context.physics.of(record)
    is_scheduled = physics.mode == "charge" and charging_order.is_scheduled(context)
    if not is_scheduled and (block := idling.charger_for(context, record, vehicle, task)):
        send(context, record, "charge", block)
    elif not physics.swaps and vehicle.soc <= context.site.energy.must_swap_below:
        _recharge(context, record, vehicle)  # nothing else refills its battery, so any detour is worth it
    elif task is None and (block := idling.parking_for(context, record, vehicle)):
        send(context, record, "park", block)


def send(context: DispatchContext, record: VehicleRecord, kind: CommandType, location: str) -> bool:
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
    elif power_draw.rated_kw(context, manual_recharge.id) > power_draw.spare_kw(context, record):
        if not power_limit.free_power(context, power_draw.rated_kw(context, manual_recharge.id), record):
            context.put(replace(record, manual_recharge=None))
            context.refuse(f"vehicle {record.id}: the limit leaves no power for its {manual_recharge.kind}")
        return
    elif manual_recharge.kind == "swap":
        commands.issue(context, replace(record, manual_recharge=None), "swap", location=manual_recharge.id)
    else:
        record = replace(record, manual_recharge=replace(manual_recharge, until_soc=1.0))
        commands.issue(context, record, "charge", location=manual_recharge.id, until_soc=1.0)
    context.request_replan()
