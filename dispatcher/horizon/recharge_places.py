"""The stations and chargers that one vehicle may be sent to, given what it supports and what has failed."""

from collections.abc import Iterable, Sequence

from dispatcher.state.context import DispatchContext
from dispatcher.state.events import RechargeKind
from dispatcher.state.records import VehicleRecord


def stations_for(context: DispatchContext, record: VehicleRecord) -> list[str]:
    return (
        _allowed(context, record, "swap", context.physics.stations)
        if context.physics.of(record).swaps
        else []
    )


def chargers_for(context: DispatchContext, record: VehicleRecord) -> list[str]:
    if record.is_topped_up or context.physics.of(record).mode == "swap":
        return []
    return _allowed(context, record, "charge", context.physics.chargers)


def has_failed(record: VehicleRecord, place: str) -> bool:
    """Whether a vehicle has given up on a place. It goes there again only for want of another."""
    return place in record.failures_at and record.failures_at[place].failures > 1


def users(context: DispatchContext, kind: RechargeKind) -> Iterable[tuple[str, VehicleRecord]]:
    """The vehicles that swap or charge, or are on their way to, each with its place.

    One that is no longer ready may have been towed away, so it counts only while it says that it charges.
    """
    for vehicle in context.state.vehicles.values():
        active = vehicle.live_command
        if active is None or active.command.type != kind or (place := active.command.location) is None:
            continue
        is_heard = vehicle.status not in ("offline", "silent")
        if (vehicle.status == "ready" and not active.recall) or (
            is_heard and vehicle.status != "ready" and vehicle.charging and vehicle.location == place
        ):
            yield place, vehicle


def _allowed(
    context: DispatchContext, record: VehicleRecord, kind: RechargeKind, places: Sequence[str]
) -> list[str]:
    if kind in record.unsupported or (kind in record.failures_to and record.failures_to[kind].suspended):
        return []
    barred = {place for place, backoff in record.failures_at.items() if backoff.suspended}
    if doubted := context.conditions.doubted:
        # One vehicle at a time finds out whether such a place works again.
        barred |= doubted & {place for place, other in users(context, kind) if other.id != record.id}
    if context.conditions.has_closed_lanes:
        barred |= {place for place in places if _traps(context, record, place)}
    return [place for place in places if place not in barred]


def _traps(context: DispatchContext, record: VehicleRecord, place: str) -> bool:
    """Whether a closed lane keeps the vehicle from getting there or from getting back."""
    conditions, here = context.conditions, record.location
    return conditions.is_cut_off(here, place) or conditions.is_cut_off(place, here)
