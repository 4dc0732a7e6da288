"""Random lane graphs: a grid with lanes left out, one-way and two-way roads, dead ends and crossings."""

import itertools
import random

from solver.model.site import Fleet, Junction, Lane, Location, Site, Terminal, Traffic
from solver.routing.network import LaneNetwork

PITCH_M = 24


def random_site(seed, clearance_m=0.0):
    """A strongly connected layout whose locations lie on through lanes, on sidings and in dead ends."""
    rng = random.Random(seed)
    columns, rows = rng.randint(3, 7), rng.randint(2, 4)
    points = {f"J{x}.{y}": (x * PITCH_M, y * PITCH_M) for x in range(columns) for y in range(rows)}
    cells = list(itertools.product(range(columns - 1), range(rows - 1)))
    roads = [(a, b) for a, b in itertools.combinations(points, 2) if _is_next(points[a], points[b])]
    rng.shuffle(cells)
    for x, y in cells[: rng.choice((0, 0, 1))]:
        roads += [(f"J{x}.{y}", f"J{x + 1}.{y + 1}"), (f"J{x + 1}.{y}", f"J{x}.{y + 1}")]
    lanes = _thinned(rng, points, {*roads, *(road[::-1] for road in roads)})
    on_lanes = rng.sample(sorted(points), rng.randint(0, 3))
    beside = _add_side_lanes(rng, points, lanes, columns, rows)
    places = [*on_lanes, *beside]
    rng.shuffle(places)
    kinds = ["quay", "yard", "yard", "quay", *["yard"] * len(places)]
    locations = tuple(
        Location(name, kind, *points[name], positions=rng.choice((1, 1, 1, 2, 3)))
        for name, kind in zip(places, kinds, strict=False)
    )
    junctions = tuple(Junction(name, *point) for name, point in points.items() if name not in places)
    terminal = Terminal(locations, junctions=junctions, lanes=tuple(Lane(*ends) for ends in sorted(lanes)))
    return Site(terminal, Fleet(speed_loaded_mps=2.5), traffic=Traffic(enabled=True, clearance_m=clearance_m))


def _is_next(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1]) == PITCH_M


def _thinned(rng, points, lanes):
    """Takes out single lanes or whole roads, for as long as every node can still reach every other."""
    share, whole_roads = rng.choice((0.1, 0.5, 1.0)), rng.choice((0.0, 0.3, 1.0))
    for lane in rng.sample(sorted(lanes), int(share * len(lanes))):
        fewer = lanes - {lane, lane[::-1] if rng.random() < whole_roads else lane}
        if fewer and _is_connected(points, fewer):
            lanes = fewer
    return lanes


def _is_connected(points, lanes):
    for pairs in (lanes, {lane[::-1] for lane in lanes}):
        reached = {min(points)}
        while more := {end for origin, end in pairs if origin in reached} - reached:
            reached |= more
        if len(reached) < len(points):
            return False
    return True


def _add_side_lanes(rng, points, lanes, columns, rows):
    """Adds dead ends and sidings above and below the grid, and returns their far nodes."""
    spots = list(itertools.product(range(columns - 1), ((0, -1), (rows - 1, 1))))
    ends = []
    for x, (y, side) in rng.sample(spots, rng.randint(4, len(spots))):
        before, name = f"J{x}.{y}", f"P{len(ends)}"
        if rng.random() < 0.5:
            points[name] = (x + 0.5) * PITCH_M, (y + side / 2) * PITCH_M
            lanes |= {(before, name), (name, f"J{x + 1}.{y}")}
        else:
            for depth, node in enumerate(
                [f"{name}.{n}" for n in range(rng.choice((0, 0, 1, 2)))] + [name], 1
            ):
                points[node] = x * PITCH_M, (y + side * depth) * PITCH_M
                lanes |= {(before, node), (node, before)}
                before = node
        ends.append(name)
    return ends


def random_nodes(rng, network: LaneNetwork, count):
    """Places for up to `count` vehicles that break no rule."""
    nodes = []
    for node in rng.sample(
        spots := [n for n, room in enumerate(network.room) for _ in range(room)], len(spots)
    ):
        if len(nodes) < count and not set(network.excluded[node]) & set(nodes):
            nodes.append(node)
    return nodes
