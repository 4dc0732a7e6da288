"""Decides which stations are cranes, blocks, chargers, charging stations and swap stations."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Literal

from adapters.files.layout_import.source import SourceLayout, SourceStation, list_names
from adapters.schema.errors import InputError
from adapters.schema.validation import quote

# As the options are named. Chargers are blocks at which vehicles also charge.
StationRole = Literal["cranes", "blocks", "chargers", "charging-stations", "swap-stations"]

# Each is looked for at the start of a word, so that a discharge is no charge. The first that fits counts.
_CLUES: tuple[tuple[StationRole, str], ...] = (
    ("swap-stations", r"swap|battery (ex)?change|batteriewechsel"),
    ("chargers", r"(re)?charg(e|ers?|ing)\b|ladestation"),
    ("blocks", r"yard|block|stack|storage|(asc|rmg|rtg)\b"),
    ("cranes", r"crane|quay|berth|kran|(qc|sts)\b|goods (in|out)\b|inbound|outbound"),
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def named_roles(
    layout: SourceLayout, patterns: Mapping[StationRole, Sequence[str]]
) -> dict[SourceStation, StationRole]:
    """The roles that the user gave. A node that is named in place of a station becomes one."""
    roles: dict[SourceStation, StationRole] = {}
    # Blocks go last and take what is left, so that their pattern can be `*`.
    for role in sorted(patterns, key=lambda role: role == "blocks"):
        for pattern in patterns[role]:
            for station in _named_by(pattern, layout, role):
                if roles.setdefault(station, role) != role and role != "blocks":
                    raise InputError(f"--{role}: {quote(station.id)} is also among the --{roles[station]}")
    return roles


def guess_role(station: SourceStation, ruled_out: Sequence[StationRole]) -> StationRole:
    """The role that a station's names, type and actions suggest. With no clue, it is a block."""
    text = " ".join((station.id, station.name, station.type, *station.actions))
    words = " ".join(_WORD.findall(text)).lower()
    fitting = (role for role, clue in _CLUES if role not in ruled_out and re.search(rf"\b(?:{clue})", words))
    return next(fitting, "blocks")


def _named_by(pattern: str, layout: SourceLayout, role: StationRole) -> list[SourceStation]:
    if found := _matches(pattern, layout):
        return found
    if "," in pattern:
        return [each for part in pattern.split(",") for each in _named_by(part.strip(), layout, role)]
    known = list_names(station.id for station in layout.stations) or "none"
    raise InputError(f"--{role}: no station or node matches {quote(pattern)}; the stations are {known}")


def _matches(pattern: str, layout: SourceLayout) -> list[SourceStation]:
    """The stations that fit a name or a glob pattern, or else the nodes. A name may itself hold a `[`."""
    on_node = {station.nodes: station for station in reversed(layout.stations)}
    stations = [(name, s) for s in layout.stations for name in (s.id, s.name) if name]
    nodes = [(n.id, on_node.get((n.id,)) or SourceStation(n.id, (n.id,))) for n in layout.nodes]
    for candidates in (stations, nodes):
        exact = [station for name, station in candidates if name == pattern]
        if found := exact or [station for name, station in candidates if fnmatchcase(name, pattern)]:
            return found
    return []
