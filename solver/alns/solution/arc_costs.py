"""The cost of an arc, which joins a head (the first part of a route) to a tail (the rest of one).

It is the empty leg between the two, plus the delay and the recharges in the tail.
"""

from solver.alns.solution.delta_evaluation import join, suffix_bound_from
from solver.alns.solution.schedule import Node, Schedule, state_after
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE


@inlined
def suffix_bound(schedule: Schedule, tail: int) -> float:
    """The `suffix_lower_bound` of a tail's first node; 0 for an empty tail."""
    return 0.0 if tail == NONE else schedule.nodes[tail].suffix_lower_bound


@inlined
def current_arc_cost(schedule: Schedule, head: Node) -> float:
    """The cost of the arc that leaves a head now."""
    return head.suffix_cost - suffix_bound(schedule, head.next)


@inlined
def arc_lower_bound(schedule: Schedule, head: Node, tail: int) -> float:
    """A quick lower bound on `new_arc_cost`."""
    least = suffix_bound_from(schedule.data, schedule.nodes, head.place, head.time, tail)
    return least - suffix_bound(schedule, tail)


@kernel
def new_arc_cost(schedule: Schedule, head: Node, tail: int, limit: float) -> tuple[float, int]:
    """The cost of an arc from a head to a tail, and the station to request between them."""
    fixed = head.cost + suffix_bound(schedule, tail)
    state = state_after(head)
    cost, station = join(
        schedule.data, schedule.queues, schedule.nodes, state, head.level, tail, fixed + limit
    )
    return cost - fixed, station
