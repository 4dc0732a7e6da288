"""Suspensions end: when they have been served, when nothing else is left, or when an operator says so."""

from collections.abc import Mapping
from typing import TypeVar

from dispatcher.handlers import failures, outages
from dispatcher.horizon import recharge_places
from dispatcher.state.backoff import Backoff, is_over
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import VehicleRecord

Key = TypeVar("Key")


def lift_served(context: DispatchContext) -> None:
    for place in list(context.state.locations.values()):
        waiting = context.open_tasks.get(place.unserved_task or "")
        if place.unserved_task and not (waiting and waiting.status == "assigned"):
            context.put(replace(place, unserved_task=None))
            context.request_replan()
    for place in list(context.state.locations.values()):
        if place.recharges.suspended or place.pickups.suspended:
            nothing_else = not (context.physics.stations or context.physics.chargers)
            after = replace(
                place,
                recharges=place.recharges.at(context.now, last_resort=nothing_else),
                pickups=place.pickups.at(context.now, last_resort=True),  # its tasks can go nowhere else
            )
            if after != place:
                context.put(after)
                outages.apply_outages(context)
    for vehicle in list(context.state.vehicles.values()):
        if (vehicle.suspended_until is not None or vehicle.failures_at) and (
            lifted := _lifted(context, vehicle)
        ) != vehicle:
            context.put(lifted)
            context.request_replan()


def _lifted(context: DispatchContext, vehicle: VehicleRecord) -> VehicleRecord:
    until = vehicle.suspended_until
    if until is not None:
        alone = not failures.has_alternative(context, vehicle.id)
        until = None if is_over(vehicle.failures_in_a_row, until, context.now, last_resort=alone) else until
    nothing_else = not (
        recharge_places.stations_for(context, vehicle) or recharge_places.chargers_for(context, vehicle)
    )

    def served(backoffs: Mapping[Key, Backoff]) -> dict[Key, Backoff]:
        return {key: each.at(context.now, last_resort=nothing_else) for key, each in backoffs.items()}

    return replace(
        vehicle,
        suspended_until=until,
        failures_at=served(vehicle.failures_at),
        failures_to=served(vehicle.failures_to),
    )


def restored(vehicle: VehicleRecord) -> VehicleRecord:
    """The record of a vehicle that someone has seen to."""
    return replace(failures.without_failures(vehicle), resting_until=None, failures_at={}, failures_to={})
