"""The Python interface to the kernels of one search."""

from typing import NamedTuple

import numpy as np

from solver.alns.alns import insert_unserved, iterate, load_routes
from solver.alns.driver.algorithms import Algorithm
from solver.alns.driver.allocation import new_search
from solver.alns.driver.budget import Budget
from solver.alns.operators import MOVES, REPAIRS
from solver.alns.repair.greedy_or_regret_insertion import greedy_insertion
from solver.alns.repair.sequential_insertion import sequential_insertion
from solver.alns.solution.encoding import Encoding
from solver.alns.solution.problem_data import EPSILON, ProblemData
from solver.alns.solution.schedule import Node
from solver.alns.workspace import AssignmentDuals
from solver.compiled.tables import NONE, Table

BATCH = 64  # tasks inserted between looks at the clock
LATE_BUDGET_SHARE, LATE_FOCUS = 0.7, 16  # past this share of the time, a task is offered to this many routes
KEPT_ARC_TRIES = 5  # an arc that a warm start has kept counts as tried this often

_REPAIR_INDEX = {operator.kernel: index for index, operator in enumerate(REPAIRS)}


class Objective(NamedTuple):
    """What a schedule is judged by: first its unserved tasks, then its cost. Lower is better."""

    unserved: int
    cost: float


def _unavoidable_driving(data: ProblemData) -> float:
    """About what it costs to reach each task from the nearest end of another."""
    origins, ends = data.tasks["origin"], data.tasks["destination"]
    soc = data.legs["soc"].copy()
    np.fill_diagonal(soc, np.inf)
    nearest = soc[np.unique(ends)].min(axis=0, initial=np.inf)
    nearest[ends[ends != origins]] = 0.0
    return data.rules.price_per_soc * float(np.nan_to_num(nearest[origins], posinf=0.0).sum())


class Engine:
    """Owns the tables of one search, and runs the kernels on them."""

    def __init__(
        self,
        encoding: Encoding,
        duals: AssignmentDuals,
        algorithm: Algorithm,
        seed: np.random.SeedSequence,
        pools_routes: bool,
    ) -> None:
        self.search = new_search(encoding, duals, algorithm, seed, pools_routes)
        self._first_repair = (
            sequential_insertion if sequential_insertion in algorithm.repairs else greedy_insertion
        )

    @property
    def best(self) -> Table[Node]:
        return self.search.best

    @property
    def best_value(self) -> Objective:
        return Objective(int(self.search.stats.best_unserved), float(self.search.stats.best_cost))

    @property
    def value(self) -> Objective:
        return Objective(int(self.search.schedule.counts.unserved), float(self.search.stats.cost))

    @property
    def has_recharges(self) -> bool:
        return bool(self.search.schedule.routes["recharges"].any())

    @property
    def since_best(self) -> int:
        return int(self.search.stats.since_best)

    def leg_cost(self) -> float:
        """The unit of temperature: the part of an average empty leg's cost that a plan can change.

        If there is none, it is a share of the whole cost.
        """
        data = self.search.schedule.data
        tasks = len(data.tasks)
        driving = float(self.best["suffix_lower_bound"][tasks:].sum()) - _unavoidable_driving(data)
        return (driving if driving > EPSILON else 0.1 * self.best_value.cost) / max(1, tasks)

    def adopt(self, nodes: Table[Node], budget: Budget) -> None:
        """Makes these routes the current schedule, and inserts the tasks that they lack or cannot keep.

        If time is short, each task is tried in a few routes only.
        """
        search, schedule = self.search, self.search.schedule
        for field in ("next", "station", "level"):
            schedule.nodes[field][:] = nodes[field]
        load_routes(search)
        missing, size = np.flatnonzero(schedule.nodes["vehicle"] == NONE), max(BATCH, len(search.candidates))
        for batch, first in enumerate(range(0, max(1, len(missing)), size)):
            focus, repair = search.fleet, self._first_repair
            if batch > 0 and budget.time_used() > LATE_BUDGET_SHARE:
                focus, repair = np.roll(focus, -batch * LATE_FOCUS)[:LATE_FOCUS], sequential_insertion
            insert_unserved(
                search._replace(focus=focus), missing[first : first + size], _REPAIR_INDEX[repair]
            )

    def deprioritise_kept_arcs(self, nodes: Table[Node]) -> None:
        """Makes local search look last at the tasks that follow the same node as in these routes."""
        following = nodes["next"]
        kept = following[(following != NONE) & (following == self.search.schedule.nodes["next"])]
        self.search.task_tries["tries"][kept] = KEPT_ARC_TRIES

    def iterate(self, iterations: int, temperature: float) -> None:
        self.search.settings.temperature = temperature
        iterate(self.search, iterations)

    def operator_weights(self) -> dict[str, float]:
        return {
            operator.name: float(wheel[index].weight)
            for operators, wheel in ((MOVES, self.search.moves), (REPAIRS, self.search.repairs))
            for index, operator in enumerate(operators)
            if wheel[index].share
        }
