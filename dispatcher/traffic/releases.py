"""Extends the released ways, and repeats them until the vehicles have them."""

from collections.abc import Sequence
from itertools import pairwise

from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Release
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import ReleasedWay
from solver.compiled.tables import NONE


def release(
    context: DispatchContext,
    vehicle: VehicleRecord,
    way: ReleasedWay,
    planned: Sequence[int],
    waits_for: Sequence[int],
) -> int:
    """Releases as many of the planned nodes as are free and needed. Returns how many."""
    count = _count_to_release(context, way, planned, waits_for) if planned and waits_for[0] == NONE else 0
    if count:
        names, active = context.conditions.lanes.network.names, vehicle.latest_command
        since = context.now if way.is_standing else way.since
        way = replace(way, nodes=(*way.nodes, *(names[node] for node in planned[:count])), since=since)
        if active and active.arrived_at is not None:  # it is moved aside, and has to arrive again
            vehicle = replace(vehicle, latest_command=replace(active, arrived_at=None))
    if count or _is_repeat_due(context, vehicle, way):
        context.put(replace(vehicle, way=replace(way, sent_at=context.now)))
        context.emit(Release(vehicle=vehicle.id, first=way.step, nodes=way.nodes))
    return count


def _count_to_release(
    context: DispatchContext, way: ReleasedWay, planned: Sequence[int], waits_for: Sequence[int]
) -> int:
    """A vehicle is next heard of at its next node, so only what lies beyond that node spares it braking."""
    network, wanted_m = context.conditions.lanes.network, context.site.traffic.release_ahead_m
    ahead_m = sum(network.metres[lane] for lane in network.lanes_named(pairwise(way.nodes[1:])))
    last = None if way.is_standing else network.index[way.nodes[-1]]
    for count, node in enumerate(planned):
        if waits_for[count] != NONE or (last is not None and ahead_m >= wanted_m):
            return count
        ahead_m += 0.0 if last is None else network.metres[network.lane[last, node]]
        last = node
    return len(planned)


def _is_repeat_due(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay) -> bool:
    if way.is_standing or vehicle.status != "ready" or (way.confirmed or 0) >= way.last_step:
        return False
    return abs(context.now - way.sent_at) >= context.settings.repeat_s
