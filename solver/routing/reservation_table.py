"""All vehicles' ways with their times. It stays free of conflict and of deadlock through every change.

Only the order of the vehicles on each node and lane is binding. The times say what that order is, and what is
to be expected, so a delay makes other vehicles wait and can never lock them (Hönig and others, 2019).
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain
from typing import NamedTuple, cast

import numpy as np

from solver.compiled.sorting import Ranked
from solver.compiled.tables import NONE, Floats, Indices, Table, indices, table
from solver.routing.kernels.reservations import Reservation, Reservations, retime
from solver.routing.kernels.time_windows import WindowLabel, WindowSearch, find_way
from solver.routing.network import SHORTEST_LANE_S
from solver.routing.open_lanes import OpenLanes

# A second of driving costs this much on top of the time, since it takes energy, and room from others.
DRIVING_TOLL = 0.3
SHORTEST_WAIT_S, MOST_REORDERED = 2.0, 3
LABELS_PER_NODE, FEWEST_LABELS = 32, 20_000


class VehicleWay(NamedTuple):
    """A vehicle's way, as an earlier reservation table left it."""

    released: Sequence[int]  # from the node that it last reached
    planned: Sequence[int]
    departures: Sequence[float]  # towards each planned node
    start: float  # when it set off from its first node, or could; infinite if it will not move
    is_loaded: bool


