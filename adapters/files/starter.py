"""The texts of the configuration and the work list that `agv-dispatch init` writes."""

from collections.abc import Mapping
from dataclasses import asdict
from importlib.resources import files
from itertools import cycle
from string import Template

from adapters.files.terminal import terminal_to_json
from adapters.files.toml_text import toml_tables, toml_value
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
_TRAFFIC = """
[traffic]
# A junction has room for one vehicle, and a location for its `positions`, by default 1.
enabled = {enabled}
clearance_m = {clearance_m}  # nodes and lanes closer than this exclude each other
release_ahead_m = {release_ahead_m}  # no less than the braking distance
"""


def spread_over_blocks(terminal: Terminal, vehicles: int) -> list[str]:
    """A location for each vehicle, where vehicles take up no room."""
    blocks = _ids(terminal, "yard")
    return [blocks[n * len(blocks) // vehicles] for n in range(vehicles)]


def starter_config(site: Site, starts: Mapping[str, str], time_zone: str | None = None) -> str:
    """A commented TOML configuration for a site. `starts` has the location of each vehicle."""
    terminal = terminal_to_json(site.terminal)
    fleet = (
        {"id": name, "location": location, "soc": soc}
        for (name, location), soc in zip(starts.items(), cycle((0.9, 0.7, 0.5, 0.8, 0.6)))
    )
    traffic = {key: toml_value(value) for key, value in asdict(site.traffic).items()}
    values = asdict(site.fleet) | asdict(site.energy) | asdict(site.costs) | dict(TaskSettings())
    roads = {key: toml_tables(terminal.get(key, ())) for key in ("junctions", "lanes")}
    return Template(files(__package__).joinpath("starter.toml.in").read_text(encoding="utf-8")).substitute(
        {key: toml_value(value) for key, value in values.items()},
        vehicles=toml_tables(fleet),
        locations=toml_tables(terminal["locations"]),
        roads=_ROADS.format(**roads) if site.terminal.lanes else _NO_ROADS,
        traffic=_TRAFFIC.format(**traffic) if site.traffic.enabled else "",
        kwh_per_km=f"{Physics(site).kwh_per_metre() * 1000:.1f}",
        time_zone=f"time_zone = {toml_value(time_zone)}" if time_zone else '# time_zone = "Europe/Berlin"',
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
