"""Puts each station on one node of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from adapters.files.connectivity import connectivity
from adapters.files.layout_import.roles import StationRole, guess_role, named_roles
from adapters.files.layout_import.source import SourceLayout, list_names


@dataclass(frozen=True, slots=True)
class PlacedStation:
    """A station that becomes a location."""

    id: str
    role: StationRole
    is_guess: bool


def place_stations(
    layout: SourceLayout, patterns: Mapping[StationRole, Sequence[str]]
) -> dict[str, PlacedStation]:
    """The stations, by their node. A kind for which the user gave `patterns` is not guessed."""
    named, notes = named_roles(layout, patterns), layout.notes
    ruled_out = [role for role, given in patterns.items() if given and role != "blocks"]
    if "charging-stations" in ruled_out:  # the clues for both are the same
        ruled_out.append("chargers")
    nodes = [node.id for node in layout.nodes]
    known, main = set(nodes), connectivity(nodes, (), layout.lanes).main
    placed: dict[str, PlacedStation] = {}
    # Where two want one node, the user's choice comes first, and then the one that has no other.
    stations = dict.fromkeys([*layout.stations, *named])
    for station in sorted(stations, key=lambda each: (each not in named, len(each.nodes) > 1)):
        usable = [node for node in dict.fromkeys(station.nodes) if node in known]
        free = sorted((node for node in usable if node not in placed), key=lambda node: node not in main)
        if not free:
            what = "stations on the node of another" if usable else "stations with no node in the layout"
            notes.leave_out(what, [station.id])
            continue
        if len(usable) > 1:
            notes.leave_out("all nodes but one of the stations", [station.id])
        role = named.get(station) or guess_role(station, ruled_out)
        placed[free[0]] = PlacedStation(station.id, role, station not in named)
    return placed or _stand_ins(layout, main)


def _stand_ins(layout: SourceLayout, main: frozenset[str]) -> dict[str, PlacedStation]:
    """Two nodes that lie far apart, since a configuration needs locations."""
    on_lanes = {end for lane in layout.lanes for end in (lane.origin, lane.destination)}
    points = {n.id: (n.x, n.y) for n in layout.nodes if n.id in (main if len(main) > 1 else on_lanes)}
    first = min(points, key=points.__getitem__)
    start = points.pop(first)
    second = max(points, key=lambda node: math.dist(points[node], start))
    layout.notes.assumed.append(
        f"With no station to use, the nodes {list_names([first, second])} are the locations. "
        "--cranes and --blocks also take nodes."
    )
    return {first: PlacedStation(first, "cranes", True), second: PlacedStation(second, "blocks", True)}
