"""Reads the Layout Interchange Format of the VDMA, for one vehicle type."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeVar

from adapters.files.documents import Document
from adapters.files.layout_import.lif_schema import (
    LifEdge,
    LifEdgeProperties,
    LifFile,
    LifLayout,
    LifNode,
    LifNodeProperties,
)
from adapters.files.layout_import.source import (
    ImportNotes,
    SourceLayout,
    SourceStation,
    list_names,
    within_half_turn,
)
from adapters.schema.validation import quote
from solver.model.site import Junction, Lane
from solver.model.validation import check_unique

P = TypeVar("P", LifNodeProperties, LifEdgeProperties)
ToRadians = Callable[[float | None], float | None]

_STATION_ACTION = re.compile("pick|drop|startCharging|.*swap.*", re.IGNORECASE)


def read_lif(document: Document, layout_ids: Sequence[str], vehicle_type: str | None) -> SourceLayout:
    """Raises ValueError for a file that is wrong, or that lacks the layouts or the vehicle type."""
    if "origins" in document and "layouts" not in document:
        raise ValueError("origins: this is LIF 2, and only LIF 1 is read")
    everything, notes = LifFile.model_validate(document).layouts, ImportNotes()
    _check_edge_ends(everything)
    layouts = _chosen_layouts(everything, layout_ids, notes)
    nodes = [node for layout in layouts for node in layout.nodes]
    check_unique("nodes", (node.node_id for node in nodes))
    edges = _edges_within(nodes, [edge for layout in layouts for edge in layout.edges], notes)
    chosen = _chosen_type(nodes, edges, vehicle_type, notes)
    on_node = {
        node.node_id: (node, found)
        for node in nodes
        if (found := _of_type(node.properties, chosen, _ANY_NODE))
    }
    on_edge = [
        (edge, properties)
        for edge in edges
        if (properties := _of_type(edge.properties, chosen, _ANY_EDGE))
        and {edge.start_node_id, edge.end_node_id} <= on_node.keys()
    ]
    used = {edge.edge_id for edge, _ in on_edge}
    notes.leave_out("nodes of other vehicle types", (n.node_id for n in nodes if n.node_id not in on_node))
    notes.leave_out("edges of other vehicle types", (e.edge_id for e in edges if e.edge_id not in used))
    angles = [*(p.theta for _, p in on_node.values()), *(p.vehicle_orientation for _, p in on_edge)]
    to_radians = _angle_reader(angles, notes)
    junctions = [
        Junction(name, node.node_position.x, node.node_position.y, theta_rad=to_radians(found.theta))
        for name, (node, found) in on_node.items()
    ]
    lanes = list(_lanes(on_edge, to_radians, notes))
    actions = {name: tuple(a.action_type for a in found.actions) for name, (_, found) in on_node.items()}
    notes.leave_out("actions on nodes", (action for listed in actions.values() for action in listed))
    if len(maps := dict.fromkeys(node.map_id for node, _ in on_node.values() if node.map_id)) > 1:
        notes.assumed.append(f"The maps {list_names(maps)} lie in one plane.")
    limits = [lane.speed_limit_mps for lane in lanes if lane.speed_limit_mps]
    speed_mps = max(limits) if lanes and len(limits) == len(lanes) else None
    return SourceLayout(junctions, lanes, _stations(layouts, actions), notes, speed_mps=speed_mps)


_ANY_NODE = LifNodeProperties.model_construct(vehicle_type_id="")
_ANY_EDGE = LifEdgeProperties.model_construct(vehicle_type_id="")


def _of_type(listed: Sequence[P], vehicle_type: str | None, unrestricted: P) -> P | None:
    """A node's or an edge's properties for a vehicle type, or None if that type may not use it.

    LIF asks for at least one type on each. Some editors write none, and mean any.
    """
    if not listed:
        return unrestricted
    return next((each for each in listed if each.vehicle_type_id == vehicle_type), None)


def _check_edge_ends(layouts: Sequence[LifLayout]) -> None:
    known = {node.node_id for layout in layouts for node in layout.nodes}
    for number, layout in enumerate(layouts):
        for row, edge in enumerate(layout.edges):
            for key, node in (("startNodeId", edge.start_node_id), ("endNodeId", edge.end_node_id)):
                if node not in known:
                    raise ValueError(f"layouts[{number}].edges[{row}].{key}: unknown node {quote(node)}")


def _chosen_layouts(layouts: Sequence[LifLayout], ids: Sequence[str], notes: ImportNotes) -> list[LifLayout]:
    known = [layout.layout_id for layout in layouts]
    check_unique("layouts", known)
    for name in ids:
        _check_choice("--layout", name, known)
    ids = ids or [max(layouts, key=lambda layout: len(layout.nodes)).layout_id]
    notes.leave_out("other layouts (see --layout)", (name for name in known if name not in ids))
    return [layout for layout in layouts if layout.layout_id in ids]


def _edges_within(nodes: Sequence[LifNode], edges: Sequence[LifEdge], notes: ImportNotes) -> list[LifEdge]:
    known, within = {node.node_id for node in nodes}, []
    for edge in edges:
        if {edge.start_node_id, edge.end_node_id} <= known:
            within.append(edge)
        else:
            notes.leave_out("edges to other layouts", [edge.edge_id])
    return within


def _chosen_type(
    nodes: Sequence[LifNode], edges: Sequence[LifEdge], given: str | None, notes: ImportNotes
) -> str | None:
    """The vehicle type that was given, or else the one that may drive the most edges."""
    on_node = {node.node_id: [each.vehicle_type_id for each in node.properties] for node in nodes}
    usable = Counter(dict.fromkeys((name for names in on_node.values() for name in names), 0))
    for edge in edges:
        ends = on_node[edge.start_node_id], on_node[edge.end_node_id]
        for name in (each.vehicle_type_id for each in edge.properties):
            usable[name] += all(name in types or not types for types in ends)
    if given is not None:
        _check_choice("--vehicle-type", given, usable)
    chosen = given or max(usable, key=usable.__getitem__, default=None)
    notes.leave_out("other vehicle types (see --vehicle-type)", (name for name in usable if name != chosen))
    return chosen


def _check_choice(option: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise ValueError(
            f"{option}: there is no {quote(name)}; the choices are {list_names(known) or 'none'}"
        )


def _angle_reader(angles: Sequence[float | None], notes: ImportNotes) -> ToRadians:
    """LIF has radians, but a schema in wide use says degrees. Only degrees can exceed a full turn."""
    in_degrees = any(abs(angle or 0) > math.tau + 0.01 for angle in angles)
    if in_degrees:
        notes.assumed.append("Angles are in degrees, since some exceed 2π.")
    unit = math.pi / 180 if in_degrees else 1.0
    return lambda angle: None if angle is None else within_half_turn(angle * unit)


def _lanes(
    edges: Sequence[tuple[LifEdge, LifEdgeProperties]], to_radians: ToRadians, notes: ImportNotes
) -> Iterator[Lane]:
    # Of two equally quick edges between the same nodes the first is kept, so restricted ones go last.
    for edge, found in sorted(edges, key=lambda pair: _restricts_loads(pair[1])):
        loads = found.load_restriction
        if found.max_speed == 0 or (loads and not loads.loaded and not loads.unloaded):
            notes.leave_out("edges with a maxSpeed of 0, or for neither loaded nor empty", [edge.edge_id])
            continue
        for what in _unread(found):
            notes.leave_out(what, [edge.edge_id])
        notes.leave_out("actions on edges", (action.action_type for action in found.actions))
        yield Lane(
            edge.start_node_id,
            edge.end_node_id,
            speed_limit_mps=found.max_speed,
            edge_id=edge.edge_id,
            orientation_rad=to_radians(found.vehicle_orientation),
            orientation_type=found.orientation_type,
        )


def _restricts_loads(edge: LifEdgeProperties) -> bool:
    loads = edge.load_restriction
    return loads is not None and not (loads.loaded and loads.unloaded and not loads.load_set_names)


def _unread(edge: LifEdgeProperties) -> Iterator[str]:
    """What an edge says that a lane cannot."""
    if edge.trajectory and len(edge.trajectory.control_points) > 2:
        yield "curves, read as straight lines"
    if _restricts_loads(edge):
        yield "load restrictions, so any vehicle may be sent over"
    at_ends = {edge.rotation_at_start_node_allowed == "BOTH", edge.rotation_at_end_node_allowed == "BOTH"}
    if edge.rotation_allowed in (False, "false") or False in at_ends:
        yield "limits on rotation"
    if edge.min_height is not None or edge.max_height is not None:
        yield "limits on height"


def _stations(layouts: Sequence[LifLayout], actions: dict[str, tuple[str, ...]]) -> list[SourceStation]:
    """The file's stations, and one for each other node at which vehicles load or charge."""

    def cannot_charge(node: str) -> bool:  # a charger has to end up on the node that charges
        return "startCharging" not in actions.get(node, ())

    stations = [
        SourceStation(
            station.station_id,
            tuple(sorted(station.interaction_node_ids, key=cannot_charge)),
            station.station_name,
            actions=tuple(a for node in station.interaction_node_ids for a in actions.get(node, ())),
        )
        for layout in layouts
        for station in layout.stations
    ]
    check_unique("stations", (station.id for station in stations))
    taken = {name for station in stations for name in (station.id, *station.nodes)}
    return stations + [
        SourceStation(node, (node,), actions=listed)
        for node, listed in actions.items()
        if node not in taken and any(map(_STATION_ACTION.fullmatch, listed))
    ]
