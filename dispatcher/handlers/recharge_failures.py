"""A swap or a charge has failed, or has worked: keeps the back-offs of the vehicle and of the place.

One failure does not show which of the two is to blame, so it keeps only that vehicle from that place.
"""

from dispatcher.handlers import outages
from dispatcher.horizon import recharge_places
from dispatcher.settings import REST_S
from dispatcher.state.backoff import Backoff
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Command
from dispatcher.state.events import RechargeKind
from dispatcher.state.records import TAPER_FROM, VehicleRecord

PLACES_TO_BLAME_VEHICLE = 3  # a vehicle that this many places fail in a row cannot recharge that way
VISIBLE_GAIN = 0.05  # more than a noisy gauge drifts


def _kind(command: Command) -> RechargeKind | None:
    return command.type if command.type == "swap" or command.type == "charge" else None


def count_failure(
    context: DispatchContext, vehicle_id: str, command: Command, cause: str, *, retry: bool = True
) -> None:
    """With `retry`, a first failure is tried again after a rest, unless there is another station."""
    vehicle, kind, place = context.state.vehicles[vehicle_id], _kind(command), command.location
    in_service = context.physics.stations if kind == "swap" else context.physics.chargers
    if kind is None or place is None or place not in in_service or kind in vehicle.unsupported:
        return
    if kind == "charge" and not vehicle.can_take_more_charge:
        return
    reason = f"the {kind} of {vehicle_id} at {place} {cause}"
    if _may_be_the_place(context, vehicle, kind, place):
        _count_against_place(context, vehicle_id, kind, place, reason)
    vehicle = context.state.vehicles[vehicle_id]
    here, anywhere = vehicle.failures_at.get(place, Backoff()), vehicle.failures_to.get(kind, Backoff())
    if retry and not (here.failures or anywhere.failures or (kind == "swap" and len(in_service) > 1)):
        vehicle = replace(vehicle, resting_until=context.now + REST_S)
    elif kind == "charge" or not retry:
        here = replace(here, failures=max(1, here.failures))  # as if it had had its second try
    anywhere = anywhere.involving(place)
    is_everywhere = len(anywhere.involved) >= max(2, min(PLACES_TO_BLAME_VEHICLE, len(in_service)))
    anywhere = anywhere.failed(context.now, reason, suspend=is_everywhere)
    failures_at = {**vehicle.failures_at, place: here.failed(context.now, reason)}
    context.put(
        replace(vehicle, failures_at=failures_at, failures_to={**vehicle.failures_to, kind: anywhere})
    )
    context.request_replan()


def _may_be_the_place(
    context: DispatchContext, vehicle: VehicleRecord, kind: RechargeKind, place: str
) -> bool:
    """Whether a failure says anything of the place, and not only of the vehicle."""
    if vehicle.failures_in_a_row:
        return False
    if not vehicle.is_at(place):
        fleet = context.state.vehicles.values()
        others = (other for other in fleet if other.id != vehicle.id and not other.failures_in_a_row)
        return any(place in other.failures_at for other in others)
    has_served_others = place in vehicle.failures_at and not context.location(place).recharges.failures
    failed_at = vehicle.failures_to.get(kind, Backoff()).involving(place).involved
    return not has_served_others and len(failed_at) < PLACES_TO_BLAME_VEHICLE


def _count_against_place(
    context: DispatchContext, vehicle_id: str, kind: RechargeKind, name: str, reason: str
) -> None:
    """Suspends a place once it has failed two vehicles. Those that wait there have then come in vain too."""
    place = context.location(name)
    recharges = place.recharges.involving(vehicle_id)
    suspend = len(recharges.involved) > 1
    waiting = sum(
        at == name == user.location and user.id != vehicle_id
        for at, user in recharge_places.users(context, kind)
    )
    recharges = replace(recharges, failures=recharges.failures + suspend * waiting)
    context.put(replace(place, recharges=recharges.failed(context.now, reason, suspend=suspend)))
    outages.apply_outages(context)


def has_gained(vehicle: VehicleRecord, soc_before: float) -> bool:
    return vehicle.soc >= min(soc_before + VISIBLE_GAIN, TAPER_FROM)


def count_success(context: DispatchContext, vehicle_id: str, soc_before: float) -> None:
    """Forgets the failures at a place, once the charge of a vehicle that was sent there has risen."""
    vehicle = context.state.vehicles[vehicle_id]
    active = vehicle.latest_command
    if active is None or (kind := _kind(active.command)) is None or not vehicle.is_at(active.target):
        return
    if vehicle.soc < max(active.leg_soc + VISIBLE_GAIN, soc_before + 1e-9):
        return
    if vehicle.location in vehicle.failures_at or kind in vehicle.failures_to:
        failures_at = {name: each for name, each in vehicle.failures_at.items() if name != vehicle.location}
        failures_to = {way: each for way, each in vehicle.failures_to.items() if way != kind}
        context.put(replace(vehicle, failures_at=failures_at, failures_to=failures_to))
    place = context.state.locations.get(vehicle.location)
    if place and place.recharges.failures:
        context.put(replace(place, recharges=Backoff()))
        outages.apply_outages(context)
