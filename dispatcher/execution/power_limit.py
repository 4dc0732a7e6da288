"""Stops charges when more may be drawn than the limit allows, and says so if that is not enough."""

from dispatcher.execution import commands
from dispatcher.horizon import charging_order, power_draw
from dispatcher.horizon.power_draw import Draw
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model.power import TOLERANCE_KW

ANSWER_S = 8.0  # for which a vehicle is counted on to stop; then another is stopped in its place
MOST_NAMED = 5


def _is_stopping(context: DispatchContext, draw: Draw) -> bool:
    """Whether a vehicle has just been told to end its charge, by a cancel or by another command."""
    vehicle = draw.vehicle
    if vehicle is None or vehicle.status != "ready" or (last := vehicle.latest_command) is None:
        return False
    if last.recall is None and (
        last.command.type in ("charge", "swap") or not (vehicle.last_charge or vehicle.charging)
    ):
        return False
    return abs(context.now - (last.recall or last.command).time) < ANSWER_S


def _can_be_stopped(vehicle: VehicleRecord) -> bool:
    active = vehicle.live_command
    if vehicle.status != "ready" or active is None or active.recall:
        return False
    return charging_order.is_charging(vehicle) or (
        active.command.type == "swap" and not vehicle.is_at(active.target)
    )


def is_power_being_freed(context: DispatchContext) -> bool:
    if power_draw.limit_kw(context) is None:
        return False
    return any(_is_stopping(context, draw) for draw in power_draw.draws(context))


def free_power(context: DispatchContext, kw: float = 0.0, recipient: VehicleRecord | None = None) -> bool:
    """Stops the fullest vehicles until so much is left under the limit. Returns whether that is enough.

    An operator's charges go last, and are not stopped for another `recipient`.
    """
    if (limit_kw := power_draw.limit_kw(context)) is None:
        return True
    draws = [
        draw
        for draw in power_draw.draws(context)
        if not _is_stopping(context, draw) and (recipient is None or draw.vehicle is not recipient)
    ]
    excess_kw = kw + sum(draw.kw for draw in draws) - limit_kw - TOLERANCE_KW
    users = [(draw.vehicle, draw.kw) for draw in draws if draw.vehicle and _can_be_stopped(draw.vehicle)]
    if recipient:
        users = [(vehicle, drawn_kw) for vehicle, drawn_kw in users if not vehicle.manual_recharge]
        if sum(drawn_kw for _, drawn_kw in users) < excess_kw:
            return False
    for vehicle, drawn_kw in sorted(users, key=lambda user: (bool(user[0].manual_recharge), -user[0].soc)):
        if excess_kw > 0:
            commands.recall(context, vehicle.id)
            excess_kw -= drawn_kw
    return excess_kw <= 0


def why_exceeded(context: DispatchContext) -> str | None:
    """Names what draws power and cannot be stopped, if that alone is over the limit."""
    if (limit_kw := power_draw.limit_kw(context)) is None:
        return None
    draws = [draw for draw in power_draw.draws(context) if not _is_stopping(context, draw)]
    if sum(draw.kw for draw in draws) <= limit_kw + TOLERANCE_KW:
        return None
    names = list(
        dict.fromkeys(f"{d.vehicle.id if d.vehicle else 'spare batteries'} at {d.place}" for d in draws)
    )
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return (
        f"{sum(draw.kw for draw in draws):g} kW may be drawn under a limit of {limit_kw:g} kW, "
        f"and the dispatcher cannot stop it: {', '.join(names[:MOST_NAMED])}{more}"
    )
