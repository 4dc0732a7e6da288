"""Which costly arc local search works on next."""

from solver.alns.solution.problem_data import EPSILON
from solver.alns.workspace import TryCounter
from solver.compiled.jit import inlined

MOST_SCANNED = 1000  # arcs that one look for a costly one examines


@inlined
def priority(counter: TryCounter, cost: float) -> float:
    """An arc's cost, discounted by how often it has been tried since that cost last rose."""
    if cost > counter.cost + EPSILON:
        counter.tries = 0
    counter.cost = cost
    return cost / (1 + counter.tries) ** 2
