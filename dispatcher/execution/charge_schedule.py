"""Fills the chargers that the energy plan wants in use, the emptiest vehicle first, and clears the others."""

from collections import Counter

from dispatcher.execution import commands, commitment, energy_commands, recharging
from dispatcher.horizon import charging_order, energy_planning, forecast, power_draw, recharge_places
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model.power import charger_count
from solver.model.problem import Task, Vehicle

MOST_DISPLACING = 3  # how many of the emptiest look for a fuller one; the first may have no use for a charger
LONG_CHARGE_S = 1800.0  # expected of a vehicle with no task
LEAST_CHARGE_S = 180.0  # a shorter one is not worth a drive
ENOUGH_FOR_NOW = 0.1  # above the level at which it had to recharge, a vehicle can wait for a lower price


def follow_energy_plan(context: DispatchContext) -> None:
    if context.state.terminal.paused or not charging_order.is_scheduled(context):
        return
    _stop_unwanted(context)
    if charging_order.wanted_kw(context) > 0:
        _start_wanted(context)


def _stop_unwanted(context: DispatchContext) -> None:
    unused_kw = charging_order.unused_kw(context)
    for place, record in sorted(recharge_places.users(context, "charge"), key=lambda user: -user[1].soc):
        kw = charging_order.charger_kw(context, place)
        if unused_kw + kw <= charging_order.ROUNDING / 3 * kw and _can_wait(context, record):
            commands.recall(context, record.id)
            unused_kw += kw


def _start_wanted(context: DispatchContext) -> None:
    has_room, tries = _has_room(context), MOST_DISPLACING
    for name in [each.id for each in charging_order.scheduled_vehicles(context)]:
        record = context.state.vehicles[name]
        if not _is_available(context, record):
            continue
        vehicle, task = forecast.idle(context, record), _next_task(context, record)
        if task and commitment.departure(context, vehicle, task) - context.now < LEAST_CHARGE_S:
            continue
        # The power that has been freed for a vehicle is spare for that one alone.
        if (has_room or record.power_claim) and (place := _best_charger(context, record, vehicle, task)):
            energy_commands.send(context, record, "charge", place)
            has_room = _has_room(context)
        elif task is None and tries:
            tries = 0 if energy_commands.make_room(context, record, vehicle) else tries - 1


def _has_room(context: DispatchContext) -> bool:
    """Whether any charger is free, has power and is worth its price. It spares a look for each vehicle."""
    physics, spare_kw = context.physics, power_draw.spare_kw(context, None)
    taken = Counter(place for place, _ in recharge_places.users(context, "charge"))
    return any(
        taken[place] < charger_count(physics.locations[place])
        and power_draw.rated_kw(context, place) <= spare_kw
        for place in charging_order.worth_their_price(context, physics.chargers)
    )


def _can_wait(context: DispatchContext, record: VehicleRecord) -> bool:
    """Whether a charge may be stopped for the sake of the price."""
    route, task = context.state.routes.get(record.id, ()), _next_task(context, record)
    is_planned = bool(route) and route[0].kind == "charge"
    if is_planned or record.manual_recharge or forecast.why_unusable(context, record):
        return False
    if task and not recharging.can_finish(context, record, forecast.idle(context, record), task):
        return False
    return record.soc >= energy_planning.least_soc(context) + ENOUGH_FOR_NOW


def _is_available(context: DispatchContext, record: VehicleRecord) -> bool:
    if charging_order.is_charging(record) or record.manual_recharge:
        return False
    return not commitment.why_no_command(context, record) and charging_order.is_worth_a_visit(context, record)


def _next_task(context: DispatchContext, record: VehicleRecord) -> Task | None:
    stops = (stop for stop in context.state.routes.get(record.id, ()) if stop.kind == "task")
    return next((context.open_tasks[stop.id].task for stop in stops if stop.id in context.open_tasks), None)


def _best_charger(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task | None
) -> str | None:
    """The free charger that gives most in the time up to the vehicle's next task, if it has one."""
    physics = context.physics.of(record)

    def spare_s(place: str) -> float:
        there = physics.drive(vehicle, place)
        until = commitment.departure(context, there, task) if task else vehicle.ready + LONG_CHARGE_S
        return until - there.ready

    free = recharging.chargers_in_reach(context, record, vehicle)
    places = [
        each for each in charging_order.worth_their_price(context, free) if spare_s(each) >= LEAST_CHARGE_S
    ]
    if sound := [place for place in places if not recharging.is_doubtful(context, record, place)]:
        return max(sound, key=lambda place: spare_s(place) * physics.charge_kw(place))
    # An idle vehicle finds out whether a charger that has failed works again.
    stop = None if task else recharging.nearest_charger(context, record, vehicle)
    return stop.id if stop and stop.id in places else None
