"""Makes a site, and a fleet to start with, of a layout that was read."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from adapters.files.connectivity import connectivity
from adapters.files.layout_import.roles import StationRole
from adapters.files.layout_import.source import ImportNotes, SourceLayout, list_names
from adapters.files.layout_import.stations import PlacedStation, place_stations
from adapters.files.starter import PROFILES
from adapters.schema.fields import MAX_ID_LENGTH, check_identifier
from solver.model.site import EnergyMode, Junction, Lane, Location, LocationKind, Site, Terminal, Traffic

CLEARANCE_MARGIN = 1.1
UNKNOWN_CLEARANCE_M = 2.0

_KINDS: dict[StationRole, LocationKind] = {
    "cranes": "quay",
    "blocks": "yard",
    "chargers": "yard",
    "charging-stations": "charger",
    "swap-stations": "swap",
}
_CHARGERS: dict[StationRole, int] = {"blocks": 0, "chargers": 1, "charging-stations": 1}


@dataclass(frozen=True, slots=True)
class ImportedSite:
    """The result of an import."""

    site: Site
    starts: dict[str, str]  # the location of each vehicle
    stations: tuple[PlacedStation, ...]
    notes: ImportNotes


def convert(layout: SourceLayout, patterns: Mapping[StationRole, Sequence[str]]) -> ImportedSite:
    """Raises ValueError for a layout in which no vehicle could drive."""
    notes, (fleet, energy) = layout.notes, PROFILES["realistic"]
    speed_mps = layout.speed_mps or fleet.speed_empty_mps
    lanes = _one_lane_each_way(layout, speed_mps)
    if not lanes:
        raise ValueError("; left out: ".join(["no edge or path can be driven", *notes.left_out_lines()]))
    stations = place_stations(replace(layout, lanes=lanes), patterns)
    # Stations choose their ids first, since tasks name them.
    wanted = {node: station.id for node, station in stations.items()}
    ids = _valid_ids(wanted | {n.id: n.id for n in layout.nodes if n.id not in stations}, notes)
    nodes = {
        n.id: replace(n, id=ids[n.id], node_id=None if ids[n.id] == n.id else n.id) for n in layout.nodes
    }
    terminal = Terminal(
        tuple(_location(nodes[node], station.role) for node, station in stations.items()),
        junctions=tuple(junction for node, junction in nodes.items() if node not in stations),
        lanes=tuple(
            replace(lane, origin=ids[lane.origin], destination=ids[lane.destination]) for lane in lanes
        ),
    )
    if not layout.speed_mps:
        notes.assumed.append(f"Vehicles drive at {speed_mps:g} m/s where an edge has no lower limit.")
    site = Site(
        terminal,
        replace(fleet, speed_empty_mps=speed_mps, speed_loaded_mps=speed_mps),
        replace(energy, mode=_energy_mode({station.role for station in stations.values()})),
        traffic=Traffic(enabled=True, clearance_m=_clearance_m(layout)),
    )
    notes.assumed.append("Each location has one position. Mass, battery and prices are the defaults.")
    return ImportedSite(site, _starts(site, layout), tuple(stations.values()), notes)


def _one_lane_each_way(layout: SourceLayout, speed_mps: float) -> list[Lane]:
    """The quickest lane from each node to each other. A route names only nodes, so it can use no other."""
    points = {node.id: (node.x, node.y) for node in layout.nodes}

    def seconds(lane: Lane) -> float:
        metres = lane.length_m or math.dist(points[lane.origin], points[lane.destination])
        return metres / min(speed_mps, lane.speed_limit_mps or math.inf)

    kept: dict[tuple[str, str], Lane] = {}
    for lane in layout.lanes:
        ends = lane.origin, lane.destination
        if lane.origin == lane.destination:
            layout.notes.leave_out("edges from a node to itself", [str(lane.edge_id)])
        elif ends in kept:
            kept[ends], slower = sorted((kept[ends], lane), key=seconds)
            layout.notes.leave_out("second edges between the same two nodes", [str(slower.edge_id)])
        else:
            kept[ends] = lane
    return list(kept.values())


def _valid_ids(wanted: Mapping[str, str], notes: ImportNotes) -> dict[str, str]:
    """A unique id that a topic can hold, for each key. A name that is one already stays as it is."""
    owners = {name: key for key, name in reversed(list(wanted.items())) if _is_id(name)}
    ids, numbers = {key: name for name, key in owners.items()}, count(2)
    changed = [key for key in wanted if key not in ids]
    for key in changed:
        letters = (letter if _is_id(f"_{letter}") else "_" for letter in wanted[key].strip())
        name = stem = "".join(letters)[: MAX_ID_LENGTH - 10] or "_"
        while name in owners:
            name = f"{stem}_{next(numbers)}"
        owners[name], ids[key] = key, name
    if changed:
        renamed = list_names(ids[key] for key in changed)
        notes.assumed.append(f"Ids are unique here, and hold no /, + or #. These are new: {renamed}.")
    return ids


def _is_id(text: str) -> bool:
    try:
        check_identifier(text)
    except ValueError:
        return False
    return True


def _location(node: Junction, role: StationRole) -> Location:
    return Location(
        node.id,
        _KINDS[role],
        node.x,
        node.y,
        bays=1 if role == "swap-stations" else None,
        chargers=_CHARGERS.get(role),
        node_id=node.node_id,
        theta_rad=node.theta_rad,
    )


def _energy_mode(roles: Collection[StationRole]) -> EnergyMode:
    if "swap-stations" not in roles:
        return "charge"
    return "hybrid" if any(map(_CHARGERS.get, roles)) else "swap"


def _clearance_m(layout: SourceLayout) -> float:
    if layout.turning_diameter_m is None:
        layout.notes.assumed.append(
            f"traffic.clearance_m is {UNKNOWN_CLEARANCE_M:g}, since the file has no vehicle size. "
            "Set it to your vehicles' length plus a margin."
        )
        return UNKNOWN_CLEARANCE_M
    clearance_m = math.ceil(round(10 * CLEARANCE_MARGIN * layout.turning_diameter_m, 6)) / 10
    layout.notes.assumed.append(
        f"traffic.clearance_m is {clearance_m:g}, in which the largest vehicle can turn, with a margin."
    )
    return clearance_m


def _starts(site: Site, layout: SourceLayout) -> dict[str, str]:
    """Puts the file's vehicles, or else one, on locations of the main part that are far enough apart."""
    terminal = site.terminal
    locations, junctions = ([node.id for node in each] for each in (terminal.locations, terminal.junctions))
    main = connectivity(locations, junctions, terminal.lanes or ()).main
    ids = _valid_ids({name: name for name in layout.vehicles or ["AGV1"]}, layout.notes)
    names = [ids[name] for name in dict.fromkeys(layout.vehicles or ["AGV1"])]
    taken: list[Location] = []
    for place in sorted(terminal.locations, key=lambda place: (not place.chargers, place.kind != "yard")):
        gaps = (math.dist((place.x, place.y), (other.x, other.y)) for other in taken)
        if len(taken) < len(names) and place.id in main and all(g >= site.traffic.clearance_m for g in gaps):
            taken.append(place)
    layout.notes.leave_out("vehicles with no free location to start at", names[len(taken) :])
    return {name: place.id for name, place in zip(names, taken, strict=False)}
