"""The programme over whole routes, as if vehicles never waited for each other.

A variable for each route, a row for each task and vehicle. Its relaxation, solved by generating routes as
they are needed, is usually within a few per cent of the optimum. A cheaper plan can then only consist of
routes whose reduced cost is under that gap, and those are few enough to list.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from solver.exact.highs import COST_TOLERANCE, HighsModel, Infeasible
from solver.exact.network import Arc, ArcNetwork
from solver.exact.pricing import PartialRoute, RouteTree
from solver.model.plan import Routes

ROUTES_A_ROUND = 20  # for each vehicle
PRICING_TOLERANCE = 1e-6


class SetPartitioningMip(HighsModel):
    """A model with a row for each task and each vehicle, to which routes are added as columns."""

    def __init__(self, tasks: Sequence[str], vehicles: Sequence[str], end: float) -> None:
        super().__init__(end)
        self.task_rows = {name: row for row, name in enumerate(tasks)}
        self.vehicle_rows = {name: row for row, name in enumerate(vehicles, len(tasks))}
        for least in [1.0] * len(tasks) + [0.0] * len(vehicles):
            self.highs.addRow(least, 1.0, 0, [], [])

    def add_column(self, cost: float, rows: Sequence[int]) -> None:
        self.highs.addCol(cost, 0.0, self.highs.inf, len(rows), rows, [1.0] * len(rows))

    def add_routes(self, routes: Iterable[PartialRoute]) -> None:
        for route in routes:
            rows = [self.task_rows[stop.id] for stop in route.stops if stop.kind == "task"]
            self.add_column(route.cost, [*rows, self.vehicle_rows[route.vehicle.id]])


def partition(
    network: ArcNetwork, arcs: Sequence[Arc], ceiling: float, end: float
) -> Iterator[tuple[float, Routes]]:
    """Yields rising bounds on plans that serve every task of the arcs, each with any routes found.

    It ends at its optimum, which is the true one unless those routes meet in a queue.
    """
    tasks = list(dict.fromkeys(arc.task.id for arc in arcs))
    vehicles = [node.id for node in network.starts]
    tree = RouteTree(network, arcs, end)
    floor, limits = _relax(SetPartitioningMip(tasks, vehicles, end), tree, ceiling)
    yield floor, {}
    gap = (ceiling - floor) / 8  # a short list may already hold a plan that closes the gap
    while True:
        room = gap + COST_TOLERANCE
        found = [route for root, limit in limits.items() for route in tree.under(limit + room, root)]
        bound, routes = _choose(SetPartitioningMip(tasks, vehicles, end), found, ceiling)
        yield min(bound, floor + gap), routes
        if bound <= floor + room:
            return
        gap *= 2


def _relax(
    master: SetPartitioningMip, tree: RouteTree, ceiling: float
) -> tuple[float, dict[PartialRoute, float]]:
    """The relaxation's value and each vehicle's dual. The tasks' duals stay in the tree."""
    for row in master.task_rows.values():
        master.add_column(ceiling, [row])  # leaves a task out, so that there is a solution from the start
    while True:
        value = master.solve_linear()
        duals = master.highs.getSolution().row_dual
        tree.set_duals({name: duals[row] for name, row in master.task_rows.items()})
        limits = {root: duals[master.vehicle_rows[root.vehicle.id]] for root in tree.roots}
        better = [
            route
            for root, limit in limits.items()
            for route in islice(tree.under(limit - PRICING_TOLERANCE, root), ROUTES_A_ROUND)
        ]
        if not better:
            return value, limits
        master.add_routes(better)


def _choose(
    model: SetPartitioningMip, routes: Sequence[PartialRoute], ceiling: float
) -> tuple[float, Routes]:
    dearest_first = sorted(routes, key=lambda route: -route.cost)
    columns = list({(route.vehicle.id, route.tasks): route for route in dearest_first}.values())
    model.add_routes(columns)
    model.highs.setInteger(range(len(columns)))
    with suppress(Infeasible):
        bound, values = model.solve_integer(ceiling)
        chosen = [route for route, value in zip(columns, values or (), strict=False) if value > 0.5]
        return bound, {route.vehicle.id: route.stops for route in chosen}
    return ceiling, {}
