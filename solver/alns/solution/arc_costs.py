"""A joint is where a head, the start of a route, meets a tail, the rest of one."""

from solver.alns.solution.delta_evaluation import join, suffix_bound_from
from solver.alns.solution.problem_data import EPSILON
from solver.alns.solution.schedule import Node, Schedule, state_after
from solver.alns.workspace import TryCounter
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE

MOST_SCANNED = 1000  # joints, in search of a dear one


@inlined
def suffix_bound(schedule: Schedule, tail: int) -> float:
    return 0.0 if tail == NONE else schedule.nodes[tail].suffix_lower_bound


@inlined
def current_arc_cost(schedule: Schedule, head: Node) -> float:
    return head.suffix_cost - suffix_bound(schedule, head.next)


@inlined
def arc_lower_bound(schedule: Schedule, head: Node, tail: int) -> float:
    """A quick bound on `new_arc_cost`."""
    return suffix_bound_from(schedule.data, schedule.nodes, head.place, head.time, tail) - suffix_bound(
        schedule, tail
    )


@kernel
def new_arc_cost(schedule: Schedule, head: Node, tail: int, limit: float) -> tuple[float, int]:
    """What it costs to join a head and a tail beyond what each costs anyhow, and the stop between them."""
    fixed = head.cost + suffix_bound(schedule, tail)
    state = state_after(head)
    cost, energy_station = join(
        schedule.data, schedule.queues, schedule.nodes, state, head.level, tail, fixed + limit
    )
    return cost - fixed, energy_station


@inlined
def priority(task_tries: TryCounter, cost: float) -> float:
    """A joint's cost, less the more often it has been tried since that cost last rose."""
    if cost > task_tries.cost + EPSILON:
        task_tries.tries = 0
    task_tries.cost = cost
    return cost / (1 + task_tries.tries) ** 2