class ReservationTable:
    """Vehicles are numbered as in `ways`. One whose planned way can no longer be driven loses it."""

    def __init__(
        self, lanes: OpenLanes, ways: Sequence[VehicleWay], now: float, travel_time_factor: float
    ) -> None:
        self.lanes = lanes
        self._now = now
        self._factor = travel_time_factor
        self._is_loaded = [int(way.is_loaded) for way in ways]
        self._released = [len(way.released) for way in ways]
        self._first_on = indices(len(lanes.network.excluded))
        self._set_rows(self._tabulate(ways))
        self.searches = 0
        self.interrupted: set[int] = set()  # the vehicles that have lost their planned ways
        self.retime()
        while (
            stuck := self._rows["vehicle"][~self._rows["is_released"] & np.isinf(self._rows["arrives"])]
        ).size:
            self.interrupted.update(stuck.tolist())
            self._set_rows(
                np.asarray(self._rows)[self._rows["is_released"] | ~np.isin(self._rows["vehicle"], stuck)]
            )
            self.retime()

    def retime(self) -> None:
        """Brings every step forward as far as the order allows, and finds out whom each waits for."""
        unreleased = np.flatnonzero(~self._rows["is_released"])
        retime(
            self._table, unreleased[np.argsort(self._rows["enters"][unreleased], kind="stable")], self._now
        )

    def ends(self) -> Indices:
        """For each vehicle, the node where its way ends."""
        return self._ends

    def end(self, vehicle: int) -> int:
        return self._ends.item(vehicle)

    def arrival(self, vehicle: int) -> float:
        """When a vehicle is expected at the end of its way."""
        return float(self._rows["arrives"][self._starts[vehicle + 1] - 1])

    def released_end(self, vehicle: int) -> int:
        return int(self._nodes[self._last_released(vehicle)])

    def expected_and_least_s(self, vehicle: int) -> tuple[float, float]:
        """How long a vehicle's planned way takes, and how long the quickest would take on empty lanes."""
        taken_s = self.arrival(vehicle) - self._rows["arrives"][self._last_released(vehicle)]
        lanes = self.lanes.quickest(self.released_end(vehicle), self.end(vehicle))
        return float(taken_s), self._factor * float(self.lanes.seconds[self._is_loaded[vehicle], lanes].sum())

    def _last_released(self, vehicle: int) -> int:
        return int(self._starts[vehicle]) + self._released[vehicle] - 1

    def planned(self) -> list[tuple[list[int], list[float], list[int], float]]:
        """By vehicle: its planned nodes, the departure to each, whom each waits for, and its arrival."""
        nodes, enters, waits_for = (self._rows[name].tolist() for name in ("node", "enters", "waits_for"))
        arrivals, starts = self._rows["arrives"][self._starts[1:] - 1].tolist(), self._starts.tolist()
        parts = [
            slice(start + count, end)
            for start, count, end in zip(starts, self._released, starts[1:], strict=False)
        ]
        return [
            (nodes[part], enters[part], waits_for[part], arrival)
            for part, arrival in zip(parts, arrivals, strict=True)
        ]

    def least_costs(self, vehicle: int, target: int) -> Floats:
        """From each node, the least that the rest of the way to a target can cost."""
        return self.lanes.seconds_to(target) * (
            self._factor * (1 + DRIVING_TOLL) * self.lanes.network.time_ratio[self._is_loaded[vehicle]]
        )

    def replan(self, vehicle: int, end_costs: Floats, estimates: Floats) -> bool:
        """Replaces a vehicle's planned way by the cheapest. Returns False, and keeps it, if none is found."""
        return self._plan(vehicle, self._last_released(vehicle), end_costs, estimates)

    def send(self, vehicle: int, target: int, *, from_end: bool) -> bool:
        """Like `replan`, to one node alone. With `from_end`, the planned way is kept and extended."""
        end_costs = np.full(len(self.lanes.network.names), math.inf)
        end_costs[target] = 0.0
        if not from_end:
            return self.replan(vehicle, end_costs, self.least_costs(vehicle, target))
        return self._plan(
            vehicle, int(self._starts[vehicle + 1]) - 1, end_costs, self.least_costs(vehicle, target)
        )

    def reorder(self, vehicle: int, weight_of: Callable[[int], float]) -> None:
        """Lets a vehicle go before those that it waits for, if the weighted sum of the arrivals falls."""
        steps = np.asarray(self._rows)[self._last_released(vehicle) : self._starts[vehicle + 1]]
        waits_s = steps["enters"][1:] - steps["arrives"][:-1]
        if waits_s.sum() < SHORTEST_WAIT_S:
            return
        rows, waiting = np.asarray(self._rows), steps[1:][waits_s > 0]
        is_awaited = np.isin(rows["node"], waiting["node"]) & np.isin(rows["leaves"], waiting["enters"])
        others = set(rows["vehicle"][is_awaited & ~rows["is_released"]].tolist()) - {vehicle}
        if not 0 < len(others) <= MOST_REORDERED:
            return
        weights = {each: weight_of(each) for each in (vehicle, *sorted(others))}
        ends, before = self._ends, sum(weight * self.arrival(each) for each, weight in weights.items())
        with self.trial(others) as keep:
            fits = all(self.send(each, ends.item(each), from_end=False) for each in weights)
            if fits and sum(weight * self.arrival(each) for each, weight in weights.items()) < before - 1:
                keep()

    @contextmanager
    def trial(self, vehicles: Set[int]) -> Iterator[Callable[[], None]]:
        """Takes some vehicles' planned ways out, and undoes all changes unless the yielded call is made.

        They keep their released nodes for as long as was planned. Each needs a new way before that call.
        """
        rows, kept = np.asarray(self._rows), []
        self._set_rows(rows[rows["is_released"] | ~np.isin(rows["vehicle"], list(vehicles))])
        yield lambda: kept.append(True)
        if not kept:
            self._set_rows(rows)

    def _plan(self, vehicle: int, start: int, end_costs: Floats, estimates: Floats) -> bool:
        seconds = self._factor * self.lanes.seconds[self._is_loaded[vehicle]]
        self.searches += 1
        labels, first_label, heap = _workspace(len(end_costs))
        search = WindowSearch(
            seconds, DRIVING_TOLL * seconds, end_costs, estimates, labels, first_label, heap
        )
        trail = [find_way(self._table, search, start)]
        if trail[0] == NONE:
            return False
        parents = labels["parent"]
        while trail[-1]:
            trail.append(parents.item(trail[-1]))
        way = np.asarray(labels)[trail[-2::-1]]
        leaves = np.append(way["arrives"], math.inf)
        steps = table(
            Reservation,
            len(way),
            vehicle=vehicle,
            seconds=seconds[way["lane"] - len(end_costs)],
            leaves=leaves[1:],
            **{name: way[name] for name in ("node", "lane", "enters", "arrives")},
        )
        rows = np.asarray(self._rows)
        rows["leaves"][start] = leaves[0]
        # As bytes, since NumPy copies records field by field.
        parts = (rows[: start + 1], np.asarray(steps), rows[self._starts[vehicle + 1] :])
        self._set_rows(np.concatenate([part.view(np.uint8) for part in parts]).view(rows.dtype))
        return True

    def _set_rows(self, rows: object) -> None:
        self._rows = cast(Table[Reservation], rows)
        self._nodes = self._rows["node"]
        self._starts = np.searchsorted(self._rows["vehicle"], np.arange(len(self._released) + 1))
        self._ends: Indices = self._nodes[self._starts[1:] - 1]
        self._table = Reservations(self.lanes.network.graph, self._rows, self._first_on)

    def _tabulate(self, ways: Sequence[VehicleWay]) -> Table[Reservation]:
        network = self.lanes.network
        counts = np.array([len(way.released) + len(way.planned) for way in ways], dtype=np.int64)
        vehicle, starts = np.repeat(np.arange(len(ways)), counts), np.cumsum(counts) - counts
        node = np.fromiter(chain.from_iterable(part for way in ways for part in way[:2]), np.int64)
        is_released = np.arange(len(node)) < (starts + self._released)[vehicle]
        lane = network.lanes_between(np.roll(node, 1), node)
        lane[starts] = NONE
        speed = np.array(self._is_loaded)[vehicle], lane
        seconds = np.where(is_released, network.seconds[speed], self.lanes.seconds[speed])
        rows = table(
            Reservation,
            len(node),
            vehicle=vehicle,
            node=node,
            lane=np.where(lane == NONE, NONE, lane + len(network.names)),
            seconds=np.where(
                lane == NONE, np.where(is_released, SHORTEST_LANE_S, math.inf), self._factor * seconds
            ),
            is_released=is_released,
        )
        rows["enters"][~is_released] = np.fromiter(
            chain.from_iterable(way.departures for way in ways), np.float64
        )
        rows["arrives"][starts] = [way.start for way in ways]
        return rows


def _workspace(nodes: int) -> tuple[Table[WindowLabel], Indices, Table[Ranked]]:
    return _workspace_of(threading.get_ident(), nodes)


@lru_cache(maxsize=8)
def _workspace_of(thread: int, nodes: int) -> tuple[Table[WindowLabel], Indices, Table[Ranked]]:
    """One for each thread, since the search releases the GIL."""
    size = max(FEWEST_LABELS, LABELS_PER_NODE * nodes)
    return table(WindowLabel, size), indices(nodes), table(Ranked, size + 1)
