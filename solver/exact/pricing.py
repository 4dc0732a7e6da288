"""Finds every route whose cost, less the dual value of each of its tasks, is under a limit.

Whether a swap is allowed depends on the charge being low, so no partial route dominates another and the
search has to walk the tree of all routes. An optimistic value of the rest of the route prunes nearly all of
it.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solver.exact.highs import seconds_until
from solver.exact.network import Arc, ArcNetwork, NetworkNode, grouped
from solver.exact.slots import is_limited
from solver.model.evaluation import drive_alone
from solver.model.physics import Physics
from solver.model.plan import Stop
from solver.model.problem import Outlook, Vehicle, delay_price

MAX_ROUTES = 400_000  # bounds the memory
# Seconds by which a vehicle is free later than it could be: fine steps at first, and then ever coarser.
LATENESS = (40 * (1.05 ** np.arange(128) - 1)).tolist()


class TooManyRoutes(Exception):
    """The windows are too wide, or the problem too large, for the tree of routes."""


@dataclass(slots=True, eq=False)
class PartialRoute:
    """A node of the tree: one vehicle's route so far."""

    node: NetworkNode
    vehicle: Vehicle  # at the end
    cost: float = 0.0
    tasks: int = 0  # a bit for each
    stops: tuple[Stop, ...] = ()
    extensions: dict[int, "PartialRoute | None"] = field(
        default_factory=dict
    )  # by arc; None: against the rules


class RouteTree:
    """Keeps the routes that it has evaluated, since only the duals change from one search to the next."""

    def __init__(self, network: ArcNetwork, arcs: Sequence[Arc], end: float) -> None:
        self._network = network
        self._end = end
        self._tasks = {task.id: task for task in network.tasks}
        self._bits = {name: 1 << i for i, name in enumerate(self._tasks)}
        self._size = 0
        self._queues = any(is_limited(network, station) for station in network.physics.stations)
        any_swap = replace(network.problem.site, energy=replace(network.energy, may_swap_below=1.0))
        self._swapping_freely = Physics(any_swap, network.physics.travel_time_factor)
        leaving = grouped(arcs, lambda arc: arc.source)
        self._arcs: list[Arc] = []
        self._spans: dict[NetworkNode, slice] = {}  # of the arcs that leave each node
        for node, ways in leaving.items():
            self._spans[node] = slice(len(self._arcs), len(self._arcs) + len(ways))
            self._arcs += ways
        self._tabulate()
        self.roots = [
            PartialRoute(node, Vehicle(vehicle.id, vehicle.location, vehicle.soc, node.free, vehicle.drain))
            for node, vehicle in zip(network.starts, network.problem.vehicles, strict=True)
        ]

    def _tabulate(self) -> None:
        """For each arc and lateness at its source: its cost, and the node and lateness that it leads to."""
        rows = {node: row for row, node in enumerate(self._spans)}
        lateness, costs = np.array(LATENESS), self._network.problem.site.costs
        self._cost = np.empty((len(self._arcs), len(lateness)))
        self._leads_to = np.empty(self._cost.shape, dtype=np.intp)
        for k, arc in enumerate(self._arcs):
            seconds_until(self._end)
            start = np.maximum(arc.source.free + lateness + arc.seconds, arc.task.earliest)
            cost = arc.price + delay_price(arc.task, costs) * np.maximum(0.0, start - arc.task.latest)
            self._cost[k] = np.where(start <= arc.deadline, cost, np.inf)
            step = np.searchsorted(lateness, start - arc.task.earliest, side="right") - 1
            self._leads_to[k] = rows.get(arc.target, len(rows)) * len(lateness) + step

    def set_duals(self, duals: Mapping[str, float]) -> None:
        """Computes a lower bound on finishing a route by each arc, ignoring batteries and repeated tasks."""
        self._duals = [duals[arc.task.id] for arc in self._arcs]
        net_cost = self._cost - np.array(self._duals)[:, None]
        firsts = [span.start for span in self._spans.values()]
        onward = np.zeros((len(firsts) + 1, len(LATENESS)))  # the last row is for nodes with no way on
        for _ in self._tasks:
            seconds_until(self._end)
            self._estimate = net_cost + onward.take(self._leads_to)
            improved = np.minimum(0.0, np.minimum.reduceat(self._estimate, firsts))
            if np.array_equal(improved, onward[:-1]):
                break
            onward[:-1] = improved
        self._ranked: dict[tuple[NetworkNode, int], list[tuple[float, int]]] = {}

    def under(self, limit: float, route: PartialRoute, duals: float = 0.0) -> Iterator[PartialRoute]:
        """The extensions of a route that cost less than `limit` net of their duals, the promising first."""
        seconds_until(self._end)
        for estimate, k in self._ways_on(route):
            if route.cost - duals + estimate >= limit:
                break
            if route.tasks & self._bits[self._arcs[k].task.id]:
                continue
            if k not in route.extensions:
                route.extensions[k] = self._extend(route, self._arcs[k])
            if longer := route.extensions[k]:
                if longer.cost - duals - self._duals[k] < limit:
                    yield longer
                yield from self.under(limit, longer, duals + self._duals[k])

    def _ways_on(self, route: PartialRoute) -> list[tuple[float, int]]:
        step = max(0, bisect_right(LATENESS, route.vehicle.ready - route.node.free) - 1)
        if (route.node, step) not in self._ranked:
            span = self._spans.get(route.node, slice(0, 0))
            estimates = self._estimate[span, step].tolist()
            self._ranked[route.node, step] = sorted(zip(estimates, range(span.start, span.stop), strict=True))
        return self._ranked[route.node, step]

    def _extend(self, route: PartialRoute, arc: Arc) -> PartialRoute | None:
        network = self._network
        # A queue leaves less time on later chargers, and so may allow a swap that is forbidden without it.
        lenient = self._queues and arc.source.vehicle_class.swapped
        most_kwh = math.inf if lenient else arc.most_kwh
        if not arc.least_kwh <= route.vehicle.soc * network.capacity <= most_kwh:
            return None
        self._size += 1
        if self._size > MAX_ROUTES:
            raise TooManyRoutes
        stops = [] if arc.recharge is None else [Stop("swap", arc.recharge)]
        stops.append(Stop("task", arc.task.id))
        physics = self._swapping_freely if lenient else network.physics
        after, cost = drive_alone(physics, Outlook(), self._tasks, route.vehicle, stops)
        if math.isinf(cost):
            return None
        tasks = route.tasks | self._bits[arc.task.id]
        return PartialRoute(arc.target, after, route.cost + cost, tasks, (*route.stops, *stops))
