"""Lets a low vehicle go on charging when a fuller one has nothing to do.

To the search the two are alike as long as both have charge enough, since it puts no price on idle time.
"""

from dispatcher.execution import commitment, recharging
from dispatcher.horizon import forecast
from dispatcher.settings import MUCH_FULLER
from dispatcher.state.context import DispatchContext
from dispatcher.state.core_state import RouteChanged
from dispatcher.state.records import VehicleRecord
from solver.model.problem import Task

WELL_CHARGED = 0.6
LONGEST_DETOUR_M = 120.0


def hand_routes_to_fuller_vehicles(context: DispatchContext) -> None:
    """Hands the route of each charging vehicle to a much fuller one nearby that has none."""
    state = context.state
    for record in list(state.vehicles.values()):
        active, route = record.live_command, state.routes.get(record.id, ())
        if not (route and active and active.command.type == "charge" and record.soc < WELL_CHARGED):
            continue
        tasks = [stop for stop in route if stop.kind == "task" and stop.id in context.open_tasks]
        records = [context.open_tasks[stop.id] for stop in tasks]
        if not records or any(each.pinned or each.failed_by for each in records) or records[0].task is None:
            continue
        heaviest = max((each.task for each in records if each.task), key=lambda task: task.weight_kg)
        if other := _replacement(context, record, records[0].task, heaviest):
            context.put(RouteChanged(other.id, tuple(tasks)))
            context.put(RouteChanged(record.id, ()))


def _replacement(
    context: DispatchContext, low: VehicleRecord, task: Task, heaviest: Task
) -> VehicleRecord | None:
    physics, planned = context.physics, forecast.idle(context, low)
    in_time = max(commitment.wanted_at(context, task), physics.drive(planned, task.origin).ready)
    longest_m = physics.metres(planned.location, task.origin) + LONGEST_DETOUR_M

    def is_fit(other: VehicleRecord) -> bool:
        if other.soc < low.soc + MUCH_FULLER or context.state.routes.get(other.id):
            return False
        if other.manual_recharge or commitment.why_no_command(context, other):
            return False
        vehicle = forecast.idle(context, other)
        return (
            physics.of(other).can_carry(heaviest)
            and physics.metres(vehicle.location, task.origin) <= longest_m
            and physics.drive(vehicle, task.origin).ready <= in_time + context.settings.lead_s
            and recharging.can_finish(context, other, vehicle, task)
        )

    fit = filter(is_fit, context.state.vehicles.values())
    return min(fit, key=lambda other: physics.metres(other.location, task.origin), default=None)
