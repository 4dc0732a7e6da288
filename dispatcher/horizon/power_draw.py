"""What may be drawing power now. A vehicle counts from its command until it is known to have stopped."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.horizon.stations import spare_batteries
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model import power
from solver.model.problem import Task

SLOWEST = 1.5  # on the time in which a vehicle that does not answer would be full
LONGEST_DRIVE_S = 300.0
CLAIM_S = 30.0


class Draw(NamedTuple):
    place: str
    kw: float
    vehicle: VehicleRecord | None = None  # None for a spare battery


def rated_kw(context: DispatchContext, location: str) -> float:
    """What a charge, or the spare battery of a swap, counts for at a place."""
    return context.conditions.rated_kw.get(location, 0.0)


def limit_kw(context: DispatchContext) -> float | None:
    return context.conditions.rated.energy.site_limit_kw


def draws(context: DispatchContext) -> Iterator[Draw]:
    for name, record in context.state.locations.items():
        if record.batteries_ready_at and (kw := rated_kw(context, name)):
            yield from (Draw(name, kw) for full in spare_batteries(context, name) or () if full > context.now)
    is_rationed = context.conditions.is_rationed
    for vehicle in context.state.vehicles.values():
        if not (vehicle.last_charge or vehicle.charging or _may_draw(vehicle.live_command, is_rationed)):
            continue
        place = max(
            _places(context, vehicle, is_rationed), key=lambda name: rated_kw(context, name), default=None
        )
        if place and (kw := rated_kw(context, place)):
            yield Draw(place, kw, vehicle)


def spare_kw(context: DispatchContext, vehicle: VehicleRecord | None) -> float:
    """What the limit leaves for one more, or for a vehicle in place of what it draws now."""
    if (limit := limit_kw(context)) is None:
        return math.inf
    own = vehicle and vehicle.id
    taken_kw = sum(draw.kw for draw in draws(context) if draw.vehicle is None or draw.vehicle.id != own)
    if not (vehicle and _claimed_kw(context, vehicle)):
        taken_kw += sum(
            _claimed_kw(context, each) for each in context.state.vehicles.values() if each.power_claim
        )
    return max(0.0, limit + power.TOLERANCE_KW - taken_kw)


def _claimed_kw(context: DispatchContext, vehicle: VehicleRecord) -> float:
    claim = vehicle.power_claim
    return claim.kw if claim and abs(context.now - claim.time) < CLAIM_S else 0.0


def may_charge_during(context: DispatchContext, vehicle: VehicleRecord, task: Task) -> bool:
    """False only where that makes a difference, since vehicles that know no limit never see the field."""
    if context.physics.of(vehicle).mode == "swap" or not context.conditions.is_rationed:
        return True
    return not (rated_kw(context, task.origin) or rated_kw(context, task.destination))


def _may_draw(active: ActiveCommand | None, is_rationed: bool) -> bool:
    """A quick test that rules out most of the fleet."""
    return active is not None and (active.command.task is None or (is_rationed and active.command.may_charge))


def _places(context: DispatchContext, vehicle: VehicleRecord, is_rationed: bool) -> Iterator[str]:
    active, order = vehicle.live_command, vehicle.last_charge
    is_heard = vehicle.status not in ("offline", "silent")
    is_under_way = active is not None and vehicle.status == "ready" and active.recall is None
    if vehicle.charging and is_heard:
        yield vehicle.location
    if active and active.target is None and not vehicle.is_loaded and vehicle.charging is None:
        yield vehicle.location  # its command is from before this store, and may be a charge
    elif active and active.command.location:
        if active.command.type == "swap" or (active.command.type == "charge" and is_under_way):
            yield active.command.location
    elif active and is_rationed and context.physics.of(vehicle).mode != "swap":
        yield from _ends_with_charging(active)
    has_stopped = is_heard and vehicle.status != "ready" and vehicle.charging is False
    if order and not has_stopped and not _must_be_full(context, vehicle, order.location, order.time):
        yield order.location


def _ends_with_charging(active: ActiveCommand) -> tuple[str, ...]:
    """Where a vehicle may yet charge, on a task that it was sent for before the limit fell."""
    task = active.command.task
    if task is None or active.recall or not active.command.may_charge:
        return ()
    return (task.destination,) if active.progress == "loaded" else (task.origin, task.destination)


def _must_be_full(context: DispatchContext, vehicle: VehicleRecord, place: str, sent_at: float) -> bool:
    own = context.conditions.configured.of(vehicle)
    seconds = own.seconds_to_charge(place, vehicle.soc, 1.0) if own.charges_at(place) else 0.0
    since = max(sent_at, vehicle.meter.risen_at if vehicle.meter else sent_at)
    return context.now - since > LONGEST_DRIVE_S + SLOWEST * seconds
