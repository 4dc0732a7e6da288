"""Generates a grid of one-way lanes for traffic control, with the locations beside it."""

from itertools import pairwise

from adapters.files.layouts import BAYS
from adapters.schema.errors import InputError
from solver.model.site import Junction, Lane, Location, LocationKind, Terminal

ROWS = 4  # even, as the number of columns is, so that the outer lanes form a loop
ROW_PITCH_M = 16
COLUMN_PITCH_M = 35
POSITIONS: dict[LocationKind, int] = {"quay": 3, "yard": 5, "swap": 6}


def lay_out_grid(cranes: int, blocks: int, stations: int) -> Terminal:
    """Lays out rows and cross lanes in alternating directions.

    Each location has a gap between two columns to itself, and a lane from and a lane to the outer row there.
    Cranes lie along the first row. Blocks lie along the last, with the stations at its alternate ends.
    """
    gaps = max(cranes, blocks + stations) | 1
    names = [[f"J{row}.{column}" for column in range(gaps + 1)] for row in range(ROWS)]
    junctions = tuple(
        Junction(name, column * COLUMN_PITCH_M, (row + 1) * ROW_PITCH_M)
        for row in range(ROWS)
        for column, name in enumerate(names[row])
    )
    roads = [row[::-1] if number % 2 else row for number, row in enumerate(names)]
    roads += [list(c if number % 2 else c[::-1]) for number, c in enumerate(zip(*names, strict=True))]
    locations = []
    for name, kind, gap in _places(cranes, blocks, stations, gaps):
        x, y = (gap + 0.5) * COLUMN_PITCH_M, 0 if kind == "quay" else (ROWS + 1) * ROW_PITCH_M
        bays = BAYS if kind == "swap" else None
        locations.append(Location(name, kind, x, y, bays=bays, positions=POSITIONS[kind]))
        before, after = names[0][gap : gap + 2] if kind == "quay" else names[-1][gap : gap + 2][::-1]
        roads.append([before, name, after])
    lanes = tuple(Lane(a, b) for road in roads for a, b in pairwise(road))
    return Terminal(tuple(locations), junctions=junctions, lanes=lanes)


def _places(cranes: int, blocks: int, stations: int, gaps: int) -> list[tuple[str, LocationKind, int]]:
    """The id, the kind and the gap of each location."""
    places: list[tuple[str, LocationKind, int]] = []
    places += [(f"QC{n + 1}", "quay", (2 * n + 1) * gaps // (2 * cranes)) for n in range(cranes)]
    first, free = stations // 2, gaps - stations
    places += [(f"B{n + 1}", "yard", first + (2 * n + 1) * free // (2 * blocks)) for n in range(blocks)]
    places += [(f"SW{n + 1}", "swap", n // 2 if n % 2 else gaps - 1 - n // 2) for n in range(stations)]
    return places


def starting_positions(terminal: Terminal, vehicles: int) -> list[str]:
    """A location for each vehicle, within the positions. Blocks fill first, then stations, then cranes."""
    starts: list[str] = []
    for kind in ("yard", "swap", "quay"):
        free = [p.id for p in terminal.locations if p.kind == kind for _ in range(p.positions)]
        count = min(len(free), vehicles - len(starts))
        starts += [free[n * len(free) // count] for n in range(count)]
    if len(starts) < vehicles:
        raise InputError(
            f"--vehicles: the grid has positions for {len(starts):,}, not {vehicles:,}; give more --blocks"
        )
    return starts
