"""An instance without battery limits as a model for OR-Tools and for PyVRP. Needs the `rivals` extra.

Each task is one node, entered at its origin and left at its destination. Each vehicle starts at its own node
and ends anywhere for free. An arc costs the energy of the empty leg. Both libraries want integers, so times
are in tenths of a second and costs in thousandths.
"""

import random
from dataclasses import dataclass, replace

import numpy as np

from solver.model.physics import Physics
from solver.model.plan import Routes, Stop
from solver.model.problem import Problem

TICKS_A_SECOND = 10
COST_UNITS = 1000


@dataclass(frozen=True)
class Graph:
    """The nodes are the vehicles' starts, then the common end, then the tasks."""

    problem: Problem
    cost: np.ndarray
    ticks: np.ndarray  # from the start of one node to the arrival at the next
    opens: list[int]
    closes: list[int]  # of the tasks
    delay_price: int  # of a tick

    @property
    def end(self) -> int:
        return len(self.problem.vehicles)

    def routes(self, nodes: dict[int, list[int]]) -> Routes:
        vehicles, tasks = self.problem.vehicles, self.problem.tasks
        return {
            vehicles[k].id: [Stop("task", tasks[node - self.end - 1].id) for node in route]
            for k, route in nodes.items()
        }


def graph_of(problem: Problem, seed: int) -> Graph:
    """The seed shuffles the nodes. That is what varies a run of OR-Tools, whose search draws no numbers."""
    rng = random.Random(seed)
    vehicles, tasks = (tuple(rng.sample(each, len(each))) for each in (problem.vehicles, problem.tasks))
    problem, physics = replace(problem, vehicles=vehicles, tasks=tasks), Physics(problem.site)
    first = len(vehicles) + 1
    left = [physics.index[v.location] for v in vehicles] + [0] + [physics.index[t.destination] for t in tasks]
    legs = np.ix_(left, [physics.index[task.origin] for task in tasks])
    cost, seconds = np.zeros((2, len(left), len(left)))
    cost[:, first:] = (
        physics.matrices.metres[legs] * physics.kwh_per_metre() * problem.site.costs.energy_per_kwh
    )
    seconds[:, first:] = physics.matrices.empty_s[legs]
    for node, task in enumerate(tasks, first):
        seconds[node] += task.pickup_s + physics.seconds(task.origin, task.destination, task.weight_kg)
        seconds[node] += task.drop_s
        cost[node, node] = seconds[node, node] = 0
    opens = [v.ready for v in vehicles] + [0] + [task.earliest for task in tasks]
    closes = [0] * first + [task.latest for task in tasks]
    return Graph(
        problem,
        np.rint(cost * COST_UNITS).astype(np.int64),
        np.rint(seconds * TICKS_A_SECOND).astype(np.int64),
        [round(moment * TICKS_A_SECOND) for moment in opens],
        [round(moment * TICKS_A_SECOND) for moment in closes],
        round(problem.site.costs.delay_per_s * COST_UNITS / TICKS_A_SECOND),
    )


def _greedy(graph: Graph) -> list[list[int]]:
    """In order of their windows, each task goes to the end of the route where it costs least."""
    routes: list[list[int]] = [[] for _ in range(graph.end)]
    last, started = np.arange(graph.end), np.array(graph.opens[: graph.end])
    for node in sorted(range(graph.end + 1, len(graph.opens)), key=graph.opens.__getitem__):
        start = np.maximum(started + graph.ticks[last, node], graph.opens[node])
        k = np.argmin(graph.cost[last, node] + graph.delay_price * np.maximum(0, start - graph.closes[node]))
        routes[k].append(node)
        last[k], started[k] = node, start[k]
    return routes


def starting_plan(problem: Problem, seed: int) -> Routes:
    """The greedy plan that both rivals are given. Making it is not on their clocks."""
    graph = graph_of(problem, seed)
    return graph.routes(dict(enumerate(_greedy(graph))))


def by_ortools(problem: Problem, seed: int, seconds: float) -> Routes:
    """Guided local search from the starting plan, with soft windows at the true price."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    graph, fleet = graph_of(problem, seed), range(len(problem.vehicles))
    nodes = pywrapcp.RoutingIndexManager(len(graph.opens), len(fleet), list(fleet), [graph.end] * len(fleet))
    model = pywrapcp.RoutingModel(nodes)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(graph.cost.tolist()))
    horizon = max(graph.opens) + int(graph.ticks.max(axis=1).sum())
    model.AddDimension(model.RegisterTransitMatrix(graph.ticks.tolist()), horizon, horizon, False, "time")
    clock = model.GetDimensionOrDie("time")
    for k in fleet:
        clock.CumulVar(model.Start(k)).SetValue(graph.opens[k])
    for node in range(graph.end + 1, len(graph.opens)):
        clock.CumulVar(nodes.NodeToIndex(node)).SetMin(graph.opens[node])
        clock.SetCumulVarSoftUpperBound(nodes.NodeToIndex(node), graph.closes[node], graph.delay_price)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(round(1000 * seconds))
    model.CloseModelWithParameters(search)
    first = [[nodes.NodeToIndex(node) for node in route] for route in _greedy(graph)]
    solution = model.SolveFromAssignmentWithParameters(model.ReadAssignmentFromRoutes(first, True), search)
    routes: dict[int, list[int]] = {k: [] for k in fleet}
    for k in fleet:
        index = model.Start(k)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            routes[k].append(nodes.IndexToNode(index))
    return graph.routes(routes)


def by_pyvrp(problem: Problem, seed: int, seconds: float, grace_s: float) -> Routes:
    """PyVRP's search from the starting plan, with hard windows that close `grace_s` late.

    If it finds no plan within those windows, the plan that it returns counts all the same.
    """
    import pyvrp

    graph = graph_of(problem, seed)
    first, grace = graph.end + 1, round(grace_s * TICKS_A_SECOND)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in graph.opens],
        clients=[
            pyvrp.Client(node, tw_early=graph.opens[node], tw_late=graph.closes[node] + grace)
            for node in range(first, len(graph.opens))
        ],
        depots=[pyvrp.Depot(node) for node in range(first)],
        vehicle_types=[
            pyvrp.VehicleType(start_depot=k, end_depot=graph.end, tw_early=graph.opens[k])
            for k in range(graph.end)
        ],
        distance_matrices=[graph.cost],
        duration_matrices=[graph.ticks],
    )
    start = pyvrp.Solution(
        data,
        [
            pyvrp.Route(data, [node - first for node in route], k)
            for k, route in enumerate(_greedy(graph))
            if route
        ],
    )
    stop = pyvrp.stop.MaxRuntime(seconds)
    best = pyvrp.solve(data, stop, seed, collect_stats=False, initial_solution=start).best
    return graph.routes(
        {
            route.vehicle_type(): [first + visit.idx for visit in route if visit.is_client()]
            for route in best.routes()
        }
    )
