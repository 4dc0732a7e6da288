"""Finds out how standing vehicles can make way for one that cannot get past them.

Time plays no part here: one vehicle moves while all others stand. A reservation table can always fit such
moves in after everything that is planned already, and it lets them overlap where it can.
"""

import math
from collections.abc import Iterator, Sequence, Set
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from solver.compiled.tables import Floats, Indices
from solver.routing.network import LaneNetwork
from solver.routing.open_lanes import OpenLanes
from solver.routing.waiting_places import waiting_room

PUSH_S = 15.0  # a detour that is no longer than this is better than to move another vehicle
IN_THE_WAY_S = 1e6  # the cost of stopping where a vehicle will have to move again
MOST_RETREATS = 12
SEARCHES_PER_ATTEMPT = 60
LONGEST_ROW = 8  # of vehicles that are pushed ahead all the way; each takes a search for each lane


class Move(NamedTuple):
    """A vehicle drives to a node, on a way that no other stands in."""

    vehicle: int
    node: int


class _Stuck(Exception):
    """An attempt leads nowhere."""


@lru_cache(maxsize=4)
def _blocking_nodes(network: LaneNetwork) -> csr_array:
    """For each lane, the other nodes on which a vehicle blocks it or its end."""
    count = len(network.names)
    pairs = [
        (lane, other)
        for lane, (_, end) in enumerate(network.ends)
        for other in {*network.excluded[end], *network.excluded[network.resource_of(lane)]}
        if other < count
    ]
    lanes, nodes = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    return csr_array((np.ones(len(pairs), dtype=np.int64), (lanes, nodes)), shape=(len(network.ends), count))


