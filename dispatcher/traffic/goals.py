"""What each vehicle's command asks of traffic control."""

import math

from dispatcher.horizon import crane_order, cranes, driving
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import ActiveCommand, VehicleRecord
from dispatcher.state.ways import Goal, Purpose, ReleasedWay
from solver.model.problem import Task, is_queued

CLEARING_S = 30.0
MOST_URGENCY, SLACK_S = 3.0, 30.0
SOON_S = 60.0  # a vehicle that will be served within this time is not moved away
NEARLY_FLAT = 0.1  # nor is one that charges from below this
TOO_FLAT_TO_MOVE = 0.03  # for an idle vehicle, which might run flat in the middle of a lane
# A vehicle is immobile once a lane has taken it this many times as long as it should, and this much more.
SLOWEST, GRACE_S = 2.0, 15.0


def why_immobile(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> str | None:
    """Why a vehicle cannot be counted on to drive, or None if it can."""
    if vehicle.status != "ready":
        return vehicle.with_errors(f"its status is {vehicle.status}")
    if way.abandoned or way.has_unknown_route:
        return "it is not known to be on the way that was released to it"
    if way.is_standing:
        return "an operator took it out of service" if _is_laid_up(context, vehicle, way) else None
    late_s = context.now - max(way.since, context.state.listening_since) - GRACE_S
    if late_s <= 0 or late_s <= SLOWEST * driving.next_lane_s(context, vehicle, way):
        return None
    has_route = way.confirmed is not None and way.confirmed > way.step
    return vehicle.with_errors(
        f"it does not drive on to {way.nodes[1]}" if has_route else "it has not taken its route"
    )


def _is_laid_up(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> bool:
    """A withdrawn vehicle may still drive out of the way when its work has just ended, but then stays."""
    if not vehicle.withdrawn or vehicle.live_command:
        return False
    ended_at = vehicle.latest_command.sent_at if vehicle.latest_command else None
    return ended_at is None or context.now - max(ended_at, way.since) >= CLEARING_S


def goal_of(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> Goal:
    active = vehicle.live_command
    if why_immobile(context, vehicle, way):
        return Goal("immobile")
    if active is None:
        return Goal()
    if active.target is None or (active.recall and not vehicle.handing_over):
        return Goal("stop")
    if vehicle.handing_over and way.is_standing:
        return Goal("work", way.nodes[0])
    return Goal(_purpose(context, vehicle, active, active.target), active.target)


def _purpose(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, target: str) -> Purpose:
    command, soon = active.command, context.now + SOON_S
    if command.task is None:
        is_urgent = command.type == "swap" or (command.type == "charge" and vehicle.soc < NEARLY_FLAT)
        return "work" if is_urgent else "wait"
    known = context.open_tasks.get(command.task.id)
    task = known.task if known and known.task else command.task
    ahead = (
        _tasks_ahead(context, task, target) if crane_order.is_load(context, task) == vehicle.is_loaded else 0
    )
    if ahead >= _positions(context, target):
        return "approach"
    is_open = target not in context.conditions.closed and cranes.paused_until(context, target) <= soon
    return (
        "work" if ahead == 0 and is_open and (vehicle.is_loaded or command.task.earliest <= soon) else "wait"
    )


def _tasks_ahead(context: DispatchContext, task: Task, crane: str) -> int:
    """How many tasks come first at the crane, counted no further than it has positions."""
    if task.queue is None or not is_queued(task) or task.id not in context.queues.get(task.queue, ()):
        return 0
    front = context.line(task.queue)[: _positions(context, crane)]
    return next((number for number, other in enumerate(front) if other.id == task.id), len(front))


def _positions(context: DispatchContext, crane: str) -> int:
    network = context.conditions.lanes.network
    return network.room[network.index[crane]]


def urgency(context: DispatchContext, vehicle: VehicleRecord, arrival: float) -> float:
    """The weight of a second on a vehicle's leg: 1, and more if a task or a crane may have to wait for it."""
    active = vehicle.live_command
    known = context.open_tasks.get(active.command.task.id) if active and active.command.task else None
    if known is None or known.task is None:
        return 1.0
    planned = context.state.moves.get(known.id)
    if vehicle.is_loaded:
        due = planned.at_crane if planned and crane_order.is_load(context, known.task) else math.inf
    else:
        due = planned.wanted_at if planned and planned.wanted_at is not None else known.task.latest
    return 1 + MOST_URGENCY * math.exp(-max(0.0, due - arrival) / SLACK_S)
