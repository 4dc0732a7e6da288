"""Stations, chargers, cranes and lanes go out of service and come back."""

import math

from dispatcher.execution import commands
from dispatcher.handlers import battery_stock
from dispatcher.horizon import driving, obstacles
from dispatcher.state.backoff import Backoff
from dispatcher.state.charging import PowerSums
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Command
from dispatcher.state.events import LaneReported, LocationReported
from dispatcher.state.records import LaneRecord, LocationRecord, VehicleRecord

CLOCK_SKEW_S = 10.0
LONGEST_PAUSE_S = 86_400.0


def is_outdated(context: DispatchContext, time: float, newest: float | None) -> bool:
    """Whether a later report is known. One that was dated in the future outranks no other."""
    return newest is not None and time < newest <= context.now + CLOCK_SKEW_S


def handle_location_report(context: DispatchContext, event: LocationReported) -> None:
    before = context.location(event.location)
    if is_outdated(context, event.time, before.time):
        return
    if context.now and event.ready_at is not None and event.ready_at > context.now + LONGEST_PAUSE_S:
        context.refuse(f"{event.location}: ready_at: is more than a day ahead; use in_service for so long")
        event = replace(event, ready_at=None)
    after = replace(
        before,
        time=event.time,
        in_service=before.in_service if event.in_service is None else event.in_service,
        bays=before.bays if event.bays is None else event.bays,
        chargers=before.chargers if event.chargers is None else event.chargers,
        ready_at=before.ready_at if event.ready_at is None else event.ready_at,
    )
    if event.batteries_ready is not None:
        after = replace(
            after, batteries_ready_at=battery_stock.restocked(context, after.id, event.batteries_ready)
        )
    if after.in_service and not before.in_service:
        after = replace(after, ready_at=max(context.now, after.ready_at or context.now))  # it was not waiting
    context.put(after)
    if after.ready_at != before.ready_at:
        context.request_replan()
    if _equipment(context, after) != _equipment(context, before):
        forget_failures(context, after.id)  # the report explains them, or says that they are mended


def _equipment(context: DispatchContext, record: LocationRecord) -> tuple[bool, int | None, int | None]:
    configured = context.conditions.configured.locations[record.id]
    return (
        record.in_service,
        configured.bays if record.bays is None else record.bays,
        configured.chargers if record.chargers is None else record.chargers,
    )


def forget_failures(context: DispatchContext, location: str) -> None:
    """Lifts every suspension that concerns a place, and forgets what was learnt of its chargers."""
    context.put(
        replace(
            context.location(location),
            recharges=Backoff(),
            pickups=Backoff(),
            unserved_task=None,
            power=PowerSums(),
        )
    )
    for vehicle in list(context.state.vehicles.values()):
        if location in vehicle.failures_at:
            others = {name: backoff for name, backoff in vehicle.failures_at.items() if name != location}
            context.put(replace(vehicle, failures_at=others, failures_to={}))
    apply_outages(context)


def handle_lane_report(context: DispatchContext, event: LaneReported) -> None:
    ends = (event.origin, event.destination)
    if not any((lane.origin, lane.destination) == ends for lane in context.site.terminal.lanes or ()):
        context.refuse(f"the terminal has no lane from {event.origin} to {event.destination}")
        return
    known = {(lane.origin, lane.destination): lane for lane in context.state.terminal.lanes}
    if ends in known and is_outdated(context, event.time, known[ends].time):
        return
    known[ends] = LaneRecord(
        origin=event.origin, destination=event.destination, time=event.time, open=event.open
    )
    context.put(replace(context.state.terminal, lanes=tuple(known.values())))
    apply_outages(context)


def apply_outages(context: DispatchContext) -> None:
    """Plans with the new outages from now on, and recalls the vehicles whose commands they make pointless."""
    context.update_conditions()
    context.request_replan()
    for vehicle in list(context.state.vehicles.values()):
        if vehicle.live_command and _is_pointless(context, vehicle, vehicle.live_command.command):
            commands.recall(context, vehicle.id)


def _is_pointless(context: DispatchContext, vehicle: VehicleRecord, command: Command) -> bool:
    physics = context.physics.of(vehicle)
    target = command.task.origin if command.task else command.location
    if target is None or vehicle.location not in physics.locations:
        return False
    has_way = (
        driving.can_reach(context, vehicle.way, target)
        if vehicle.way
        else math.isfinite(physics.metres(vehicle.location, target))
    )
    if not has_way:
        return True
    if command.task:
        return obstacles.obstacle(context, command.task) is not None
    if command.type == "swap":
        # With no other station to go to, it may as well keep its place in the queue.
        has_other = bool(physics.stations or physics.chargers)
        return target not in physics.stations and (has_other or context.location(target).recharges.suspended)
    return command.type == "charge" and not physics.charges_at(target)
