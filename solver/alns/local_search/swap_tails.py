"""Swap tails, for many routes at once: cuts them at one moment, and assigns the tails to the heads anew."""

import math

from solver.alns.local_search.arc_priority import MOST_SCANNED, priority
from solver.alns.solution.arc_costs import arc_lower_bound, current_arc_cost, new_arc_cost
from solver.alns.solution.problem_data import EPSILON
from solver.alns.solution.schedule import Node, Schedule, link, refresh, touch
from solver.alns.workspace import Cut, Search, node_at, rank_nearest_routes, time_of
from solver.compiled.jit import inlined, kernel
from solver.compiled.matching import begin, explore
from solver.compiled.rng import below, uniform
from solver.compiled.tables import NONE

AIMED = 0.75  # the share of cuts made at a costly task
JUST_S = 1e-3  # puts a cut just before a start
ALLOWANCE = 3.0  # a new arc may cost this many average arcs more than the two that it breaks


@inlined
def _exceeds(schedule: Schedule, head: Node, cut: Cut, limit: float) -> bool:
    """Whether quick bounds show that the arc from a head to a cut's tail costs `limit` or more."""
    data = schedule.data
    if data.rules.price_per_soc * data.legs[head.place, cut.origin].soc >= limit:
        return True
    return arc_lower_bound(schedule, head, cut.tail) >= limit


@inlined
def _list_edges(search: Search, row: int, count: int, allowance: float, noise: float) -> None:
    """Prices a head against each tail that the bounds do not rule out. It can always keep its own."""
    schedule, matching, cuts = search.schedule, search.matching, search.cuts
    data, head, listed = schedule.data, schedule.nodes[cuts[row].head], 0
    own, value = cuts[row], data.rules.most_value_per_soc
    ending = new_arc_cost(schedule, head, NONE, math.inf)[0]
    for column in range(count):
        cut = cuts[column]
        limit = own.net_arc_cost + cut.net_arc_cost + allowance
        if column == row:
            cost = own.arc_cost
        elif cut.tail == NONE:
            cost = ending
        elif _exceeds(schedule, head, cut, limit):
            continue
        else:
            cost = new_arc_cost(schedule, head, cut.tail, limit + value)[0]
        if cost < math.inf:
            edge = matching.edges[row, listed]
            edge.column, edge.cost = column, cost + noise * uniform(search.rng)
            listed += 1
    matching.rows[row].listed, matching.rows[row].column = listed, NONE
    matching.labels[row].row, matching.labels[row].price = NONE, 0.0


@inlined
def _cut(search: Search, count: int, time: float) -> float:
    """Cuts the top routes of the ranking, and returns the mean cost of the arcs that were cut."""
    schedule, total = search.schedule, 0.0
    for row in range(count):
        cut = search.cuts[row]
        cut.head = node_at(schedule, search.ranking[row].item, time)
        cut.tail = schedule.nodes[cut.head].next
        cut.arc_cost = current_arc_cost(schedule, schedule.nodes[cut.head])
        cut.origin = NONE if cut.tail == NONE else schedule.data.tasks[cut.tail].origin
        cut.net_arc_cost = max(0.0, cut.arc_cost - schedule.routes[search.ranking[row].item].shortfall)
        total += cut.net_arc_cost
    return total / count


@kernel
def _assign_tails(search: Search, count: int, time: float, noise: float) -> None:
    """Gives the top routes of the ranking their best tails, by prices with some noise on them."""
    schedule, matching, cuts = search.schedule, search.matching, search.cuts
    allowance = ALLOWANCE * _cut(search, count, time) + noise + EPSILON
    for row in range(count):
        _list_edges(search, row, count, allowance, noise)
    for row in range(count):
        begin(matching, row)
        explore(matching)
    for row in range(count):
        head, tail = schedule.nodes[cuts[row].head], cuts[matching.rows[row].column].tail
        if tail != cuts[row].tail:
            touch(schedule, head.vehicle)
            head.station = new_arc_cost(schedule, head, tail, math.inf)[1]
    for row in range(count):
        link(schedule.nodes, cuts[row].head, cuts[matching.rows[row].column].tail)
    for row in range(count):
        if schedule.nodes[cuts[row].head].next != cuts[row].tail:
            refresh(schedule, search.ranking[row].item)


@inlined
def _pick_costly_task(search: Search) -> int:
    """A task that is costly to reach, and has not been tried often at that cost."""
    nodes, chosen, highest = search.schedule.nodes, 0, 0.0
    scanned = min(MOST_SCANNED, len(search.task_tries))
    first = below(search.rng, len(search.task_tries))
    for turn in range(first, first + scanned):
        task = turn if turn < len(search.task_tries) else turn - len(search.task_tries)
        if nodes[task].vehicle != NONE:
            urgency = priority(search.task_tries[task], nodes[task].cost - nodes[nodes[task].previous].cost)
            if urgency > highest:
                chosen, highest = task, urgency
    search.task_tries[chosen].tries += 1
    return chosen


@inlined
def _pick_cut(search: Search) -> tuple[int, float]:
    """A task to cut near, and a moment: around a costly task, or the next of a sweep through time."""
    schedule, stats, rng = search.schedule, search.stats, search.rng
    if uniform(rng) >= AIMED:
        stats.sweep = (stats.sweep + 1 + below(rng, len(search.cuts) // 2 + 2)) % len(schedule.data.tasks)
        return stats.sweep, time_of(schedule, stats.sweep) - JUST_S
    task = _pick_costly_task(search)
    time, node = time_of(schedule, task), schedule.nodes[task]
    if node.vehicle == NONE:
        return task, time
    before = schedule.nodes[node.previous]
    since = before.time if before.previous == NONE else before.start
    return task, time - JUST_S + (time - since) * (0.4 - 1.8 * uniform(rng))


@kernel
def swap_tails(search: Search) -> None:
    """Cuts the routes near a costly task, or at the next moment of a sweep, and reassigns their tails."""
    task, time = _pick_cut(search)
    count = min(len(search.cuts), 2 + below(search.rng, 2 * len(search.cuts)))
    rank_nearest_routes(search, task, count)
    _assign_tails(search, count, time, search.settings.temperature * uniform(search.rng))
