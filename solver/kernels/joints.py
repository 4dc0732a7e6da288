"""A joint is where a head, the start of a route, meets a tail, the rest of one."""

from solver.kernels.jit import inlined, kernel
from solver.kernels.model import EPSILON
from solver.kernels.pricing import join, least_rest
from solver.kernels.schedule import Node, Schedule, state_after
from solver.kernels.tables import NONE
from solver.kernels.workspace import Attention

MOST_SCANNED = 1000  # joints, in search of a dear one


@inlined
def _bare(schedule: Schedule, tail: int) -> float:
    return 0.0 if tail == NONE else schedule.nodes[tail].bare


@inlined
def present_joint(schedule: Schedule, head: Node) -> float:
    return head.rest - _bare(schedule, head.next)


@inlined
def least_joint(schedule: Schedule, head: Node, tail: int) -> float:
    """A quick bound on `new_joint`."""
    return least_rest(schedule.model, schedule.nodes, head.place, head.time, tail) - _bare(schedule, tail)


@kernel
def new_joint(schedule: Schedule, head: Node, tail: int, limit: float) -> tuple[float, int]:
    """What it costs to join a head and a tail beyond what each costs anyhow, and the stop between them."""
    fixed = head.cost + _bare(schedule, tail)
    state = state_after(head)
    cost, refuge = join(
        schedule.model, schedule.queues, schedule.nodes, state, head.level, tail, fixed + limit
    )
    return cost - fixed, refuge


@inlined
def urgency(attention: Attention, cost: float) -> float:
    """A joint's cost, less the more often it has been tried since that cost last rose."""
    if cost > attention.cost + EPSILON:
        attention.tries = 0
    attention.cost = cost
    return cost / (1 + attention.tries) ** 2
