"""Stations, chargers, cranes and lanes go out of service and come back, or leave the configuration."""

import math
from dataclasses import replace

from dispatcher.execution import commands
from dispatcher.handlers import battery_stock, tasks
from dispatcher.state.context import DispatchContext
from dispatcher.state.effects import Command
from dispatcher.state.events import LaneReported, LocationReported
from dispatcher.state.records import LaneRecord, LocationRecord, VehicleRecord
from dispatcher.state.task_status import transition


def handle_location_report(context: DispatchContext, event: LocationReported) -> None:
    before = context.state.locations.get(event.location, LocationRecord(id=event.location))
    if before.time is not None and event.time < before.time:
        return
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
    if (after.in_service, after.bays, after.chargers) != (before.in_service, before.bays, before.chargers):
        _apply_outages(context)


def handle_lane_report(context: DispatchContext, event: LaneReported) -> None:
    ends = (event.origin, event.destination)
    if not any((lane.origin, lane.destination) == ends for lane in context.site.terminal.lanes or ()):
        context.refuse(f"the terminal has no lane from {event.origin} to {event.destination}")
        return
    known = {(lane.origin, lane.destination): lane for lane in context.state.terminal.lanes}
    if ends in known and event.time < known[ends].time:
        return
    known[ends] = LaneRecord(
        origin=event.origin, destination=event.destination, time=event.time, open=event.open
    )
    context.put(replace(context.state.terminal, lanes=tuple(known.values())))
    _apply_outages(context)


def _apply_outages(context: DispatchContext) -> None:
    """Plans with the new outages from now on, and recalls the vehicles whose commands they make pointless."""
    context.update_conditions()
    context.request_replan()
    for vehicle in list(context.state.vehicles.values()):
        if vehicle.live_command and _is_pointless(context, vehicle, vehicle.live_command.command):
            commands.recall(context, vehicle.id)


def _is_pointless(context: DispatchContext, vehicle: VehicleRecord, command: Command) -> bool:
    physics = context.physics
    target = command.task.origin if command.task else command.location
    if target is None or vehicle.location not in physics.locations:
        return False
    if math.isinf(physics.metres(vehicle.location, target)):
        return True
    if command.task:
        return context.conditions.obstacle(command.task) is not None
    if command.type == "swap":
        # With no other station to go to, it may as well keep its place in the queue.
        return target not in physics.stations and bool(physics.stations or physics.chargers)
    return command.type == "charge" and not physics.charges_at(target)


def drop_unknown_locations(context: DispatchContext) -> None:
    """Holds the tasks, and resets the vehicles, that a store has at locations which no longer exist."""
    known = context.physics.locations.keys()
    for record in list(context.open_tasks.values()):
        ends = {record.task.origin, record.task.destination} if record.task else set()
        if record.status != "held" and (gone := ends - known):
            transition(context, record, "held", reason=f"the terminal has no location {min(gone)}")
    for vehicle in list(context.state.vehicles.values()):
        if _locations_of(vehicle) - known:
            # Its next state enrols it afresh.
            place = vehicle.location if vehicle.location in known else next(iter(known))
            if held := tasks.owned_by(context, vehicle.live_command):
                tasks.unassign(context, held, "the terminal's layout changed")
            context.put(
                replace(
                    vehicle,
                    location=place,
                    status="silent",
                    latest_command=None,
                    abandoned=None,
                    manual_recharge=None,
                )
            )


def _locations_of(vehicle: VehicleRecord) -> set[str]:
    places = {vehicle.location, vehicle.manual_recharge.id if vehicle.manual_recharge else None}
    for active in filter(None, (vehicle.latest_command, vehicle.abandoned)):
        task = active.command.task
        places |= {
            active.leg_from,
            active.command.location,
            *((task.origin, task.destination) if task else ()),
        }
    return {place for place in places if place is not None}
