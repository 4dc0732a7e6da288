"""Under traffic control: follows a vehicle along its released way, and frees the nodes behind it."""

from itertools import pairwise

from dispatcher.handlers import kpis
from dispatcher.horizon import driving
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.events import VehicleReported
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import ReleasedWay

CALIBRATE_AFTER_S = 60.0  # of driving; a single lane says little


def follow(context: DispatchContext, before: VehicleRecord, report: VehicleReported, *, newest: bool) -> None:
    """Any report can show that a vehicle has got further. Only the `newest` can show that it is elsewhere."""
    if not context.site.traffic.enabled:
        return
    node, way = report.node, before.way
    if node is not None and node not in context.conditions.lanes.network.index:
        context.refuse(f"vehicle {before.id}: node: the terminal has no location or junction {node!r}")
        node = None
    if way is None:
        way = _start_at(context, node or context.state.vehicles[before.id].location, report, 0)
    elif node is not None and (passed := _nodes_passed(way, node, report.step)) is not None:
        if newest or report.step is not None:
            way = _advance(context, way, passed, before)
            way = replace(
                way, confirmed=report.released if newest else _higher(way.confirmed, report.released)
            )
    elif node is not None and newest and node != way.nodes[0]:
        left = way.abandoned or (() if way.is_standing else way.nodes)
        way = replace(_start_at(context, node, report, way.last_step + 1), abandoned=left)
    elif node is not None and newest and (report.released or 0) != way.step:  # it has other numbers
        way = replace(_start_at(context, node, report, way.step), abandoned=way.abandoned or way.nodes)
    vehicle = context.state.vehicles[before.id]
    if newest and vehicle.status == "ready":
        way = _when_ready(context, way, was_ready=before.status == "ready")
    if way != vehicle.way:
        context.put(replace(vehicle, way=way))


def _nodes_passed(way: ReleasedWay, node: str, step: int | None) -> int | None:
    """How far along its way a report puts a vehicle. None if it is not on it."""
    if step is None:
        return way.nodes.index(node) if node in way.nodes else None
    return (
        step - way.step if way.step <= step <= way.last_step and way.nodes[step - way.step] == node else None
    )


def _higher(known: int | None, reported: int | None) -> int | None:
    return reported if known is None else max(known, reported or 0)


def _start_at(context: DispatchContext, node: str, report: VehicleReported, unused_step: int) -> ReleasedWay:
    """A way that goes on from the vehicle's own numbers, if it has any."""
    step = unused_step if report.step is None else report.step
    return ReleasedWay(nodes=(node,), step=step, since=context.now, confirmed=report.released)


def _advance(context: DispatchContext, way: ReleasedWay, passed: int, vehicle: VehicleRecord) -> ReleasedWay:
    if passed == 0:
        return way
    configured_s, taken_s = way.configured_s, way.taken_s
    if vehicle.status == "ready" and way.since >= context.state.listening_since:
        configured_s += _configured_s(context, vehicle, way, passed)
        taken_s += context.now - way.since
    if configured_s >= CALIBRATE_AFTER_S:
        kpis.learn_timing(context, configured_s, 0.0, taken_s)
        configured_s = taken_s = 0.0
    way = replace(way, nodes=way.nodes[passed:], step=way.step + passed, since=context.now)
    return replace(way, configured_s=configured_s, taken_s=taken_s)


def _configured_s(context: DispatchContext, vehicle: VehicleRecord, way: ReleasedWay, passed: int) -> float:
    network = context.conditions.lanes.network
    lanes = network.lanes_named(pairwise(way.nodes[: passed + 1]))
    return sum(driving.lane_s(context, vehicle, lane, is_loaded=vehicle.is_loaded) for lane in lanes)


def _when_ready(context: DispatchContext, way: ReleasedWay, *, was_ready: bool) -> ReleasedWay:
    """A vehicle that is ready, and has no route but ours, occupies no more than its way."""
    if not was_ready:
        way = replace(way, since=context.now)
    if way.has_unknown_route and context.now - way.since >= context.settings.stall_s:
        # It has been moved by hand, and has kept the numbers of a route that it no longer drives.
        way = replace(way, step=way.confirmed or 0)
    return replace(way, abandoned=()) if way.abandoned and not way.has_unknown_route else way


def fit_to_layout(context: DispatchContext, vehicle: VehicleRecord) -> ReleasedWay | None:
    """A stored way, less the nodes that are gone. A vehicle that has none is taken to be at its location."""
    if not context.site.traffic.enabled:
        return None
    known, way = context.conditions.lanes.network.index, vehicle.way
    if way is None:
        # It may be driving by itself, so it gets no release before it has reported.
        return ReleasedWay(
            nodes=(vehicle.location,), step=0, since=context.now, abandoned=(vehicle.location,)
        )
    if all(node in known for node in way.occupied):
        return way
    kept = tuple(node for node in way.nodes + way.abandoned if node in known)
    return replace(way, nodes=kept[:1] or (vehicle.location,), abandoned=kept)


def location_near(context: DispatchContext, node: str | None) -> str | None:
    """For a vehicle that is switched on at a junction, and so has no last location."""
    if not context.site.traffic.enabled or node not in (network := context.conditions.lanes.network).index:
        return None
    return network.names[max(0, context.conditions.lanes.nearest_location.item(network.index[node]))]
