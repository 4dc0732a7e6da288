"""Stops charges when more may be drawn than the limit allows."""

from dispatcher.execution import commands
from dispatcher.horizon import power_draw
from dispatcher.horizon.power_draw import Draw
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model.power import TOLERANCE_KW

ANSWER_S = 8.0  # for which a vehicle is counted on to stop; then another is stopped in its place


def _is_stopping(context: DispatchContext, draw: Draw) -> bool:
    """Whether a vehicle has just been told to end its charge, by a cancel or by another command."""
    vehicle = draw.vehicle
    if vehicle is None or vehicle.status != "ready" or (last := vehicle.latest_command) is None:
        return False
    replaces_charge = last.command.type not in ("charge", "swap") and (
        vehicle.last_charge or vehicle.charging
    )
    told = last.recall or (last.command if replaces_charge else None)
    return told is not None and abs(context.now - told.time) < ANSWER_S


def _can_be_stopped(vehicle: VehicleRecord) -> bool:
    """A task that may charge is taken back before its pick-up, and sent again as one that may not."""
    active = vehicle.live_command
    if vehicle.status != "ready" or active is None or active.recall:
        return False
    if active.command.task:
        return active.command.may_charge and not vehicle.is_loaded
    return active.command.type == "charge" or (
        active.command.type == "swap" and not vehicle.is_at(active.target)
    )


def _precedence(vehicle: VehicleRecord) -> tuple[bool, bool, float]:
    """The lowest is stopped first."""
    return vehicle.binding_command is not None, vehicle.manual_recharge is not None, -vehicle.soc


def is_power_being_freed(context: DispatchContext) -> bool:
    if power_draw.limit_kw(context) is None:
        return False
    return any(_is_stopping(context, draw) for draw in power_draw.draws(context))


def free_power(context: DispatchContext, kw: float = 0.0, recipient: VehicleRecord | None = None) -> bool:
    """Stops the fullest vehicles until so much is left under the limit. Returns whether that is enough.

    An operator's charges, swaps and tasks go last, and are not stopped for another `recipient`.
    """
    if (limit_kw := power_draw.limit_kw(context)) is None:
        return True
    draws = [draw for draw in draws_that_go_on(context) if recipient is None or draw.vehicle is not recipient]
    excess_kw = kw + sum(draw.kw for draw in draws) - limit_kw - TOLERANCE_KW
    users = [(draw.vehicle, draw.kw) for draw in draws if draw.vehicle and _can_be_stopped(draw.vehicle)]
    if recipient:
        users = [
            (each, drawn_kw) for each, drawn_kw in users if not (each.binding_command or each.manual_recharge)
        ]
        if sum(drawn_kw for _, drawn_kw in users) < excess_kw:
            return False
    for vehicle, drawn_kw in sorted(users, key=lambda user: _precedence(user[0])):
        if excess_kw > 0:
            commands.recall(context, vehicle.id)
            excess_kw -= drawn_kw
    return excess_kw <= 0


def draws_that_go_on(context: DispatchContext) -> list[Draw]:
    return [draw for draw in power_draw.draws(context) if not _is_stopping(context, draw)]
