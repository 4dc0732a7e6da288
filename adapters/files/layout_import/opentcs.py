"""Reads a plant model of openTCS."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar
from xml.etree.ElementTree import Element

from pydantic import ValidationError

from adapters.files.layout_import.opentcs_schema import (
    TcsBoundingBox,
    TcsLocation,
    TcsPath,
    TcsPoint,
    TcsPosition,
    TcsVehicle,
)
from adapters.files.layout_import.source import (
    ImportNotes,
    SourceEntry,
    SourceLayout,
    SourceStation,
    within_half_turn,
)
from adapters.schema.validation import describe, quote
from solver.model.site import Junction, Lane
from solver.model.validation import check_unique

E = TypeVar("E", bound=SourceEntry)

MM = 1000  # in a metre


def read_opentcs(model: Element) -> SourceLayout:
    """Raises ValueError for a model that is wrong."""
    if model.tag != "model":
        raise ValueError(f"the root element is {quote(model.tag)}, and that of a plant model is 'model'")
    notes = ImportNotes()
    drawn = {
        each.get("visualizedObjectName", ""): _properties(each) for each in model.iter("modelLayoutElement")
    }
    vehicles = [_read(TcsVehicle, element) for element in model.findall("vehicle")]
    speeds = [vehicle.max_velocity / MM for vehicle in vehicles if vehicle.max_velocity]
    if len(set(speeds)) > 1:
        notes.assumed.append("All vehicles drive as fast as the slowest.")
    reverse = min((v.max_reverse_velocity for v in vehicles if v.max_reverse_velocity), default=math.inf)
    nodes = {node.id: node for node in _nodes(model.findall("point"), drawn, notes)}
    lanes = [lane for path in model.findall("path") for lane in _lanes(path, nodes, reverse, drawn, notes)]
    stations = list(_stations(model, notes))
    check_unique("locations", (station.id for station in stations))
    notes.leave_out("blocks, so only the clearance keeps their members apart", _names(model, "block"))
    notes.leave_out("static routes", _names(model, "staticRoute"))
    for tag in ("point", "path"):
        notes.leave_out("vehicle envelopes", _names(model, f"{tag}[vehicleEnvelope]"))
        notes.leave_out("properties of points and paths", _names(model, f"{tag}/property"))
    notes.leave_out("peripheral operations on paths", _names(model, "path[peripheralOperation]"))
    return SourceLayout(
        list(nodes.values()),
        lanes,
        stations,
        notes,
        vehicles=tuple(vehicle.name for vehicle in vehicles),
        speed_mps=min(speeds, default=max((lane.speed_limit_mps or 0 for lane in lanes), default=None)),
        turning_diameter_m=max(map(_turning_diameter_m, model.findall("vehicle")), default=0) or None,
    )


def _read(entry: type[E], element: Element, attributes: Mapping[str, str] | None = None) -> E:
    try:
        return entry.model_validate(element.attrib if attributes is None else attributes)
    except ValidationError as error:
        raise ValueError(f"{element.tag} {quote(element.get('name', ''))}: {describe(error)}") from None


def _names(parent: Element, path: str) -> list[str]:
    return [element.get("name", "") for element in parent.findall(path)]


def _properties(element: Element) -> dict[str, str]:
    return {each.get("name", ""): each.get("value", "") for each in element.findall("property")}


def _attributes_of(element: Element, child: str, otherwise: Mapping[str, str]) -> Mapping[str, str]:
    found = element.find(child)
    return otherwise if found is None else found.attrib


def _nodes(
    elements: Sequence[Element], drawn: Mapping[str, Mapping[str, str]], notes: ImportNotes
) -> Iterator[Junction]:
    points = [_read(TcsPoint, element) for element in elements]
    check_unique("points", (point.name for point in points))
    positions: Sequence[TcsPosition] = points
    if len(points) > 1 and not any(point.x or point.y for point in points):
        # Older editors keep a point's position in the drawing apart from the real one, which may stay unset.
        notes.assumed.append("The points lie where they are drawn, since all their positions are 0.")
        positions = [
            _read(TcsPosition, each, _attributes_of(each, "pointLayout", drawn.get(point.name, {})))
            for each, point in zip(elements, points, strict=True)
        ]
    for kind, what in (("PARK", "parking positions"), ("REPORT", "report positions")):
        named = (point.name for point in points if point.type == f"{kind}_POSITION")
        notes.leave_out(f"{what}, read as nodes like any other", named)
    for point, position in zip(points, positions, strict=True):
        degrees = point.vehicle_orientation_angle
        theta_rad = None if degrees is None else within_half_turn(math.radians(degrees))
        yield Junction(point.name, position.x / MM, position.y / MM, theta_rad=theta_rad)


def _lanes(
    element: Element,
    nodes: Mapping[str, Junction],
    vehicle_reverse: float,
    drawn: Mapping[str, Mapping[str, str]],
    notes: ImportNotes,
) -> Iterator[Lane]:
    """A lane for each direction in which a path may be driven. Against the path, vehicles drive backwards."""
    path = _read(TcsPath, element)
    start, end = path.source_point, path.destination_point
    for key, name in (("sourcePoint", start), ("destinationPoint", end)):
        if name not in nodes:
            raise ValueError(f"path {quote(path.name)}: {key}: unknown point {quote(name)}")
    if path.locked or not (path.max_velocity or path.max_reverse_velocity):
        notes.leave_out("locked paths" if path.locked else "paths with no velocity", [path.name])
        return
    drawing = _attributes_of(element, "pathLayout", drawn.get(path.name, {}))
    if drawing.get("connectionType", drawing.get("CONN_TYPE", "DIRECT")) != "DIRECT":
        notes.leave_out("curves, read as straight lines", [path.name])
    straight_mm = MM * math.dist((nodes[start].x, nodes[start].y), (nodes[end].x, nodes[end].y))
    if 0 < path.length < straight_mm - 1:
        notes.leave_out("lengths that are shorter than the straight line", [path.name])
    length_m = path.length / MM if path.length > straight_mm + 1 else None
    if path.max_velocity:
        yield Lane(start, end, length_m, path.max_velocity / MM, path.name)
    if path.max_reverse_velocity:
        limit_mps = min(path.max_reverse_velocity, vehicle_reverse) / MM
        yield Lane(end, start, length_m, limit_mps, path.name, orientation_rad=math.pi)


def _stations(model: Element, notes: ImportNotes) -> Iterator[SourceStation]:
    types = model.findall("locationType")
    operations = {each.get("name"): _names(each, "allowedOperation") for each in types}
    peripherals = set(_names(model, "locationType[allowedPeripheralOperation]"))
    for element in model.findall("location"):
        location = _read(TcsLocation, element)
        # The operations of a link replace those of the type.
        actions = _names(element, "link/allowedOperation") or operations.get(location.type, [])
        if location.type in peripherals and not actions:
            notes.leave_out("peripherals", [location.name])
        elif location.locked:
            notes.leave_out("locked locations", [location.name])
        else:
            notes.leave_out("operations at locations", actions)
            points = tuple(link.get("point", "") for link in element.findall("link"))
            yield SourceStation(location.name, points, type=location.type, actions=tuple(actions))


def _turning_diameter_m(vehicle: Element) -> float:
    box = _read(TcsBoundingBox, vehicle, _attributes_of(vehicle, "boundingBox", vehicle.attrib))
    along, across = box.length + 2 * abs(box.reference_offset_x), box.width + 2 * abs(box.reference_offset_y)
    return math.hypot(along, across) / MM
