"""The assignment of predecessors: a lower bound on the avoidable cost, and a first plan."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from solver.alns.assignment.predecessors import (
    FORBIDDEN,
    Approach,
    PredecessorGraph,
    RouteEnd,
    match_tasks,
    relist,
)
from solver.alns.solution.encoding import Encoding
from solver.alns.solution.schedule import Node
from solver.alns.workspace import AssignmentDuals
from solver.compiled.matching import ColumnLabel, Edge, Matching, PathSearch, Row
from solver.compiled.tables import NONE, Floats, Table, indices, record, table

SHORTLIST = 24  # edges kept for each task
BATCH = 25  # tasks matched between looks at the clock


def new_matching(rows: int, columns: int, edges: int, floor: float) -> Matching:
    return Matching(
        progress=record(PathSearch, columns=columns),
        rows=table(Row, rows, column=NONE, floor=floor),
        edges=table(Edge, (rows, edges)),
        labels=table(ColumnLabel, columns + rows, row=NONE),
        heap=indices(columns + rows + 1),
        finished=indices(columns),
    )


def _shortest(encoding: Encoding) -> tuple[Floats, Floats]:
    """The cost and the time of an empty leg, by destination and origin."""
    data, terminal = encoding.data, encoding.problem.site.terminal
    soc, seconds = data.legs["soc"].T.copy(), data.legs["seconds"].T.copy()
    if terminal.distance_m is not None or terminal.lanes is not None:
        # Without the triangle inequality, the way by an energy station may be the shorter one.
        for place in data.energy_stations["place"]:
            for matrix in (soc, seconds):
                np.minimum(matrix, matrix[:, place, None] + matrix[place], out=matrix)
    return np.minimum(FORBIDDEN, data.rules.price_per_soc * soc), seconds


def _ends(encoding: Encoding) -> Table[RouteEnd]:
    """Where each node leaves its vehicle. One that is too low for any task has an end at each station."""
    data, nodes = encoding.data, encoding.empty_nodes()
    tasks, rules, stations = data.tasks, data.rules, data.energy_stations["place"]
    place, time = nodes["place"], nodes["time"]
    place[: len(tasks)] = tasks["destination"]
    time[: len(tasks)] = tasks["earliest"] + tasks["pickup_s"] + tasks["loaded_s"] + tasks["drop_s"]
    is_low = [encoding.physics.is_low(vehicle) for vehicle in encoding.problem.vehicles]
    low = len(tasks) + np.flatnonzero(is_low if len(stations) else [])
    direct = np.setdiff1d(np.arange(len(nodes)), low)
    swapping, station = np.repeat(low, len(stations)), np.tile(stations, len(low))
    soc, seconds = (data.legs[field][place[swapping], station] for field in ("soc", "seconds"))
    return table(
        RouteEnd,
        len(direct) + len(swapping),
        node=np.concatenate((direct, swapping)),
        place=np.concatenate((place[direct], station)),
        time=np.concatenate((time[direct], time[swapping] + seconds + rules.swap_s)),
        cost=np.concatenate((np.zeros(len(direct)), rules.price_per_soc * soc + rules.per_swap)),
    )


def _graph(encoding: Encoding) -> PredecessorGraph:
    ends = np.asarray(_ends(encoding))
    ends = ends[np.lexsort((-ends["time"], ends["place"]))]
    places, first, count = np.unique(ends["place"], return_index=True, return_counts=True)
    cost, seconds = (matrix[:, places] for matrix in _shortest(encoding))
    ranks = np.argsort(cost, axis=1, kind="stable")
    approaches = table(
        Approach,
        ranks.shape,
        cost=np.take_along_axis(cost, ranks, axis=1),
        seconds=np.take_along_axis(seconds, ranks, axis=1),
        first_end=first[ranks],
        last_end=(first + count)[ranks],
    )
    return PredecessorGraph(cast(Table[RouteEnd], ends), approaches)


NO_DUALS = AssignmentDuals(np.zeros(0), np.zeros(0), table(Row, 0), table(Edge, (0, 0)))


class Assignment:
    """Gives every task a predecessor at the least total cost, which is `bound`.

    If time runs out it covers only the earlier tasks, and its bound is weaker but still holds.
    """

    def __init__(self, encoding: Encoding, has_time: Callable[[], bool]) -> None:
        self._encoding, self._graph, count = encoding, _graph(encoding), len(encoding.tasks)
        columns = count + len(encoding.problem.vehicles)
        self._matching = matching = new_matching(count, columns, SHORTLIST + 1, floor=0.0)
        for first in range(0, count, BATCH):
            match_tasks(encoding.data, self._graph, matching, first, min(count, first + BATCH))
            if not has_time():
                break
        self._predecessors = matching.rows["column"]
        self.complete = bool((self._predecessors != NONE).all())
        self.bound = math.fsum(matching.rows["cost"])

    def duals(self) -> AssignmentDuals:
        """The dual prices and shortlists. If time ran out, they say less about the later tasks."""
        matching = self._matching
        relist(self._encoding.data, self._graph, matching)
        prices, edges = matching.labels["price"][: matching.progress.columns].copy(), matching.edges
        least = edges["cost"][:, 0] + prices[edges["column"][:, 0]]
        return AssignmentDuals(prices, least, matching.rows, edges)

    def nodes(self) -> Table[Node]:
        """A complete assignment as linked nodes. Tasks that follow each other in a circle are in no route."""
        nodes = self._encoding.empty_nodes()
        nodes["next"][self._predecessors] = np.arange(len(self._predecessors))
        return nodes
