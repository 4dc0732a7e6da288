"""The assignment of predecessors: a lower bound on the avoidable cost, and a first plan."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from solver.kernels.matching import Edge, Label, Matching, Progress, Row
from solver.kernels.predecessors import FORBIDDEN, End, Network, Way, match_tasks, relist
from solver.kernels.schedule import Node
from solver.kernels.tables import NONE, Floats, Table, indices, record, table
from solver.kernels.workspace import Guide
from solver.search.encoding import Encoding

SHORTLIST = 24  # edges kept for each task
BATCH = 25  # tasks matched between looks at the clock


def new_matching(rows: int, columns: int, edges: int, floor: float) -> Matching:
    return Matching(
        progress=record(Progress, columns=columns),
        rows=table(Row, rows, column=NONE, floor=floor),
        edges=table(Edge, (rows, edges)),
        labels=table(Label, columns + rows, row=NONE),
        heap=indices(columns + rows + 1),
        finished=indices(columns),
    )


def _shortest(encoding: Encoding) -> tuple[Floats, Floats]:
    """The cost and the time of an empty leg, by destination and origin."""
    model, terminal = encoding.model, encoding.problem.site.terminal
    soc, seconds = model.legs["soc"].T.copy(), model.legs["seconds"].T.copy()
    if terminal.distance_m is not None or terminal.lanes is not None:
        # Without the triangle inequality, the way by a refuge may be the shorter one.
        for place in model.refuges["place"]:
            for matrix in (soc, seconds):
                np.minimum(matrix, matrix[:, place, None] + matrix[place], out=matrix)
    return np.minimum(FORBIDDEN, model.rules.price_per_soc * soc), seconds


def _ends(encoding: Encoding) -> Table[End]:
    """A vehicle that is too low for any task begins at a station, so it has an end at each."""
    model, nodes = encoding.model, encoding.empty_nodes()
    jobs, rules, stations = model.jobs, model.rules, model.refuges["place"]
    place, time = nodes["place"], nodes["time"]
    place[: len(jobs)] = jobs["destination"]
    time[: len(jobs)] = jobs["earliest"] + jobs["pickup_s"] + jobs["loaded_s"] + jobs["drop_s"]
    is_low = [encoding.physics.is_low(vehicle) for vehicle in encoding.problem.vehicles]
    low = len(jobs) + np.flatnonzero(is_low if len(stations) else [])
    direct = np.setdiff1d(np.arange(len(nodes)), low)
    swapping, station = np.repeat(low, len(stations)), np.tile(stations, len(low))
    soc, seconds = (model.legs[field][place[swapping], station] for field in ("soc", "seconds"))
    return table(
        End,
        len(direct) + len(swapping),
        node=np.concatenate((direct, swapping)),
        place=np.concatenate((place[direct], station)),
        time=np.concatenate((time[direct], time[swapping] + seconds + rules.swap_s)),
        cost=np.concatenate((np.zeros(len(direct)), rules.price_per_soc * soc + rules.per_swap)),
    )


def _network(encoding: Encoding) -> Network:
    ends = np.asarray(_ends(encoding))
    ends = ends[np.lexsort((-ends["time"], ends["place"]))]
    places, first, count = np.unique(ends["place"], return_index=True, return_counts=True)
    cost, seconds = (matrix[:, places] for matrix in _shortest(encoding))
    ranks = np.argsort(cost, axis=1, kind="stable")
    ways = table(
        Way,
        ranks.shape,
        cost=np.take_along_axis(cost, ranks, axis=1),
        seconds=np.take_along_axis(seconds, ranks, axis=1),
        first_end=first[ranks],
        last_end=(first + count)[ranks],
    )
    return Network(cast(Table[End], ends), ways)


NO_GUIDE = Guide(np.zeros(0), np.zeros(0), table(Row, 0), table(Edge, (0, 0)))


class Assignment:
    """If time runs out it covers only the earlier tasks, and its bound is weaker but still holds."""

    def __init__(self, encoding: Encoding, has_time: Callable[[], bool]) -> None:
        self._encoding, self._network, count = encoding, _network(encoding), len(encoding.tasks)
        columns = count + len(encoding.problem.vehicles)
        self._matching = matching = new_matching(count, columns, SHORTLIST + 1, floor=0.0)
        for first in range(0, count, BATCH):
            match_tasks(encoding.model, self._network, matching, first, min(count, first + BATCH))
            if not has_time():
                break
        self._predecessors = matching.rows["column"]
        self.complete = bool((self._predecessors != NONE).all())
        self.bound = math.fsum(matching.rows["cost"])

    def guide(self) -> Guide:
        """Holds even if time ran out, though it then knows less about the later tasks."""
        matching = self._matching
        relist(self._encoding.model, self._network, matching)
        prices, edges = matching.labels["price"][: matching.progress.columns].copy(), matching.edges
        least = edges["cost"][:, 0] + prices[edges["column"][:, 0]]
        return Guide(prices, least, matching.rows, edges)

    def nodes(self) -> Table[Node]:
        """Of a complete assignment. Tasks that follow each other in a circle are in no route."""
        nodes = self._encoding.empty_nodes()
        nodes["next"][self._predecessors] = np.arange(len(self._predecessors))
        return nodes
