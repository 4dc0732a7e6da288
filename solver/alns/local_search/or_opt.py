"""Or-opt within one route: two adjacent strings of tasks change places."""

import math

from solver.alns.solution.arc_costs import suffix_bound
from solver.alns.solution.delta_evaluation import route_cost
from solver.alns.solution.route_evaluation import RequestedRecharge, extend
from solver.alns.solution.schedule import Schedule, link, refresh, state_after, touch
from solver.alns.solution.task_evaluation import RouteState
from solver.alns.workspace import Search, pick_task
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import uniform
from solver.compiled.tables import NONE

REACH = 20  # the longest string


@inlined
def _leg_cost(schedule: Schedule, node: int, task: int) -> float:
    data = schedule.data
    if task == NONE:
        return 0.0
    return data.rules.price_per_soc * data.legs[schedule.nodes[node].place, data.tasks[task].origin].soc


@kernel
def _cost_behind(
    schedule: Schedule, state: RouteState, first: int, last: int, rest: int, limit: float
) -> float:
    """The route's cost if the string from `first` to `last`, then the tasks from `rest`, follow a state."""
    data, queues, nodes, task = schedule.data, schedule.queues, schedule.nodes, first
    suffix_lower_bound = suffix_bound(schedule, rest)
    while state.cost + suffix_lower_bound < limit:
        state = extend(data, queues, state, RequestedRecharge(NONE, 0.0), task).state
        if task == last:
            return route_cost(data, queues, nodes, state, RequestedRecharge(NONE, 0.0), rest, limit)
        task = nodes[task].next
    return math.inf


@inlined
def _best_string_to_advance(schedule: Schedule, first: int, last: int, limit: float) -> tuple[int, float]:
    """The end of the string that is best put in front of this one, and the route's cost then."""
    nodes, before, best = schedule.nodes, schedule.nodes[first].previous, NONE
    task_data, state, end = schedule.data.tasks[first], state_after(nodes[before]), nodes[last].next
    inside = nodes[first].suffix_lower_bound - nodes[last].suffix_lower_bound
    for _ in range(REACH):
        if end == NONE:
            break
        state = extend(schedule.data, schedule.queues, state, RequestedRecharge(NONE, 0.0), end).state
        rest = nodes[end].next
        least = state.cost + task_data.delay_price * max(0.0, state.time - task_data.latest) + inside
        least += suffix_bound(schedule, rest)
        if least >= limit:
            break
        if least + _leg_cost(schedule, end, first) + _leg_cost(schedule, last, rest) < limit:
            cost = _cost_behind(schedule, state, first, last, rest, limit)
            if cost < limit:
                best, limit = end, cost
        end = rest
    return best, limit


@kernel
def or_opt(search: Search) -> None:
    """Makes the best exchange that starts at a random task, if the temperature allows its cost."""
    schedule, nodes, first = search.schedule, search.schedule.nodes, pick_task(search)
    if nodes[first].vehicle == NONE:
        return
    limit = (
        nodes[first].cost
        + nodes[first].suffix_cost
        - search.settings.temperature * math.log(1.0 - uniform(search.rng))
    )
    last, best_last, best_end = first, NONE, NONE
    for _ in range(REACH):
        if last != NONE:
            end, limit = _best_string_to_advance(schedule, first, last, limit)
            if end != NONE:
                best_last, best_end = last, end
            last = nodes[last].next
    if best_end != NONE:
        touch(schedule, nodes[first].vehicle)
        before, middle, rest = nodes[first].previous, nodes[best_last].next, nodes[best_end].next
        link(nodes, before, middle)
        link(nodes, best_end, first)
        link(nodes, best_last, rest)
        refresh(schedule, nodes[first].vehicle)
