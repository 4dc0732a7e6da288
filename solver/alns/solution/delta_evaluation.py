"""What a route would cost if a vehicle went on with a chain of tasks, without changing anything."""

import math

from solver.alns.solution.problem_data import EPSILON, ProblemData
from solver.alns.solution.route_evaluation import ANY, RequestedRecharge, RouteState, extend, spare_soc
from solver.alns.solution.schedule import Node
from solver.alns.solution.station_queues import Queues
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE, Table


@inlined
def _is_absorbed(data: ProblemData, state: RouteState, node: Node) -> bool:
    """Whether what follows a node costs what it did, though the vehicle leaves it in another state."""
    late = state.time - node.time
    if late == 0 and state.soc == node.soc and state.vehicle == node.vehicle:
        return True
    if late > node.slack or (late < 0 and node.suffix_cost > node.suffix_lower_bound + EPSILON):
        return False
    lost = node.soc - state.soc + data.rules.charge_rate * max(0.0, late)
    return bool(lost < node.margin and data.drains[state.vehicle] <= data.drains[node.vehicle])


@kernel
def route_cost(
    data: ProblemData,
    queues: Queues,
    nodes: Table[Node],
    state: RouteState,
    requested: RequestedRecharge,
    task: int,
    limit: float,
) -> float:
    """The cost of the whole route, or infinity once it is sure to reach the limit."""
    while True:
        state = extend(data, queues, state, requested, task).state
        if task == NONE:
            return state.cost
        node = nodes[task]
        if state.cost + node.suffix_lower_bound >= limit:
            return math.inf
        if _is_absorbed(data, state, node):
            return state.cost + node.suffix_cost
        requested, task = RequestedRecharge(node.energy_station, node.level), node.next


@inlined
def can_choose_to_stop(data: ProblemData, state: RouteState, task: int) -> bool:
    rules, left = data.rules, spare_soc(data, state)
    if left > rules.may_stop_below + rules.tolerance:
        return False
    return rules.value_per_soc > 0 if task == NONE else left > rules.must_stop_below


@inlined
def suffix_bound_from(data: ProblemData, nodes: Table[Node], place: int, time: float, task: int) -> float:
    """A quick bound on the cost of going on with a chain."""
    if task == NONE:
        return 0.0
    task_data, node = data.tasks[task], nodes[task]
    leg = data.legs[place, task_data.origin]
    arrive = time + leg.seconds
    delay = task_data.delay_price * max(0.0, arrive - task_data.latest)
    passed_on = data.rules.least_delay_price * max(0.0, arrive - node.start - node.slack)
    return data.rules.price_per_soc * leg.soc + delay + passed_on + node.suffix_lower_bound


@inlined
def join(
    data: ProblemData,
    queues: Queues,
    nodes: Table[Node],
    state: RouteState,
    level: float,
    task: int,
    limit: float,
) -> tuple[float, int]:
    """The cheaper of going on with and without a stop first: the route's cost, and the refuge to wish for."""
    least = state.cost + suffix_bound_from(data, nodes, state.place, state.time, task)
    if least >= limit:
        return math.inf, NONE
    cost = route_cost(data, queues, nodes, state, RequestedRecharge(NONE, level), task, limit)
    if cost <= least + EPSILON or not can_choose_to_stop(data, state, task):
        return cost, NONE
    stopped = state.time + data.rules.swap_s
    if state.cost + suffix_bound_from(data, nodes, state.place, stopped, task) < min(limit, cost):
        with_stop = route_cost(
            data, queues, nodes, state, RequestedRecharge(ANY, level), task, min(limit, cost)
        )
        if with_stop < cost - EPSILON:
            return with_stop, ANY
    return cost, NONE
