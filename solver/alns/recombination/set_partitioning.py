"""Set partitioning, relaxed: each task and each vehicle in exactly one of the known routes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from solver.compiled.tables import Floats, Indices

Mask = NDArray[np.bool_]
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


@dataclass(frozen=True)
class Columns:
    """Routes as columns, in rows of `PooledRoute` and `PooledNode`."""

    entries: NDArray[Any]
    members: NDArray[Any]
    nodes: int

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, chosen: Indices | Mask) -> Self:
        return type(self)(self.entries[chosen], self.members[chosen], self.nodes)

    def __add__(self, other: Self) -> Self:
        entries, members = (self.entries, other.entries), (self.members, other.members)
        return type(self)(np.concatenate(entries), np.concatenate(members), self.nodes)

    @cached_property
    def matrix(self) -> csr_array:
        lengths = self.entries["length"]
        held = self.members["node"][np.arange(self.members.shape[1]) < lengths[:, None]]
        starts = np.concatenate(([0], np.cumsum(lengths)))
        return csr_array((np.ones(len(held)), held, starts), shape=(len(self), self.nodes))

    def cheapest(self, duals: Floats, count: int, limit: float = np.inf) -> Self:
        """The columns with the lowest reduced cost, and only those under the limit."""
        reduced_costs = self.entries["cost"] - self.matrix @ duals
        under = np.flatnonzero(reduced_costs < limit)
        return self[under[np.argsort(reduced_costs[under])[:count]]]

    def holding(self, nodes: Mask) -> Mask:
        return np.asarray(self.matrix @ nodes > 0)


class SetPartitioningLp:
    """The linear programme on HiGHS. A node may stay uncovered at a price, so it always has a solution."""

    def __init__(self, columns: Columns, uncovered_cost: float) -> None:
        nodes, ones = np.arange(columns.nodes), np.ones(columns.nodes)
        self.columns = columns[nodes[:0]]
        self.closed = np.zeros(columns.nodes, np.bool_)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.addRows(len(nodes), ones, ones, 0, [], [], [])
        highs.addCols(
            len(nodes), uncovered_cost * ones, 0 * ones, np.inf * ones, len(nodes), nodes, nodes, ones
        )
        self.add(columns)

    def add(self, columns: Columns) -> None:
        if count := len(columns):
            matrix, bounds = columns.matrix, (np.zeros(count), np.full(count, np.inf))
            self._highs.addCols(
                count,
                columns.entries["cost"],
                *bounds,
                matrix.nnz,
                matrix.indptr[:-1],
                matrix.indices,
                matrix.data,
            )
            self.columns += columns
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)

    def close(self, nodes: Indices, reduced_cost_limit: float) -> None:
        """Takes nodes out of the problem, with the routes that hold them and those that are far from use."""
        self.closed[nodes] = True
        for node in nodes.tolist():
            self._highs.changeRowBounds(node, 0, 0)
        reduced_costs = np.array(self._highs.getSolution().col_dual[self.columns.nodes :])
        dropped = self.columns.holding(self.closed) | (reduced_costs > reduced_cost_limit)
        self._highs.deleteCols(int(dropped.sum()), self.columns.nodes + np.flatnonzero(dropped))
        self.columns = self.columns[~dropped]
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def solve(self) -> Floats:
        """The dual value of each node; minus infinity if it is closed."""
        self._highs.run()
        return np.where(self.closed, -np.inf, self._highs.getSolution().row_dual)

    def shares(self) -> Floats:
        """How much of each route the last solution uses."""
        return np.array(self._highs.getSolution().col_value[self.columns.nodes :])
