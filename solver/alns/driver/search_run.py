"""One thread's search: its first schedule, its temperatures, and when it stops."""

import math

import numpy as np

from solver.alns.assignment.relaxation import Assignment
from solver.alns.driver import temperatures
from solver.alns.driver.algorithms import Algorithm
from solver.alns.driver.budget import Budget
from solver.alns.driver.engine import LATE_BUDGET_SHARE, Engine
from solver.alns.solution.encoding import Encoding
from solver.alns.solution.problem_data import EPSILON
from solver.alns.workspace import AssignmentDuals
from solver.model.plan import Routes

# The paper's annealing. Its cooling rate is misprinted, so that one is ours.
PUBLISHED_WORSENING, PUBLISHED_COOLING, PUBLISHED_PATIENCE = 0.05, 0.99, 500

MOST_RECOMBINED = 200  # tasks; beyond that, the linear programs take longer than they save
INSERTIONS_PER_ITERATION = 20  # routes that may be tried for the first plan, for each iteration of the budget
OPENING = 0.1  # the share of the budget that fills the route pool before the first dive
POLISHING, REHEATING = 40, 200  # iterations for each task
DIVES_PER_REHEAT = 5  # dives come to repeat themselves unless the pool gets very different routes
TRIAL_DIVES, PROMISING = 2, 1.1  # diving goes on if one of the first ends within this of the best plan
ROUND = 2  # iterations for each task that a round of column generation counts as


def _pays_to_recombine(encoding: Encoding, budget: Budget) -> bool:
    tasks = len(encoding.tasks)
    enough = budget.effort >= max(8 * tasks**2, 10_000)
    return enough and tasks <= MOST_RECOMBINED and len(encoding.problem.vehicles) > 1


def _pays_to_insert(encoding: Encoding, budget: Budget) -> bool:
    """Whether to build a first plan by insertion too.

    It pays if it takes little of the budget, or if the budget is too small to improve the assignment's plan.
    """
    tasks, vehicles = len(encoding.tasks), len(encoding.problem.vehicles)
    return tasks * vehicles <= INSERTIONS_PER_ITERATION * budget.effort or budget.effort < tasks


class SearchRun:
    """Steers one engine through its budget."""

    def __init__(
        self,
        encoding: Encoding,
        assignment: Assignment,
        duals: AssignmentDuals,
        algorithm: Algorithm,
        budget: Budget,
        seed: np.random.SeedSequence,
    ) -> None:
        self._encoding, self._assignment = encoding, assignment
        self._algorithm, self._budget, self._seed = algorithm, budget, seed
        self._recombines = algorithm.recombination and _pays_to_recombine(encoding, budget)
        self.engine = Engine(encoding, duals, algorithm, seed, pools_routes=self._recombines)
        self.iterations = 0
        self.progress: list[tuple[float, float]] = []

    def run(self, start: Routes | None) -> None:
        self._start(start)
        if self._algorithm.cooling == "published":
            self._cool_as_published()
            return
        if self._recombines:
            self._cool_until(OPENING)
            self._recombine()
        self._cool_until(1.0)

    def _start(self, start: Routes | None) -> None:
        """Starts from the better of the assignment's schedule, and `start` or one made by insertion."""
        engine, budget = self.engine, self._budget
        seeded = self._algorithm.assignment_seed and self._assignment.complete
        if start is not None:
            earlier = self._encoding.nodes_of(start)
            engine.adopt(earlier, budget)
            engine.deprioritise_kept_arcs(earlier)
            seeded = seeded and budget.time_used() < LATE_BUDGET_SHARE
        if seeded:
            engine.adopt(self._assignment.nodes(), budget)
        # The assignment knows nothing of batteries, so it misleads where they run low.
        if start is None and (
            not seeded or (engine.has_recharges and _pays_to_insert(self._encoding, budget))
        ):
            engine.adopt(self._encoding.empty_nodes(), budget)
        if engine.value > engine.best_value:
            engine.adopt(engine.best, budget)
        self._note_progress()

    def _note_progress(self) -> None:
        cost = self.engine.best_value.cost
        if not self.progress or cost != self.progress[-1][1]:
            self.progress.append((self._budget.elapsed(), cost))

    def _used(self) -> float:
        """The share of the budget that is spent, or all of it once nothing can be gained."""
        unserved, cost = self.engine.best_value
        proven = unserved == 0 and cost <= self._assignment.bound + EPSILON
        return math.inf if proven or not self._encoding.tasks else self._budget.used(self.iterations)

    def _iterate(self, temperature: float, most: float = math.inf) -> None:
        iterations = int(min(most, self._budget.next_slice(self.iterations)))
        self.engine.iterate(iterations, temperature)
        self.iterations += iterations
        self._note_progress()

    def _cool_as_published(self) -> None:
        loaded = self._encoding.data.rules.price_per_soc * self._encoding.loaded_soc(self.engine.best)
        hot = PUBLISHED_WORSENING * (self.engine.best_value.cost + loaded) / math.log(2)
        while self._used() < 1 and self.engine.since_best < PUBLISHED_PATIENCE:
            self._iterate(hot * PUBLISHED_COOLING**self.iterations, most=1)

    def _cool_until(self, share: float) -> None:
        began, leg = self._used(), self.engine.leg_cost()
        iterations = self._budget.effort * max(0.0, share - began)
        cooling = temperatures.fitted(
            len(self._encoding.tasks), len(self._encoding.problem.vehicles), iterations
        )
        while (used := self._used()) < share:
            self._iterate(leg * cooling.at((used - began) / (share - began)))

    def _recombine(self) -> None:
        """Dives until the budget is spent, unless the first dives end far above the best plan's cost."""
        if self._used() >= 1:
            return
        from solver.alns.recombination.dive import Recombiner  # HiGHS is loaded only if it is needed

        recombiner = Recombiner(self.engine.search, np.random.default_rng(self._seed), self._spend_round)
        dives, trials = 0, float(TRIAL_DIVES)
        while trials > 0 and self._used() < 1:
            nodes = self._encoding.empty_nodes()
            recombiner.dive(nodes)
            self.engine.adopt(nodes, self._budget)
            self._cool(temperatures.POLISH, POLISHING)
            promising = self.engine.value.cost <= PROMISING * self.engine.best_value.cost
            trials = math.inf if promising else trials - 1
            dives += 1
            if dives % DIVES_PER_REHEAT == 0:
                self._cool(temperatures.REHEAT, REHEATING)

    def _spend_round(self) -> bool:
        """Charges a round of column generation to the budget, if there is any left."""
        if self._used() >= 1:
            return False
        self.iterations += int(min(ROUND * len(self._encoding.tasks), self._budget.left(self.iterations)))
        return True

    def _cool(self, cooling: temperatures.Cooling, per_task: int) -> None:
        began, length, leg = self.iterations, per_task * len(self._encoding.tasks), self.engine.leg_cost()
        while (done := self.iterations - began) < length and self._used() < 1:
            self._iterate(leg * cooling.at(done / length), most=len(self._encoding.tasks))
        self._note_progress()
