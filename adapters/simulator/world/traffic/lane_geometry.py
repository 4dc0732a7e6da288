"""Which nodes and lanes exclude each other. It shares no code with the router, whose work it checks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from statistics import fmean

from solver.model.site import Junction, Location, Site

Zone = tuple[str, ...]  # a node's id, or the ids of a lane's origin and destination

TOUCHING_M = 1e-7
ROUNDING_M = 1e-4  # so that what is just the clearance apart is not too close


def zones_along(nodes: Iterable[str]) -> list[Zone]:
    """The nodes of a route and the lanes between them, in order."""
    zones: list[Zone] = []
    for node in nodes:
        zones += [(*zones[-1], node), (node,)] if zones else [(node,)]
    return zones


class LaneGeometry:
    """The room on a site's nodes, and the nodes and lanes that two vehicles cannot have at once."""

    def __init__(self, site: Site) -> None:
        terminal = site.terminal
        nodes: list[Location | Junction] = [*terminal.locations, *terminal.junctions]
        self.room = {node.id: node.positions if isinstance(node, Location) else 1 for node in nodes}
        self._points = {node.id: complex(node.x, node.y) for node in nodes}
        self._clearance_m = site.traffic.clearance_m
        lanes = dict.fromkeys((lane.origin, lane.destination) for lane in terminal.lanes or ())
        lengths = [abs(self._points[a] - self._points[b]) for a, b in lanes]
        # A grid of cells, so that each zone is measured only against its neighbours.
        self._cell_m = max(1.0, self._clearance_m, fmean(lengths or [0.0]))
        self._cells: dict[tuple[int, int], list[Zone]] = defaultdict(list)
        for zone in (*((name,) for name in self.room), *lanes):
            for cell in self._cells_near(zone, 0.0):
                self._cells[cell].append(zone)
        self._excluded: dict[Zone, list[Zone]] = {}

    def excluded_by(self, zone: Zone) -> list[Zone]:
        """The other zones that no vehicle may have while one has this."""
        if zone not in self._excluded:
            cells = self._cells_near(zone, self._clearance_m + TOUCHING_M)
            near = {other for cell in cells for other in self._cells.get(cell, ())} - {zone}
            self._excluded[zone] = sorted(other for other in near if self._exclude(zone, other))
        return self._excluded[zone]

    def _exclude(self, one: Zone, other: Zone) -> bool:
        if not set(one).isdisjoint(other):
            return one == other[::-1]  # the node keeps them apart, unless they are one road
        ends, other_ends = ([self._points[name] for name in zone] for zone in (one, other))
        metres = _distance(ends[0], ends[-1], other_ends[0], other_ends[-1])
        # A location may be drawn on top of its junction, which is no crossing.
        is_on_top = len(one) + len(other) < 4 and not set(ends).isdisjoint(other_ends)
        return metres < self._clearance_m - ROUNDING_M or (metres < TOUCHING_M and not is_on_top)

    def _cells_near(self, zone: Zone, margin_m: float) -> Iterator[tuple[int, int]]:
        def span(values: list[float]) -> range:
            low, high = min(values) - margin_m, max(values) + margin_m
            return range(math.floor(low / self._cell_m), math.floor(high / self._cell_m) + 1)

        points = [self._points[name] for name in zone]
        return product(span([point.real for point in points]), span([point.imag for point in points]))


def _distance(a: complex, b: complex, c: complex, d: complex) -> float:
    """The least distance between the segments from a to b and from c to d."""
    if _separates(a, b, c, d) and _separates(c, d, a, b):
        return 0.0
    return min(_to_segment(a, c, d), _to_segment(b, c, d), _to_segment(c, a, b), _to_segment(d, a, b))


def _separates(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether c and d lie clearly on opposite sides of the line through a and b."""
    if a == b:
        return False
    right, left = sorted(((point - a) / (b - a)).imag * abs(b - a) for point in (c, d))
    return right < -TOUCHING_M and left > TOUCHING_M


def _to_segment(point: complex, a: complex, b: complex) -> float:
    share = 0.0 if a == b else min(1.0, max(0.0, ((point - a) / (b - a)).real))
    return abs(point - a - share * (b - a))
