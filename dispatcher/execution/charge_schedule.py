"""Fills the chargers that the energy plan wants in use, the emptiest vehicle first, and clears the others."""

import math

from dispatcher.execution import commands, commitment, energy_commands, recharging
from dispatcher.horizon import charging_order, energy_planning, forecast
from dispatcher.horizon.charging_order import ROUNDING
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model.problem import Task, Vehicle

LEAST_CHARGE_S = 180.0  # a shorter one is not worth a drive
ENOUGH_FOR_NOW = 0.1  # above the level at which it had to recharge, a vehicle can wait for a lower price


def follow_energy_plan(context: DispatchContext) -> None:
    if context.state.terminal.paused or not charging_order.is_scheduled(context):
        return
    wanted = min(charging_order.chargers_wanted(context), len(context.state.vehicles))
    charging = [each for each in context.state.vehicles.values() if charging_order.is_charging(each)]
    can_wait = sorted((each for each in charging if _can_wait(context, each)), key=lambda each: -each.soc)
    for record in can_wait[: max(0, len(charging) - math.ceil(wanted - ROUNDING / 3))]:
        commands.recall(context, record.id)
    free = math.ceil(wanted - ROUNDING) - len(charging)
    for name in [each.id for each in charging_order.scheduled_vehicles(context)] if wanted > ROUNDING else ():
        record = context.state.vehicles[name]
        if not _is_available(context, record):
            continue
        vehicle = forecast.idle(context, record)
        if free > 0 and (place := _best_charger(context, record, vehicle)):
            free -= energy_commands.send(context, record, "charge", place)
        elif _next_task(context, record) is None:
            energy_commands.make_room(context, record, vehicle)
            return  # the others are fuller


def _can_wait(context: DispatchContext, record: VehicleRecord) -> bool:
    """Whether a charge may be stopped for the sake of the price."""
    route = context.state.routes.get(record.id, ())
    if (
        record.manual_recharge
        or forecast.why_unusable(context, record)
        or (route and route[0].kind == "charge")
    ):
        return False
    task = _next_task(context, record)
    if task and not recharging.can_finish(context, record, forecast.idle(context, record), task):
        return False
    return record.soc >= energy_planning.least_soc(context) + ENOUGH_FOR_NOW


def _is_available(context: DispatchContext, record: VehicleRecord) -> bool:
    if (
        charging_order.is_charging(record)
        or record.manual_recharge
        or commitment.why_no_command(context, record)
    ):
        return False
    return charging_order.is_worth_a_visit(context, record)


def _next_task(context: DispatchContext, record: VehicleRecord) -> Task | None:
    stops = (stop for stop in context.state.routes.get(record.id, ()) if stop.kind == "task")
    return next((context.open_tasks[stop.id].task for stop in stops if stop.id in context.open_tasks), None)


def _best_charger(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> str | None:
    """The free charger with the least detour, if there is time for it before the vehicle's next task."""
    physics, task = context.physics.of(record), _next_task(context, record)
    if task is None:
        stop = recharging.nearest_charger(context, record, vehicle)
        return stop.id if stop else None

    def spare_s(place: str) -> float:
        return commitment.departure(context, there := physics.drive(vehicle, place), task) - there.ready

    places = recharging.chargers_in_reach(context, record, vehicle)
    best = max(
        (p for p in places if not recharging.is_doubtful(context, record, p)), key=spare_s, default=None
    )
    return best if best and spare_s(best) >= LEAST_CHARGE_S else None
