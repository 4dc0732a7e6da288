"""By when a vehicle should show its next step with a command, and how overdue it is."""

import math
from collections.abc import Iterator
from itertools import pairwise

from dispatcher.horizon import crane_order, cranes, driving, forecast
from dispatcher.horizon.stations import queue_at
from dispatcher.state.calibration import gauge_step
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import TAPER_FROM, ActiveCommand, VehicleRecord
from solver.model.cranes import DEFAULT_CYCLE_S
from solver.model.problem import Task, is_queued

NEAR_M = 25.0  # a position this close to a location may be at it
LONGEST_LINE_S = 1200.0  # for which others that came first excuse a wait
REPORT_LAG_S = 10.0
ORDER_IN_DOUBT_S = 270.0  # gives a crane that may want another task the time to show it, see `queues`
SLOWEST = 4.0  # a vehicle that moves, but takes this many times its forecast and more, gets nowhere
# The gain that a charge is given the time for, by whether its gauge stands still, wavers or counts in steps.
STEADY_GAIN, NOISY_GAIN, COARSE_GAIN = 0.002, 0.03, 0.05
WEAK, TAPERING = 2.2, 5.0  # how much slower than configured a working charger may be


def _is_away(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> bool:
    """Whether a vehicle's position shows that it is not at the end of its leg."""
    if vehicle.position is None or active.target in (None, vehicle.location):
        return False
    target = context.physics.locations[active.target or ""]
    return math.dist(vehicle.position, (target.x, target.y)) > NEAR_M


def overdue_s(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> float:
    """For how long a vehicle should have ended the present leg of its command."""
    return max(0.0, context.now - _due_at(context, vehicle, active))


def has_stalled_for(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, seconds: float
) -> bool:
    if context.now - active.leg_at < seconds:  # nothing is due before its leg began, so spare the forecast
        return False
    return stalled_s(context, vehicle, no_progress_since(context, vehicle, active)) >= seconds


def stalled_s(context: DispatchContext, vehicle: VehicleRecord, since: float) -> float:
    """The time from `no_progress_since` until now; 0 unless the vehicle has reported in that time."""
    return context.now - since if vehicle.heard_at > since else 0.0


def no_progress_since(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> float:
    """Since when a vehicle has been overdue without a sign of progress.

    It is ahead if the vehicle is not overdue, and infinite while it rightly waits, as for an outage.
    """
    due = _due_at(context, vehicle, active)
    if active.last_progress is None or math.isinf(due):
        return due
    slowest = due + (SLOWEST - 1) * max(due - active.leg_at, 2 * context.settings.stall_s)
    return max(due, min(active.last_progress.at, slowest))


def _due_at(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> float:
    """When the present leg should have ended. It is infinite while the vehicle rightly waits for others."""
    task, target = active.command.task, active.target
    if target is None:
        due = active.leg_at + LONGEST_LINE_S  # nothing is known of the command
    elif vehicle.way and not vehicle.is_at(target):
        due = driving.next_node_due(context, vehicle, vehicle.way)
    elif _is_away(context, vehicle, active) or (task is None and vehicle.location != target):
        due = _arrival(context, vehicle, active, target)
    elif task:
        due = _handover_end(context, vehicle, active, task, target)
    elif active.command.type == "swap":
        due = _swap_end(context, active, target)
    else:
        due = _charge_shows(context, vehicle, active, target) if active.command.type == "charge" else math.inf
    return max(due, active.resumed_at, context.state.listening_since)


def _arrival(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, target: str) -> float:
    """A lane that has closed since may be behind the vehicle, so the way as configured stands in."""
    if active.arrived_at is not None and vehicle.location == target:
        return active.arrived_at
    if vehicle.way:
        return max(active.leg_at, vehicle.way.since)
    task = active.command.task
    leg = (active.leg_from, target, task.weight_kg if task and active.progress == "loaded" else None)
    ways_s = (
        physics.of(vehicle).seconds(*leg) for physics in (context.physics, context.conditions.configured)
    )
    return active.leg_at + next(filter(math.isfinite, ways_s), 0.0)


def _handover_end(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, sent: Task, place: str
) -> float:
    known, loaded = context.open_tasks.get(sent.id), active.progress == "loaded"
    task = known.task if known and known.task else sent
    arrival = _arrival(context, vehicle, active, place)
    arrival = arrival if loaded else max(arrival, sent.earliest, task.earliest)
    if place in context.conditions.closed:
        return math.inf
    start, last = max(arrival, cranes.paused_until(context, place)), cranes.last_handover_at(context, place)
    cycle = cranes.cycle_at(context, place, [task])
    ready = max(last, cranes.ready_at(context, place, cycle))
    if task.queue is not None and is_queued(task) and crane_order.is_load(context, sent) == loaded:
        if not crane_order.is_next(context, task) and known and known.status != "held":
            return math.inf
        if cycle:
            ready += cycle.spread_s
        elif task.latest < last:  # it is behind its windows, at a pace that is not learnt yet
            history = context.state.queues.get(task.queue)
            gaps_s = (b - a for a, b in pairwise(history.starts if history else ()))
            ready = last + min((DEFAULT_CYCLE_S, *gaps_s))
        start = max(start, ready) + ORDER_IN_DOUBT_S * crane_order.may_want_another(context, task.queue)
    elif start + sent.pickup_s < context.now and not loaded and _is_in_line(context, vehicle, place, arrival):
        start = max(start, min(context.now, start + LONGEST_LINE_S))
    elif (served := context.location(place).served_arrival) is not None and served <= arrival:
        if cycle is None and last >= arrival - REPORT_LAG_S:
            ready = last + DEFAULT_CYCLE_S  # it does take one vehicle at a time
        start = max(start, ready)
    timed = forecast.with_handovers(context, sent)
    return start + (timed.drop_s if loaded else timed.pickup_s)


def _is_in_line(context: DispatchContext, vehicle: VehicleRecord, place: str, arrival: float) -> bool:
    """Whether another vehicle that came first still waits for its pick-up at the same place."""
    return vehicle.location == place and any(
        (since, name) < (arrival, vehicle.id)
        for name, since in waiting_at(context, place)
        if name != vehicle.id
    )


def waiting_at(context: DispatchContext, place: str) -> Iterator[tuple[str, float]]:
    """The vehicles that stand at a place for a pick-up that could begin, each with since when."""
    for vehicle in context.vehicles_at(place):
        if (active := vehicle.live_command) is None or active.recall:
            continue
        task = active.command.task
        if task and active.progress != "loaded" and active.arrived_at is not None and task.origin == place:
            since = max(active.arrived_at, task.earliest)
            if since <= context.now and vehicle.status == "ready":
                yield vehicle.id, since


def _swap_end(context: DispatchContext, active: ActiveCommand, station: str) -> float:
    """When a vehicle at a station should be through, after those that arrived before it."""
    swap_s = context.site.energy.swap_s
    if station not in context.physics.stations:
        return math.inf
    earlier = [
        other
        for each in context.vehicles_at(station)
        if each.in_service and (other := each.live_command)
        if other.command.type == "swap" and other.command.location == station and other.leg_at < active.leg_at
    ]
    queue = queue_at(context, station)
    for other in earlier:
        queue.serve(other.leg_at, swap_s)
    return queue.start_for(active.leg_at) + swap_s


def _charge_shows(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, block: str
) -> float:
    """By when the gauge of a vehicle at a charger should have risen."""
    physics = context.physics.of(vehicle)
    if not vehicle.can_take_more_charge or not physics.charges_at(block):
        return math.inf
    if limit := physics.locations[block].chargers:
        others = [other for other in context.vehicles_at(block) if other.id != vehicle.id]
        if sum(other.in_service and other.live_command is not None for other in others) >= limit:
            return math.inf  # a hand-over takes a charging position too
    last = active.last_progress
    since = max(active.leg_at, last.at) if last else active.leg_at
    if vehicle.charging is False:
        return since
    gain = STEADY_GAIN if last and last.soc == vehicle.soc else NOISY_GAIN
    gain = max(gain, min(COARSE_GAIN, gauge_step(vehicle.soc)))
    # One that has begun may be tapering off.
    may_taper = vehicle.soc >= min(TAPER_FROM, physics.fleet.taper_above) or vehicle.soc > active.leg_soc
    return since + physics.seconds_to_charge(block, 0.0, gain) * (TAPERING if may_taper else WEAK)
