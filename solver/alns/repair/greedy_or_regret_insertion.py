"""Greedy and regret-2 insertion, from the paper. They differ only in which task goes next."""

import math

from solver.alns.repair.positions import improve_candidate, insert
from solver.alns.workspace import Search
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE


@inlined
def _two_cheapest(search: Search, position: int) -> tuple[int, float, float]:
    """A task's cheapest route, its cost there, and its cost in the second cheapest."""
    choice, first, second = NONE, math.inf, math.inf
    for route in range(len(search.focus)):
        extra = search.candidates[position, route].extra
        if extra < first:
            choice, first, second = route, extra, first
        elif extra < second:
            second = extra
    return choice, first, second


@inlined
def _most_urgent(search: Search, count: int, by_regret: bool) -> tuple[int, int]:
    """The position of the task to insert next, and that of its route."""
    chosen, chosen_route, best = NONE, NONE, (math.inf, math.inf)
    for position in range(count):
        route, first, second = _two_cheapest(search, position)
        urgency = (first - second if by_regret else 0.0, first)
        if route != NONE and urgency < best:
            chosen, chosen_route, best = position, route, urgency
    return chosen, chosen_route


@kernel
def _update_candidate(search: Search, position: int, route: int) -> None:
    candidate, task = search.candidates[position, route], search.ranking[position].item
    candidate.extra = math.inf
    improve_candidate(
        search.schedule, task, search.focus[route : route + 1], candidate, search.rng, search.settings.blink
    )


@kernel
def _insert_all(search: Search, by_regret: bool) -> None:
    """Keeps each task's best position in each route, and renews a route's after each insertion into it."""
    schedule, routes = search.schedule, len(search.focus)
    count = min(schedule.counts.removed, len(search.candidates))
    schedule.counts.removed -= count
    for position in range(count):
        search.ranking[position].item = schedule.removed[schedule.counts.removed + position]
        for route in range(routes):
            _update_candidate(search, position, route)
    while count > 0:
        position, route = _most_urgent(search, count, by_regret)
        if position == NONE:
            return
        candidate = search.candidates[position, route]
        if schedule.nodes[candidate.after].vehicle == NONE:  # a longer queue has cost that task its place
            _update_candidate(search, position, route)
            continue
        insert(schedule, search.ranking[position].item, candidate)
        count -= 1
        search.ranking[position] = search.ranking[count]
        for other in range(routes):
            search.candidates[position, other] = search.candidates[count, other]
        for position in range(count):
            _update_candidate(search, position, route)


@inlined
def greedy_insertion(search: Search) -> None:
    """Always inserts next the task that is cheapest to insert."""
    _insert_all(search, False)


@inlined
def regret_insertion(search: Search) -> None:
    """Always inserts next the task that would lose most in its second-best route."""
    _insert_all(search, True)
