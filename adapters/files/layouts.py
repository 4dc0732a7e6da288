"""Generates a plain terminal layout of any size, to start from or to simulate."""

from itertools import pairwise

from solver.model.site import Junction, Lane, Location, Terminal

BLOCK_PITCH_M = 25
APRON_M = 30  # from the cranes to the blocks
BAYS = 2
CROSSING_LIMIT_MPS = 2.0


def lay_out(cranes: int, blocks: int, stations: int = 1, lanes: bool = False) -> Terminal:
    """Lays out cranes along the quay, a row of blocks behind them, and stations at its alternate ends."""
    width = max(blocks, cranes) * BLOCK_PITCH_M
    quay = [Location(f"QC{n + 1}", "quay", round((n + 0.5) * width / cranes), 0) for n in range(cranes)]
    yard = [Location(f"B{n + 1}", "yard", round((n + 0.5) * width / blocks), APRON_M) for n in range(blocks)]
    swap = [Location(f"SW{n + 1}", "swap", _station_x(n, width), APRON_M, bays=BAYS) for n in range(stations)]
    locations = (*quay, *yard, *swap)
    return _with_lanes(locations) if lanes else Terminal(locations)


def _station_x(number: int, width: int) -> int:
    beyond = (number // 2 + 1) * BLOCK_PITCH_M
    return -beyond if number % 2 else width + beyond


def _with_lanes(locations: tuple[Location, ...]) -> Terminal:
    """Adds a one-way road along the quay, a two-way one along the yard, and a crossing at each location."""
    columns = sorted({place.x for place in locations})
    names = {(place.x, place.y): place.id for place in locations}
    junctions = tuple(
        Junction(f"J{side}{n + 1}", x, y)
        for side, y in (("Q", 0), ("Y", APRON_M))
        for n, x in enumerate(columns)
        if (x, y) not in names
    )
    names |= {(junction.x, junction.y): junction.id for junction in junctions}
    quay, yard = ([names[x, y] for x in columns] for y in (0, APRON_M))
    roads = [Lane(a, b) for row in (quay, yard, yard[::-1]) for a, b in pairwise(row)]
    crossings = [
        Lane(a, b, speed_limit_mps=CROSSING_LIMIT_MPS)
        for ends in zip(quay, yard, strict=True)
        for a, b in (ends, ends[::-1])
    ]
    return Terminal(locations, junctions=junctions, lanes=(*roads, *crossings))