class Placement:
    """Where each vehicle stands. The `fixed` ones stay there. `end_costs` rates nodes as places to wait."""

    def __init__(self, lanes: OpenLanes, nodes: Indices, fixed: Set[int], end_costs: Floats) -> None:
        self._lanes, self._network = lanes, lanes.network
        self._blocking = _blocking_nodes(lanes.network)
        self._start, self._nodes = nodes, nodes.copy()
        self._fixed = frozenset(fixed)
        self._end_costs = end_costs
        self._room = lanes.network.graph.room
        self._moves: list[Move] = []
        self._searches_left = 0
        self.searches = 0

    def first_in_the_way(self, vehicle: int, way: Sequence[int]) -> int | None:
        """The first vehicle that blocks one of these lanes, and a fixed one if any does."""
        is_blocked = self._is_blocked(self._count())
        blockers = [
            other for lane in way if is_blocked[lane] for other in self._blockers(vehicle, lane, self._fixed)
        ]
        return min(blockers, key=lambda other: other not in self._fixed, default=None)

    def has_way(self, vehicle: int, target: int, longest_s: float) -> bool:
        """Whether a way of at most this length leads past all fixed vehicles."""
        if self._count(list(self._fixed))[target] >= self._room[target]:
            return False
        self._searches_left = 1
        try:
            way = self._way_to(vehicle, target)
        except _Stuck:
            return False
        return bool(self._lanes.seconds[0, way].sum() <= longest_s)

    def make_way(self, vehicle: int, target: int, *, last_resort: bool) -> list[Move] | None:
        """Moves that take a vehicle to its target, or None if none are found.

        With `last_resort`, all vehicles may be sent to waiting places first. On a layout that the guarantee
        covers that always succeeds, unless fixed vehicles or closed lanes are in the way.
        """
        for preparation in self._preparations(vehicle, target, last_resort):
            self._nodes, self._moves = self._start.copy(), []
            self._searches_left = SEARCHES_PER_ATTEMPT + len(self._nodes) ** (
                1 if isinstance(preparation, int) else 2
            )
            try:
                if isinstance(preparation, int):
                    self._drive(
                        vehicle, self._way_to(vehicle, preparation), self._fixed, self._room, self._room
                    )
                else:
                    self._clear(preparation, self._fixed)
                way = self._way_to(vehicle, target)
                self._searches_left += len(way) * min(len(self._nodes), LONGEST_ROW)
                allowed = self._allowed_on(way)
                self._clear(allowed, self._fixed | {vehicle})
                self._drive(vehicle, way, self._fixed, self._room, allowed)
            except _Stuck:
                continue
            return self._moves
        return None

    def _preparations(self, vehicle: int, target: int, last_resort: bool) -> Iterator[int | Indices]:
        """Nodes for the vehicle to start from, and at last how many vehicles to allow on each node."""
        here = self._start.item(vehicle)
        yield here
        self._nodes, self._searches_left = self._start.copy(), 1
        costs = self._search(vehicle, self._fixed)[0] + self._end_costs
        costs[[here, target]] = math.inf
        nearest = np.argsort(costs, kind="stable")[:MOST_RETREATS]
        yield from nearest[np.isfinite(costs[nearest])].tolist()
        if last_resort:
            allowed = np.array(waiting_room(self._network), dtype=np.int64)
            allowed[target] = min(allowed[target], self._room[target] - 1)
            yield allowed

    def _clear(self, allowed: Indices, pinned: Set[int]) -> None:
        """Moves the vehicles that it can from the nodes that have more than `allowed`."""
        tried = set(pinned)
        while over := [
            v for v in np.flatnonzero((self._count() > allowed)[self._nodes]).tolist() if v not in tried
        ]:
            before = self._nodes.copy(), self._moves.copy()
            try:
                self._evade(over[0], pinned, allowed, allowed)
                tried = set(pinned)  # it may have been in the way of one that was stuck
            except _Stuck:
                self._nodes, self._moves = before
                tried.add(over[0])

    def _drive(
        self, vehicle: int, way: Sequence[int], pinned: Set[int], needed: Indices, wished: Indices
    ) -> None:
        """Drives along the lanes, and pushes whoever is in the way. The limits are as for `_evade`."""
        for number, lane in enumerate(way):
            while blockers := self._blockers(vehicle, lane, pinned):
                if blockers[0] in pinned:
                    raise _Stuck
                step, rest = (self._allowed_on(part) for part in ([lane], way[number:]))
                self._evade(
                    blockers[0], {*pinned, vehicle}, np.minimum(needed, step), np.minimum(wished, rest)
                )
            self._nodes[vehicle] = end = self._network.ends[lane][1]
            if self._moves and self._moves[-1].vehicle == vehicle:
                self._moves.pop()
            self._moves.append(Move(vehicle, end))

    def _evade(self, vehicle: int, pinned: Set[int], needed: Indices, wished: Indices) -> None:
        """Moves a vehicle until its node has no more vehicles than `needed`, and than `wished` if it can.

        It drives only as far as the first vehicle in its way, and takes that one's place. So a row of
        vehicles moves up by one, wherever the free place is.
        """
        while (count := self._count())[self._nodes[vehicle]] > needed[self._nodes[vehicle]]:
            costs, before = self._search(vehicle, pinned)
            costs = np.where(
                count < needed, costs + self._end_costs + IN_THE_WAY_S * (count >= wished), math.inf
            )
            way = self._trace(costs, before, int(costs.argmin()))
            blocked = (number for number, lane in enumerate(way) if self._blockers(vehicle, lane, pinned))
            way = way[: next(blocked, len(way)) + 1]
            if self._count()[self._blocking[way[-1:]].indices].any():
                # A vehicle beside the lane may need the very node from which this one would push it.
                self._clear(self._allowed_on(way), {*pinned, vehicle})
            self._drive(vehicle, way, pinned, self._room, np.minimum(needed, wished))

    def _blockers(self, vehicle: int, lane: int, pinned: Set[int]) -> list[int]:
        """The vehicles that keep one from a lane. Of those on its end, the pinned ones come last."""
        end, blocking = self._network.ends[lane][1], self._blocking
        near = blocking.indices[blocking.indptr[lane] : blocking.indptr[lane + 1]].tolist()
        beside, on_end = (
            [
                other
                for node in nodes
                for other in np.flatnonzero(self._nodes == node).tolist()
                if other != vehicle
            ]
            for nodes in (near, [end])
        )
        return beside + (sorted(on_end, key=pinned.__contains__) if len(on_end) >= self._room[end] else [])

    def _allowed_on(self, way: Sequence[int]) -> Indices:
        """How many vehicles each node may have, if another is to drive along the lanes."""
        allowed, ends = self._room.copy(), self._network.graph.lane_end[list(way)]
        allowed[ends] = self._room[ends] - 1
        if self._blocking.nnz:
            allowed[self._blocking[list(way)].indices] = 0
        return allowed

    def _count(self, vehicles: Sequence[int] | slice = slice(None)) -> Indices:
        return np.bincount(self._nodes[vehicles], minlength=len(self._room))

    def _is_blocked(self, count: Indices) -> NDArray[np.bool_]:
        return np.asarray((count >= self._room)[self._network.graph.lane_end] | (self._blocking @ count > 0))

    def _search(self, vehicle: int, pinned: Set[int]) -> tuple[Floats, Indices]:
        """Dijkstra's algorithm from a vehicle: round the pinned ones, and through the others at a price."""
        self.searches += 1
        self._searches_left -= 1
        if self._searches_left < 0:
            raise _Stuck
        graph, others = self._network.graph, self._count()
        others[self._nodes[vehicle]] -= 1
        costs = self._lanes.seconds[0] + PUSH_S * self._is_blocked(others)
        costs[self._is_blocked(self._count(list(pinned - {vehicle})))] = math.inf
        lanes = costs, graph.lane_end.astype(np.int32), graph.first_exit.astype(np.int32)
        matrix = csr_array(lanes, shape=(len(others),) * 2)
        found, before = csgraph.dijkstra(matrix, indices=self._nodes[vehicle], return_predecessors=True)
        return found, before

    def _way_to(self, vehicle: int, node: int) -> list[int]:
        return self._trace(*self._search(vehicle, self._fixed), node)

    def _trace(self, costs: Floats, before: Indices, node: int) -> list[int]:
        if math.isinf(costs[node]):
            raise _Stuck
        nodes = [node]
        while before[nodes[-1]] >= 0:
            nodes.append(before.item(nodes[-1]))
        return [self._network.lane[ends] for ends in pairwise(reversed(nodes))]
