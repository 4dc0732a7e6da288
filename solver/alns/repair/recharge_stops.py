"""The step after every repair that adds and drops swaps and charges."""

from solver.alns.solution.delta_evaluation import has_delay_or_recharge, may_recharge, route_cost
from solver.alns.solution.problem_data import EPSILON
from solver.alns.solution.route_evaluation import ANY, RequestedRecharge
from solver.alns.solution.schedule import Schedule, refresh, retime_queues, start_node, state_after, touch
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE


@inlined
def _best_change(schedule: Schedule, vehicle: int) -> tuple[int, int]:
    """The node after which adding or dropping a recharge saves most, and the station to request there."""
    data, nodes, at = schedule.data, schedule.nodes, start_node(schedule, vehicle)
    best, best_station, lowest = NONE, NONE, nodes[at].suffix_cost - EPSILON
    while at != NONE and has_delay_or_recharge(nodes[at]):
        node = nodes[at]
        state = state_after(node)
        if node.station != NONE or may_recharge(data, state, node.next):
            station = ANY if node.station == NONE else NONE
            cost = route_cost(
                data, schedule.queues, nodes, state, RequestedRecharge(station, 0.0), node.next, lowest
            )
            if cost < lowest:
                best, best_station, lowest = at, station, cost
        at = node.next
    return best, best_station


@kernel
def improve_recharges(schedule: Schedule, vehicle: int) -> None:
    """Adds and drops a route's recharges, one at a time, while that lowers its cost."""
    for _ in range(schedule.routes[vehicle].recharges + 2):
        at, station = _best_change(schedule, vehicle)
        if at == NONE:
            return
        touch(schedule, vehicle)
        schedule.nodes[at].station, schedule.nodes[at].level = station, 0.0
        refresh(schedule, vehicle)
        retime_queues(schedule)
