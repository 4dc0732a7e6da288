"""The texts of the configuration and the work list that `agv-dispatch init` writes."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from importlib.resources import files
from itertools import cycle
from string import Template
from typing import Any

from adapters.files.terminal import terminal_to_json
from adapters.schema.tasks import TaskSettings
from solver.model.physics import Physics
from solver.model.site import Energy, Fleet, Site, Terminal

PROFILES = {
    "realistic": (Fleet(), Energy(charge_before_leaving=True, may_swap_below=0.6, reserve=0.1)),
    "paper": (Fleet(alpha=5.0), Energy()),
}
MOVES_PER_CRANE = 10
CRANE_CYCLE_S = 120
WINDOW_S = 90

_NO_ROADS = """\
# Distances are Manhattan. For real ones, give a matrix in the order of the locations, or one-way lanes:
# distance_m = [[0, 100, ...], [120, 0, ...], ...]
# junctions = [{ id = "J1", x = 50, y = 15 }]
# lanes = [{ from = "QC1", to = "J1", speed_limit_mps = 2 }, { from = "J1", to = "B1", length_m = 60 }]"""
_ROADS = """\
# Points of the lane graph where no vehicle has business.
junctions = [
{junctions}
]
# Each is one-way, and straight unless it has a `length_m`.
lanes = [
{lanes}
]"""


def starter_config(site: Site, vehicles: int, time_zone: str | None) -> str:
    """A commented TOML configuration for a site, with a fleet of `vehicles` spread over its blocks."""
    terminal = terminal_to_json(site.terminal)
    blocks = _ids(site.terminal, "yard")
    fleet = (
        {"id": f"AGV{n + 1}", "location": blocks[n * len(blocks) // vehicles], "soc": soc}
        for n, soc in zip(range(vehicles), cycle((0.9, 0.7, 0.5, 0.8, 0.6)))
    )
    values = asdict(site.fleet) | asdict(site.energy) | asdict(site.costs) | dict(TaskSettings())
    roads = {key: _tables(terminal.get(key, ())) for key in ("junctions", "lanes")}
    return Template(files(__package__).joinpath("starter.toml.in").read_text(encoding="utf-8")).substitute(
        {key: _toml(value) for key, value in values.items()},
        vehicles=_tables(fleet),
        locations=_tables(terminal["locations"]),
        roads=_ROADS.format(**roads) if site.terminal.lanes else _NO_ROADS,
        kwh_per_km=f"{Physics(site).kwh_per_metre() * 1000:.1f}",
        time_zone=f"time_zone = {_toml(time_zone)}" if time_zone else '# time_zone = "Europe/Berlin"',
    )


def starter_work_list(terminal: Terminal) -> str:
    """A CSV work list of twenty minutes, in which every other crane discharges and the rest load."""
    cranes, blocks = _ids(terminal, "quay"), _ids(terminal, "yard")
    lines = ["id,from,to,earliest,latest,weight_kg"]
    for move in range(MOVES_PER_CRANE):
        for number, crane in enumerate(cranes):
            block = blocks[(number * len(blocks) // len(cranes) + move * 3 % 5) % len(blocks)]
            origin, destination = (block, crane) if number % 2 else (crane, block)
            earliest = 60 + move * CRANE_CYCLE_S + number * CRANE_CYCLE_S // len(cranes)
            weight_kg = 12_000 + 3_000 * (len(lines) * 5 % 7)
            lines.append(f"T{len(lines)},{origin},{destination},{earliest},{earliest + WINDOW_S},{weight_kg}")
    return "\n".join(lines) + "\n"


def _ids(terminal: Terminal, kind: str) -> list[str]:
    return [place.id for place in terminal.locations if place.kind == kind]


def _tables(tables: Iterable[Mapping[str, Any]]) -> str:
    """Formats the items of a TOML array as inline tables, one a line."""
    return "\n".join(
        "  { " + ", ".join(f"{key} = {_toml(value)}" for key, value in table.items()) + " },"
        for table in tables
    )


def _toml(value: object) -> str:
    """Formats a string, a number or a boolean for TOML, which spells them as JSON does."""
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)
