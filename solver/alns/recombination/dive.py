"""Builds a plan from whole routes: a dive into the set partitioning, which generates columns on the way."""

from collections.abc import Callable

import numpy as np

from solver.alns.recombination.column_generation import PricingProblem, find_routes, new_pricing
from solver.alns.recombination.set_partitioning import Columns, SetPartitioningLp
from solver.alns.solution.route_pool import RoutePool
from solver.alns.solution.schedule import Node
from solver.alns.workspace import Search
from solver.compiled.tables import Floats, Indices, Table

ROOT_ROUNDS, DIVE_ROUNDS = 60, 15  # of column generation, before the first route is fixed and after each
BATCH = 60  # columns that enter from each source in a round
CORE, SHORTLIST = 4, 40  # columns for each node: to start the next dive with, and to draw on during this one
SURE = 0.7  # a route with a greater share is fixed at once
# In costs of an average route:
UNCOVERED, FAR_FROM_USE, NEGLIGIBLE = 4.0, 0.1, 1e-3


def _write(routes: Columns, nodes: Table[Node]) -> Indices:
    """Links the routes' nodes, and returns them."""
    held = [
        members[:length] for members, length in zip(routes.members, routes.entries["length"], strict=True)
    ]
    for route in held:
        nodes["next"][route["node"][:-1]] = route["node"][1:]
        nodes["station"][route["node"]], nodes["level"][route["node"]] = (route["station"], route["level"])
    return np.concatenate([route["node"] for route in held])


class Recombiner:
    """A diving heuristic over the pooled routes. It stops generating columns once `go_on` says no."""

    def __init__(self, search: Search, random: np.random.Generator, go_on: Callable[[], bool]) -> None:
        self._search, self._random, self._go_on = search, random, go_on
        self._pricing = new_pricing(search)
        self._route_cost = float(search.stats.best_cost) / len(search.fleet)
        pooled = self._columns(search.route_pool)
        self._core = pooled[np.argsort(pooled.entries["plan_cost"])[: CORE * pooled.nodes]]

    def dive(self, nodes: Table[Node]) -> None:
        """Writes routes into empty nodes. They may leave a few tasks out."""
        known, partition = (
            self._columns(self._search.route_pool),
            SetPartitioningLp(self._core, UNCOVERED * self._route_cost),
        )
        duals = self._relax(partition, known, ROOT_ROUNDS)
        self._core = partition.columns.cheapest(duals, CORE * known.nodes)
        known = known.cheapest(duals, SHORTLIST * known.nodes)
        while (shares := partition.shares()).max(initial=0.0) > NEGLIGIBLE and self._go_on():
            chosen = np.flatnonzero(shares > SURE)
            if len(chosen) == 0:
                chosen = np.argmax(shares * self._random.uniform(0.5, 1.0, len(shares)), keepdims=True)
            partition.close(_write(partition.columns[chosen], nodes), FAR_FROM_USE * self._route_cost)
            self._relax(partition, known, DIVE_ROUNDS)

    def _columns(self, source: RoutePool | PricingProblem) -> Columns:
        columns = Columns(np.asarray(source.entries), np.asarray(source.members), len(self._pricing.nodes))
        return columns[source.entries["length"] > 0]

    def _relax(self, partition: SetPartitioningLp, known: Columns, rounds: int) -> Floats:
        duals, limit = partition.solve(), -NEGLIGIBLE * self._route_cost
        for _ in range(rounds):
            if not self._go_on():
                break
            self._pricing.duals[:] = duals
            find_routes(self._pricing, self._route_cost)
            entering = known.cheapest(duals, BATCH, limit) + self._columns(self._pricing).cheapest(
                duals, BATCH, limit
            )
            if not entering:
                break
            partition.add(entering)
            duals = partition.solve()
        return duals
