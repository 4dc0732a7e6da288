"""Where, when and how full each vehicle will be once it is free."""

import math

from dispatcher.horizon import driving
from dispatcher.horizon.stations import queue_at
from dispatcher.settings import LONGEST_REST_S
from dispatcher.state.calibration import expected_drain
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import ActiveCommand, VehicleRecord
from dispatcher.state.vehicle_types import MOST_DERIVED_TYPES
from dispatcher.state.ways import ReleasedWay
from solver.model.problem import Task, Vehicle
from solver.model.resources import expected_start
from solver.model.stations import StationQueue

ARRIVAL_SPREAD_S = 5.0  # a vehicle that is due now, but has not arrived, is expected in this long


def why_unusable(context: DispatchContext, vehicle: VehicleRecord) -> str | None:
    """Why a vehicle is left out of the plan, or None if it is not."""
    if vehicle.status != "ready":
        return vehicle.with_errors(f"its status is {vehicle.status}")
    if vehicle.withdrawn:
        return "an operator took it out of service"
    if unknown := why_type_unknown(context, vehicle):
        return unknown
    if vehicle.suspended_until is not None:
        return f"it is suspended: {vehicle.last_failure}"
    if vehicle.live_command and vehicle.live_command.stalled:
        return f"it makes no progress with command {vehicle.live_command.command.id}"
    if vehicle.way and (hindrance := _why_stranded(context, vehicle, vehicle.way)):
        return hindrance
    if vehicle.has_lost_gauge and not vehicle.binding_command:
        return "its states have no charge that can be read"
    if _is_testing_charger(context, vehicle):
        return "it is finding out whether a charger that has failed works again"
    if vehicle.resting_until and 0 < vehicle.resting_until - context.now <= LONGEST_REST_S:
        has_failed = vehicle.latest_command and vehicle.latest_command.progress != "done"
        return (
            f"it could not do its {'last command' if has_failed else 'next task'}, and rests while others try"
        )
    return None


def why_type_unknown(context: DispatchContext, vehicle: VehicleRecord) -> str | None:
    """To take it for another type could overload it, or run its battery flat."""
    if vehicle.type is None or vehicle.type in context.physics.site.fleet.types:
        return None
    if (name := vehicle.specification.type) is not None and name not in context.site.fleet.types:
        return f"its type {name!r} is not in fleet.types"
    return f"the fleet has more than {MOST_DERIVED_TYPES} different factsheets"


