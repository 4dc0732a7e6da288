"""One thread's search over routes that wait for each other."""

import math
from collections.abc import Iterable

import numpy as np

from solver.alns.driver.budget import Budget
from solver.alns.driver.engine import Objective
from solver.alns.driver.temperatures import synchronised_cooling
from solver.alns.synchronised.construction import LEFT_OUT, PENDING, Candidate, Construction, construct
from solver.alns.synchronised.encoding import SynchronisedEncoding
from solver.alns.synchronised.loop import ARC_MOVES, ARC_REPAIRS, adopt, improve
from solver.compiled.tables import NONE, indices, table
from solver.model.plan import Routes, Stop

# A move is small, so one iteration of a budget is several.
TASKS_PER_MOVE, FEWEST_MOVES = 12, 4


class SynchronisedRun:
    """Builds routes from each start, and anneals the best of them."""

    def __init__(self, encoding: SynchronisedEncoding, budget: Budget, seed: np.random.SeedSequence) -> None:
        self._encoding, self._budget = encoding, budget
        self.workspace = encoding.new_workspace(seed)
        self.iterations = 0
        self.progress: list[tuple[float, float]] = []

    @property
    def best_value(self) -> Objective:
        return Objective(int(self.workspace.stats.best_unserved), float(self.workspace.stats.best_cost))

    def best_routes(self) -> dict[str, list[Stop]]:
        return self._encoding.routes_of_links(self.workspace.best)

    def operator_weights(self) -> dict[str, float]:
        wheels = ((ARC_MOVES, self.workspace.moves), (ARC_REPAIRS, self.workspace.repairs))
        return {
            operator.name: float(wheel[index].weight)
            for operators, wheel in wheels
            for index, operator in enumerate(operators)
            if wheel[index].share
        }

    def run(self, starts: Iterable[Routes]) -> None:
        for routes in starts:
            self.construct(routes)
        if (self.workspace.iteration.unserved, self.workspace.stats.cost) > self.best_value:
            np.copyto(np.asarray(self.workspace.evaluation.links), np.asarray(self.workspace.best))
            adopt(self.workspace)
        self._note_progress()
        if self._encoding.tasks and self.progress[-1][1] < math.inf:
            self._anneal()

    def construct(self, routes: Routes) -> None:
        """The construction only estimates the charge. A task for which it falls short is left out."""
        encoding, left_out = self._encoding, np.zeros(len(self._encoding.tasks), bool)
        earlier, vehicles = encoding.links_of(routes), len(encoding.problem.vehicles)
        for _ in range(len(left_out) + 1):
            candidates = table(Candidate, len(left_out), status=np.where(left_out, LEFT_OUT, PENDING))
            construct(Construction(self.workspace.evaluation, earlier, candidates, indices(vehicles)))
            if (failed := adopt(self.workspace)) == NONE:
                return
            left_out[failed] = True

    def _anneal(self) -> None:
        moves, done = max(FEWEST_MOVES, len(self._encoding.tasks) // TASKS_PER_MOVE), 0
        budget, wait_prices = self._budget.in_steps(moves), self.workspace.evaluation.handovers["wait_price"]
        cooling = synchronised_cooling(self._encoding.data, wait_prices, budget.effort)
        while (used := budget.used(done)) < 1 and self.best_value > (0, 0.0):
            steps = budget.next_slice(done)
            self.workspace.iteration.temperature = cooling.at(used)
            improve(self.workspace, steps)
            done += steps
            self._note_progress()
        self.iterations = done // moves

    def _note_progress(self) -> None:
        cost = self.best_value.cost
        if not self.progress or cost != self.progress[-1][1]:
            self.progress.append((self._budget.elapsed(), cost))


def list_scheduled(encoding: SynchronisedEncoding, start: Routes) -> Routes:
    """Keeps what it can of `start`, and gives each other task in turn to the cheapest vehicle."""
    run = SynchronisedRun(encoding, Budget(None, 0), np.random.SeedSequence(0))
    run.construct(start)
    return run.best_routes()
