"""Prices a change to a route without making it, and stops as soon as the rest of the route is known."""

import math

from solver.alns.solution.problem_data import EPSILON, ProblemData
from solver.alns.solution.route_evaluation import ANY, RequestedRecharge, extend
from solver.alns.solution.schedule import Node
from solver.alns.solution.station_queues import Queues
from solver.alns.solution.task_evaluation import RouteState, spare_soc
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE, Table


@inlined
def has_delay_or_recharge(node: Node) -> bool:
    """Whether the rest of a route, after this node, costs more than its empty driving."""
    return node.suffix_cost > node.suffix_lower_bound + EPSILON


@inlined
def _is_absorbed(data: ProblemData, state: RouteState, node: Node) -> bool:
    """Whether what follows a node costs what it did, though the vehicle leaves it in another state."""
    late = state.time - node.time
    if late == 0 and state.soc == node.soc and state.vehicle == node.vehicle:
        return True
    if late > node.slack or (late < 0 and has_delay_or_recharge(node)):
        return False
    lost = node.soc - state.soc + data.rules.most_charge_rate * max(0.0, late)
    new, old = data.vehicles[state.vehicle], data.vehicles[node.vehicle]
    return (
        lost < node.margin
        and new.drain <= old.drain
        and new.type == old.type
        and new.work_per_s == old.work_per_s
    )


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
        requested, task = RequestedRecharge(node.station, node.level), node.next


@inlined
def may_recharge(data: ProblemData, state: RouteState, task: int) -> bool:
    """Whether a recharge before this task is worth trying: one that the rules may allow but do not force."""
    rules, left = data.vehicles[state.vehicle], spare_soc(data, state)
    if left > rules.may_recharge_below + rules.tolerance:
        return False
    return rules.value_per_soc > 0 if task == NONE else left > rules.must_recharge_below


@inlined
def suffix_bound_from(data: ProblemData, nodes: Table[Node], place: int, time: float, task: int) -> float:
    """A quick lower bound on the cost of the tasks from `task` on, for a vehicle at this place and time."""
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
    """The route's cost with the cheaper of a recharge before `task` or none, and that recharge's station."""
    least = state.cost + suffix_bound_from(data, nodes, state.place, state.time, task)
    if least >= limit:
        return math.inf, NONE
    cost = route_cost(data, queues, nodes, state, RequestedRecharge(NONE, level), task, limit)
    if cost <= least + EPSILON or not may_recharge(data, state, task):
        return cost, NONE
    recharged_at = state.time + data.vehicles[state.vehicle].least_recharge_s
    if state.cost + suffix_bound_from(data, nodes, state.place, recharged_at, task) < min(limit, cost):
        with_recharge = route_cost(
            data, queues, nodes, state, RequestedRecharge(ANY, level), task, min(limit, cost)
        )
        if with_recharge < cost - EPSILON:
            return with_recharge, ANY
    return cost, NONE
