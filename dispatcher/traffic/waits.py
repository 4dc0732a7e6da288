"""Says why a vehicle is held up, and who blocks whom."""

import math
from collections.abc import Iterator

from dispatcher.horizon import progress
from dispatcher.state.conditions import closed_lanes
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import PlannedWay, ReleasedWay
from dispatcher.traffic.goals import TOO_FLAT_TO_MOVE, why_immobile
from solver.routing.open_lanes import blocked_by, open_lanes

MOST_NAMED = 5
QUEUE_PATIENCE = 12  # on `overdue_s`, for a vehicle in a queue that moves


def why_held_up(context: DispatchContext, vehicle: VehicleRecord) -> str | None:
    """Why a vehicle stands although its command needs it elsewhere, or None if it does not."""
    way, planned = vehicle.way, context.state.traffic.ways.get(vehicle.id)
    if way is None or planned is None or not way.is_standing or planned.goal.target in (None, way.nodes[0]):
        return None
    waits = f"{vehicle.id} waits at {way.nodes[0]} on its way to {planned.goal.target}"
    if not planned.goal.is_admitted:
        return f"{waits}: the positions there are for earlier tasks"
    if planned.nodes[-1:] == (planned.goal.target,):
        return f"{waits}: {planned.blocked_by} goes first" if planned.blocked_by else None
    return f"{waits}: {_obstacle(context, way, planned)}"


def unresolved(context: DispatchContext) -> Iterator[tuple[str, str]]:
    """The vehicles that need an operator, each with the reason."""
    settings = context.settings
    for name, planned in context.state.traffic.ways.items():
        vehicle, waited_s = context.state.vehicles.get(name), context.now - planned.since
        if vehicle is None or vehicle.way is None or waited_s < settings.stall_s:
            continue
        if planned.goal.purpose == "immobile":
            if reason := _harm_done(context, vehicle, vehicle.way):
                yield name, reason
        elif planned.goal.is_admitted and (planned.is_cut_off or _is_stuck(context, vehicle, waited_s)):
            obstacle = _obstacle(context, vehicle.way, planned)
            yield name, f"{name} has no way to {planned.goal.target}: {obstacle}"


def _is_stuck(context: DispatchContext, vehicle: VehicleRecord, waited_s: float) -> bool:
    """Whether a vehicle has long had no way, and not just because it queues behind others that get on."""
    overdue_s, ways, seen = context.settings.overdue_s, context.state.traffic.ways, set()
    if waited_s < overdue_s or (vehicle.binding_command and waited_s >= QUEUE_PATIENCE * overdue_s):
        return waited_s >= overdue_s
    while vehicle.id not in seen:
        seen.add(vehicle.id)
        planned, active = ways[vehicle.id], vehicle.live_command
        if planned.nodes or not (vehicle.way and vehicle.way.is_standing):
            return False
        if active and vehicle.is_at(active.target):
            return progress.has_stalled_for(context, vehicle, active, overdue_s)
        if planned.blocked_by not in ways.keys() & context.state.vehicles.keys():
            return len(seen) > 1  # the first in the queue stands for no reason that will pass
        vehicle = context.state.vehicles[planned.blocked_by or ""]
    return True


def _obstacle(context: DispatchContext, way: ReleasedWay, planned: PlannedWay) -> str:
    if planned.is_cut_off and (cause := _cut_off_by(context, way, planned)):
        return cause
    blocker = context.state.vehicles.get(planned.blocked_by or "")
    if blocker is None or blocker.way is None:
        return "the lanes are taken for now"
    theirs = context.state.traffic.ways.get(blocker.id, PlannedWay())
    where = (theirs.nodes or blocker.way.nodes)[-1]
    if theirs.goal.target == where:
        return f"{blocker.id} is in the way at {where}, where its command needs it"
    if blocker.soc < TOO_FLAT_TO_MOVE and not blocker.live_command:
        return f"{blocker.id} is in the way at {where}, and has too little charge to be moved"
    onward = f", and waits for {theirs.blocked_by}" if theirs.blocked_by else ""
    return f"{blocker.id} is in the way at {where}{onward}"


def _immobile(context: DispatchContext) -> Iterator[tuple[str, frozenset[int]]]:
    """For each immobile vehicle: what is wrong with it, and the lanes that it blocks alone or with others."""
    network = context.conditions.lanes.network
    found = {
        _describe(vehicle.id, vehicle.way, reason): network.nodes_named(vehicle.way.occupied)
        for vehicle in context.state.vehicles.values()
        if vehicle.way and (reason := why_immobile(context, vehicle, vehicle.way))
    }
    blocked = blocked_by(network, found.values())
    for cause, nodes in found.items():
        yield (
            cause,
            blocked_by(network, [nodes]) | {lane for lane in blocked if network.ends[lane][1] in nodes},
        )


def _cut_off_by(context: DispatchContext, way: ReleasedWay, planned: PlannedWay) -> str | None:
    """The closed lane or the immobile vehicle that leaves a vehicle no way at all, if there is one."""
    network = context.conditions.lanes.network
    start, target = network.index[way.nodes[-1]], network.index[planned.goal.target or ""]
    causes = [
        (f"the lane from {a} to {b} is closed", network.lanes_named([(a, b)]))
        for a, b in closed_lanes(context.state)
    ]
    causes += _immobile(context)
    shut = frozenset(lane for _, lanes in causes for lane in lanes)
    if math.isfinite(open_lanes(network, shut).seconds_to(target)[start]):
        return None
    usual = open_lanes(network, frozenset()).quickest(start, target)
    return next((cause for lane in usual for cause, lanes in causes if lane in lanes), "no lane leads there")


def _harm_done(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> str | None:
    """What an immobile vehicle cuts off. One that is ready, and has no command, would else go unnoticed."""
    reason, lanes = why_immobile(context, vehicle, way), context.conditions.lanes
    network = lanes.network
    own = blocked_by(network, [network.nodes_named(way.occupied)])
    is_full = any(network.names[network.ends[lane][1]] in way.nodes for lane in lanes.closed)
    cut_off = lanes.cut_off_locations if own or is_full else []
    if reason is None or not (
        cut_off or (vehicle.status == "ready" and not (vehicle.live_command or vehicle.withdrawn))
    ):
        return None
    more = f" and {len(cut_off) - MOST_NAMED} more" if len(cut_off) > MOST_NAMED else ""
    harm = f"; cut off: {', '.join(cut_off[:MOST_NAMED])}{more}" if cut_off else ""
    return _describe(vehicle.id, way, reason) + harm


def _describe(name: str, way: ReleasedWay, reason: str) -> str:
    others = [node for node in way.occupied if node != way.nodes[0]]
    holds = f" and holds {', '.join(others)}" if others else ""
    return f"{name} stands at {way.nodes[0]}{holds}, since {reason}"
