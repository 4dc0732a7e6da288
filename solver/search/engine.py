"""The calls into the kernels of one search."""

from typing import NamedTuple

import numpy as np

from solver.kernels.annealing import Move, Repair, adopt, anneal, complete
from solver.kernels.model import EPSILON, Model
from solver.kernels.schedule import Node
from solver.kernels.tables import NONE, Table
from solver.kernels.workspace import Guide
from solver.search.algorithms import Algorithm
from solver.search.allocation import new_search
from solver.search.budget import Budget
from solver.search.encoding import Encoding

BATCH = 64  # tasks inserted between looks at the clock
HURRY, HURRIED_FOCUS = 0.7, 16  # past this share of the time, a task is offered to this many routes
TRUSTED_TRIES = 5


class Value(NamedTuple):
    """Of a schedule; the lower the better."""

    unserved: int
    cost: float


def _unavoidable_driving(model: Model) -> float:
    """About what it costs to reach each task from the nearest end of another."""
    origins, ends = model.jobs["origin"], model.jobs["destination"]
    soc = model.legs["soc"].copy()
    np.fill_diagonal(soc, np.inf)
    nearest = soc[np.unique(ends)].min(axis=0, initial=np.inf)
    nearest[ends[ends != origins]] = 0.0
    return model.rules.price_per_soc * float(np.nan_to_num(nearest[origins], posinf=0.0).sum())


class Engine:
    def __init__(
        self,
        encoding: Encoding,
        guide: Guide,
        algorithm: Algorithm,
        seed: np.random.SeedSequence,
        archives: bool,
    ) -> None:
        self.search = new_search(encoding, guide, algorithm, seed, archives)
        self._first_repair = Repair.IN_TURN if Repair.IN_TURN in algorithm.repairs else Repair.GREEDY

    @property
    def best(self) -> Table[Node]:
        return self.search.best

    @property
    def best_value(self) -> Value:
        return Value(int(self.search.tally.best_unserved), float(self.search.tally.best_cost))

    @property
    def value(self) -> Value:
        return Value(int(self.search.schedule.counts.unserved), float(self.search.tally.cost))

    @property
    def has_stops(self) -> bool:
        return bool(self.search.schedule.routes["stops"].any())

    @property
    def since_best(self) -> int:
        return int(self.search.tally.since_best)

    def leg_cost(self) -> float:
        """What is open to choice in an average empty leg; if nothing is, a share of the whole cost."""
        model = self.search.schedule.model
        tasks = len(model.jobs)
        driving = float(self.best["bare"][tasks:].sum()) - _unavoidable_driving(model)
        return (driving if driving > EPSILON else 0.1 * self.best_value.cost) / max(1, tasks)

    def adopt(self, nodes: Table[Node], budget: Budget) -> None:
        """Goes on from these routes, mended and completed; if time is short, by trying a few routes only."""
        search, schedule = self.search, self.search.schedule
        for field in ("next", "refuge", "level"):
            schedule.nodes[field][:] = nodes[field]
        adopt(search)
        missing, size = np.flatnonzero(schedule.nodes["vehicle"] == NONE), max(BATCH, len(search.offers))
        for batch, first in enumerate(range(0, max(1, len(missing)), size)):
            focus, repair = search.fleet, self._first_repair
            if batch > 0 and budget.time_used() > HURRY:
                focus, repair = np.roll(focus, -batch * HURRIED_FOCUS)[:HURRIED_FOCUS], Repair.IN_TURN
            complete(search._replace(focus=focus), missing[first : first + size], int(repair))

    def trust(self, nodes: Table[Node]) -> None:
        """Turns attention away from the tasks that follow the same node as in these routes."""
        following = nodes["next"]
        kept = following[(following != NONE) & (following == self.search.schedule.nodes["next"])]
        self.search.attention["tries"][kept] = TRUSTED_TRIES

    def anneal(self, iterations: int, temperature: float) -> None:
        self.search.settings.temperature = temperature
        anneal(self.search, iterations)

    def operator_weights(self) -> dict[str, float]:
        wheels = (
            zip(Move, self.search.moves["share"], self.search.moves["weight"], strict=True),
            zip(Repair, self.search.repairs["share"], self.search.repairs["weight"], strict=True),
        )
        return {
            name.name.lower(): float(weight) for wheel in wheels for name, share, weight in wheel if share
        }