def _why_stranded(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> str | None:
    planned = context.state.traffic.ways.get(vehicle.id)
    if vehicle.binding_command:
        return None  # the watchdog judges it
    if planned and planned.goal.purpose == "immobile":
        return "it does not drive the way that is released to it"
    return (
        None if driving.next_location(context, vehicle, way) else "no open lane leads from it to a location"
    )


def _is_testing_charger(context: DispatchContext, vehicle: VehicleRecord) -> bool:
    """If a task cut such a charge short, the charger would be ordered again and again with no verdict."""
    active = vehicle.live_command
    if active is None or active.command.type != "charge" or not vehicle.can_take_more_charge:
        return False
    return active.target in context.conditions.doubted and vehicle.soc <= active.leg_soc


def is_giving_up(context: DispatchContext, active: ActiveCommand) -> bool:
    """Whether a command has been recalled so lately that the answer is still expected."""
    return active.recall is not None and context.now - active.recall.time < 2 * context.settings.repeat_s


def with_handovers(context: DispatchContext, task: Task) -> Task:
    """The task with its pick-up and drop times corrected by the calibration."""
    factor = context.conditions.handover_factor
    if factor == 1:
        return task
    return replace(task, pickup_s=task.pickup_s * factor, drop_s=task.drop_s * factor)


def _leg_start(vehicle: VehicleRecord, active: ActiveCommand) -> Vehicle:
    return Vehicle(
        vehicle.id,
        active.leg_from,
        active.leg_soc,
        active.leg_at,
        expected_drain(vehicle.drain),
        vehicle.type,
    )


def arriving(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, location: str
) -> Vehicle:
    """The vehicle at the end of its command's empty leg. The time is in the past if it has arrived."""
    if vehicle.way:
        return driving.arriving(context, vehicle, vehicle.way, location)
    arrival = context.physics.drive(_leg_start(vehicle, active), location)
    soc = vehicle.soc if vehicle.location == location else min(vehicle.soc, arrival.soc)
    return arrival if soc == arrival.soc else replace(arrival, soc=soc)


def idle(context: DispatchContext, vehicle: VehicleRecord) -> Vehicle:
    """A vehicle with no binding command. One on its way to charge or park is taken to finish that drive."""
    active = vehicle.live_command
    if vehicle.way:
        location = driving.next_location(context, vehicle, vehicle.way)
        if location and not vehicle.is_at(location):
            arrival = driving.arriving(context, vehicle, vehicle.way, location)
            return replace(arrival, soc=max(0.0, arrival.soc))
    elif active and active.command.location not in (None, vehicle.location):
        arrival = arriving(context, vehicle, active, active.command.location or "")
        if math.isfinite(arrival.ready):
            return replace(arrival, ready=max(arrival.ready, context.now))
    return Vehicle(
        vehicle.id, vehicle.location, vehicle.soc, context.now, expected_drain(vehicle.drain), vehicle.type
    )


def pickup_start(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, task: Task
) -> float:
    """When the pick-up of a dispatched task starts, or started."""
    if active.progress == "loaded":
        return active.leg_at - task.pickup_s
    return max(
        arriving(context, vehicle, active, task.origin).ready, task.earliest, context.now - task.pickup_s
    )


def after_task(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, task: Task
) -> Vehicle:
    """The vehicle once it has delivered the task that it was sent for."""
    if active.progress == "loaded" and vehicle.way:
        there = driving.arriving(context, vehicle, vehicle.way, task.destination, task.weight_kg)
        return context.physics.drop(there, task, context.now - task.drop_s)
    if active.progress == "loaded":
        carrying = replace(task, earliest=active.leg_at, pickup_s=0.0)
        after = context.physics.carry(_leg_start(vehicle, active), carrying).after
        most = context.physics.of(vehicle).charged(task.destination, vehicle.soc, task.drop_s)
        return replace(after, soc=min(after.soc, most), ready=max(after.ready, context.now))
    start = pickup_start(context, vehicle, active, task)
    there = arriving(context, vehicle, active, task.origin)
    there = replace(there, ready=min(max(there.ready, context.now), start))
    return context.physics.carry(there, replace(task, earliest=start)).after


def at_end_of_leg(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, task: Task
) -> Vehicle:
    """The vehicle on arriving at its task's pick-up or, once it is loaded, at the drop.

    One that has arrived may be in its hand-over, whose start nobody reports. One that is overdue is expected
    to take as long again.
    """
    if active.progress == "loaded" and vehicle.way:
        there = driving.arriving(context, vehicle, vehicle.way, task.destination, task.weight_kg)
        handover_s = task.drop_s
    elif active.progress == "loaded":
        carrying = replace(task, earliest=active.leg_at, pickup_s=0.0, drop_s=0.0)
        there = context.physics.carry(_leg_start(vehicle, active), carrying).after
        there, handover_s = replace(there, soc=min(there.soc, vehicle.soc)), task.drop_s
    else:
        there, handover_s = arriving(context, vehicle, active, task.origin), task.pickup_s
    if active.arrived_at is not None:
        ready = max(active.arrived_at, context.now - handover_s)
    else:
        ready = expected_start(there.ready, context.now, ARRIVAL_SPREAD_S) + max(
            0.0, context.now - there.ready
        )
    return replace(there, soc=max(0.0, there.soc), ready=ready)


def swapping(context: DispatchContext) -> tuple[dict[str, StationQueue], list[Vehicle]]:
    """The open stations with the swaps under way booked, and the vehicles that come out of them."""
    queues = {station: queue_at(context, station) for station in context.physics.stations}
    arrivals = [
        arriving(context, vehicle, active, active.command.location)
        for vehicle in context.state.vehicles.values()
        if (active := vehicle.live_command) and active.command.type == "swap" and not active.recall
        if vehicle.status == "ready" and not active.stalled and active.command.location in queues
    ]
    swap_s, swapped = context.site.energy.swap_s, []
    for vehicle in sorted(arrivals, key=lambda vehicle: (vehicle.ready, vehicle.id)):
        if math.isfinite(vehicle.ready):
            # A swap that has not been reported done ends now at the earliest.
            start = queues[vehicle.location].serve(max(vehicle.ready, context.now - swap_s), swap_s)
            swapped.append(replace(vehicle, soc=1.0, ready=start + swap_s))
    return queues, swapped
