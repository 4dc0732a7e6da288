"""Small layouts, written as text."""

from itertools import pairwise

from solver import Energy, Junction, Lane, Location, Site, Terminal, Traffic


def lane_site(points, roads, positions=None, **traffic):
    """`roads` has chains such as "A>B>C" for one-way lanes, and "A-B" for two-way ones.

    A name that starts with Q is a crane, one with B a block, and any other a junction.
    """
    lanes = []
    for road in roads.split():
        nodes = road.replace("-", ">").split(">")
        lanes += [*pairwise(nodes), *(pairwise(nodes[::-1]) if "-" in road else ())]
    kinds = {"Q": "quay", "B": "yard"}
    locations = tuple(
        Location(name, kinds[name[0]], *point, positions=(positions or {}).get(name, 1))
        for name, point in points.items()
        if name[0] in kinds
    )
    junctions = tuple(Junction(name, *point) for name, point in points.items() if name[0] not in kinds)
    terminal = Terminal(locations, junctions=junctions, lanes=tuple(Lane(*ends) for ends in lanes))
    return Site(terminal, energy=Energy(mode="swap"), traffic=Traffic(enabled=True, **traffic))


def two_roads(**positions):
    """From B1 and B2 to Q1 by an upper road or a longer lower one, and back round the outside."""
    points = {"B1": (0, 0), "B2": (0, 30), "S": (30, 0), "U1": (60, 0), "U2": (90, 0), "E": (120, 0)}
    points |= {"L1": (60, -30), "L2": (90, -30), "Q1": (150, 0), "R1": (150, 60), "R2": (-30, 60)}
    return lane_site(points, "B1>S>U1>U2>E>Q1>R1>R2>B1 S>L1>L2>E R2>B2>S", positions)


def corridor(**positions):
    """A two-way dead end to Q1, from a junction with three blocks."""
    points = {"B1": (-30, 0), "B2": (0, 30), "B3": (0, -30), "J": (0, 0), "C1": (30, 0), "C2": (60, 0)}
    return lane_site(points | {"Q1": (90, 0)}, "B1-J-C1-C2-Q1 B2-J-B3", positions)
