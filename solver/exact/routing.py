"""The relaxation that selects arcs without time or charge, and the pruning of arcs by reduced cost."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from solver.exact.highs import COST_TOLERANCE, HighsModel, Linear
from solver.exact.network import Arc, grouped
from solver.model.problem import delay_price
from solver.model.site import Costs


class Routing(HighsModel):
    """Chooses arcs that serve `count` tasks, at each arc's least cost."""

    def __init__(self, arcs: Sequence[Arc], count: int, end: float) -> None:
        super().__init__(end)
        variables = self.highs.addVariables(len(arcs), ub=1, obj=[arc.least_cost for arc in arcs])
        self.use: dict[Arc, Linear] = dict(zip(arcs, variables, strict=True))
        self.into = grouped(arcs, lambda arc: arc.target)
        self.out_of = grouped(arcs, lambda arc: arc.source)
        self.serving = grouped(arcs, lambda arc: arc.task.id)
        for node, leaving in self.out_of.items():
            self.require(self.used(leaving) <= (self.used(self.into.get(node, ())) if node.task else 1))
        serves_all = count == len(self.serving)
        for ways in self.serving.values():
            self.require(self.used(ways) == 1 if serves_all else self.used(ways) <= 1)
        if not serves_all:
            self.require(self.used(arcs) == count)

    def used(self, arcs: Iterable[Arc]) -> Linear:
        return self.highs.qsum(self.use[arc] for arc in arcs)


def narrow(routing: Routing, costs: Costs, ceiling: float) -> tuple[float, list[Arc]]:
    """A lower bound, and the arcs that a plan no dearer than `ceiling` can use, with their deadlines.

    A plan costs at least the relaxation's value, plus the reduced costs of its arcs, plus any delay beyond
    their least. So what is left under the ceiling limits how late each task can be.
    """
    bound = routing.solve_linear()
    kept = []
    for arc, reduced_cost in zip(routing.use, routing.highs.getSolution().col_dual, strict=True):
        room = ceiling + COST_TOLERANCE - bound - max(0.0, reduced_cost)
        if room >= 0:
            price = delay_price(arc.task, costs)
            deadline = arc.task.latest + arc.least_delay + (room / price if price else math.inf)
            kept.append(replace(arc, deadline=min(arc.deadline, deadline)))
    return bound, kept
