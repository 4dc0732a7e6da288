"""Raises a lower bound until it meets the best plan that the reference evaluation has confirmed."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from solver.exact.flows import FlowProgramme
from solver.exact.highs import COST_TOLERANCE, Infeasible, Unfinished, seconds_until
from solver.exact.network import Arc, ArcNetwork
from solver.exact.pricing import TooManyRoutes
from solver.exact.routing import Routing, narrow
from solver.exact.set_partitioning import partition
from solver.model.evaluation import plan_of
from solver.model.plan import BrokenRule, Plan, Routes, Statistics, without_rounding_error
from solver.model.problem import Problem

MAX_ARCS = 100_000  # beyond this the programmes take gigabytes, and prove nothing


def solve_exact(problem: Problem, seconds: float, start: Routes | None = None) -> Plan:
    """The cheapest of the plans that serve the most tasks, with at most one recharge before each task.

    When time runs out it is the best plan found, never worse than `start`, and `lower_bound` is under its
    cost. A `start` that serves every task makes the proof much quicker.
    """
    exact = ExactSolver(problem, start or {}, seconds)
    with suppress(Unfinished):
        exact.run()
    return exact.result()


class ExactSolver:
    """Holds the best plan and the bounds while ever tighter programmes are solved."""

    def __init__(self, problem: Problem, start: Routes, seconds: float) -> None:
        self._began = time.monotonic()
        self._end = self._began + seconds
        self._problem = problem
        self._network = ArcNetwork(problem)
        self._best = plan_of(problem, start)
        self._bounds: dict[int, float] = {}  # by the number of tasks served
        self._progress = [(0.0, self._best.cost.avoidable)]
        self._rounds = 0
        self._finished = False

    def run(self) -> None:
        arcs = []
        for arc in self._network.arcs():
            seconds_until(self._end)
            arcs.append(arc)
            if len(arcs) > MAX_ARCS:
                return
        count = len({arc.task.id for arc in arcs})
        while count >= max(1, self._served()):
            with suppress(Infeasible):
                self._minimise(arcs, count)
            # No plan of this many tasks beats the best.
            self._bounds[count] = max(self._ceiling(count), self._bounds.get(count, 0.0))
            count -= 1
        self._finished = True

    def result(self) -> Plan:
        plan = self._best
        reason = "no plan serves more tasks" if self._finished else "no plan that serves it was found in time"
        seconds, bound = time.monotonic() - self._began, self._bounds.get(self._served(), 0.0)
        return replace(
            plan,
            unserved=dict.fromkeys(plan.unserved, reason),
            lower_bound=without_rounding_error(bound, plan.cost.avoidable, COST_TOLERANCE),
            statistics=Statistics(seconds=seconds, iterations=self._rounds, progress=tuple(self._progress)),
        )

    def _served(self) -> int:
        return len(self._problem.tasks) - len(self._best.unserved)

    def _ceiling(self, count: int) -> float:
        """The cost that a plan of `count` tasks has to beat."""
        return self._best.cost.avoidable if self._served() == count else math.inf

    def _minimise(self, arcs: Sequence[Arc], count: int) -> None:
        for bound, routes in self._bounds_and_routes(arcs, count):
            self._rounds += 1
            self._bounds[count] = max(bound, self._bounds.get(count, 0.0))
            with suppress(BrokenRule):
                self._keep_if_better(plan_of(self._problem, routes))
            if self._ceiling(count) - self._bounds[count] <= COST_TOLERANCE:
                return

    def _bounds_and_routes(self, arcs: Sequence[Arc], count: int) -> Iterator[tuple[float, Routes]]:
        """Lower bounds for `count` tasks, with routes to try, from the quickest programme that applies."""
        network, ceiling = self._network, self._ceiling(count)
        relaxation = Routing(arcs, count, self._end)
        bound, arcs = narrow(relaxation, self._problem.site.costs, ceiling)
        yield bound, {}
        has_full_plan = count == len(relaxation.serving) and ceiling < math.inf
        if has_full_plan and network.energy.mode != "charge":
            with suppress(TooManyRoutes):
                yield from partition(network, arcs, ceiling, self._end)
        yield from FlowProgramme(network, arcs, count, self._end).solutions(self._ceiling(count))

    def _keep_if_better(self, plan: Plan) -> None:
        if (len(plan.unserved), plan.cost.avoidable) < (len(self._best.unserved), self._best.cost.avoidable):
            self._best = plan
            self._progress.append((time.monotonic() - self._began, plan.cost.avoidable))
