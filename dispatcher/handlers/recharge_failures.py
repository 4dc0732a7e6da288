"""A swap or a charge has failed, or has worked: keeps the back-offs of the vehicle and of the place.

One failure does not show which of the two is to blame, so it keeps only that vehicle from that place.
"""

from dataclasses import replace

from dispatcher.handlers import outages
from dispatcher.horizon.progress import TAPER_FROM
from dispatcher.settings import REST_S
from dispatcher.state.backoff import Backoff, with_vehicle
from dispatcher.state.context import DispatchContext
from dispatcher.state.effects import Command
from dispatcher.state.events import RechargeKind
from dispatcher.state.records import VehicleRecord

PLACES_TO_BLAME_VEHICLE = 3  # a vehicle that this many places fail in a row cannot recharge that way
VISIBLE_GAIN = 0.05  # more than a noisy gauge drifts


def _kind(command: Command) -> RechargeKind | None:
    return command.type if command.type == "swap" or command.type == "charge" else None


def count_failure(
    context: DispatchContext, vehicle_id: str, command: Command, cause: str, *, retry: bool = True
) -> None:
    """With `retry`, a first failure is tried again after a rest, unless there is another station."""
    vehicle, kind, name = context.state.vehicles[vehicle_id], _kind(command), command.location
    in_service = context.physics.stations if kind == "swap" else context.physics.chargers
    if (
        kind is None
        or name is None
        or name not in in_service
        or (kind == "charge" and vehicle.soc >= TAPER_FROM)
    ):
        return
    reason, place = f"the {kind} of {vehicle_id} at {name} {cause}", context.location(name)
    here, anywhere = vehicle.failures_at.get(name, Backoff()), vehicle.failures_to.get(kind, Backoff())
    has_served_others = here.failures > 0 and vehicle_id not in place.recharges.vehicles
    if not here.failures or anywhere.failures >= PLACES_TO_BLAME_VEHICLE:
        anywhere = anywhere.failed(
            context.now, reason, suspend=anywhere.failures + 1 >= PLACES_TO_BLAME_VEHICLE
        )
    waits = retry and not here.failures and not (kind == "swap" and len(in_service) > 1)
    if not (retry or here.failures):
        here = replace(here, failures=1)
    context.put(
        replace(
            vehicle,
            resting_until=context.now + REST_S if waits else vehicle.resting_until,
            failures_at={**vehicle.failures_at, name: here.failed(context.now, reason)},
            failures_to={**vehicle.failures_to, kind: anywhere},
        )
    )
    if not (has_served_others or anywhere.suspended or vehicle.failures_in_a_row):
        vehicles = with_vehicle(place.recharges.vehicles, vehicle_id)
        recharges = place.recharges.failed(context.now, reason, suspend=len(vehicles) > 1)
        context.put(replace(place, recharges=replace(recharges, vehicles=vehicles)))
        outages.apply_outages(context)
    context.request_replan()


def has_gained(vehicle: VehicleRecord, soc_before: float) -> bool:
    return vehicle.soc >= min(soc_before + VISIBLE_GAIN, TAPER_FROM)


def count_success(context: DispatchContext, vehicle_id: str, soc_before: float) -> None:
    """Forgets the failures at a place, once the charge of a vehicle that was sent there has risen."""
    vehicle = context.state.vehicles[vehicle_id]
    active = vehicle.latest_command
    if active is None or (kind := _kind(active.command)) is None or active.target != vehicle.location:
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
