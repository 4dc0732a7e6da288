"""Repairs, which put the pool's tasks back: one by one, cheapest first, or by regret."""

import math

from solver.alns.solution.delta_evaluation import can_choose_to_stop, join, suffix_bound_from
from solver.alns.solution.problem_data import TaskData
from solver.alns.solution.route_evaluation import ANY, RequestedRecharge, extend
from solver.alns.solution.schedule import (
    Node,
    Schedule,
    head_of,
    link,
    refresh,
    retime_queues,
    state_after,
    touch,
)
from solver.alns.workspace import InsertionCandidate, Search
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import Rng, below, set_rank, sort, uniform
from solver.compiled.tables import NONE, Indices


@kernel
def try_after(schedule: Schedule, task: int, after: int, candidate: InsertionCandidate) -> None:
    """Improves the offer if the task is cheaper after this node, with or without a stop on either side."""
    data, node = schedule.data, schedule.nodes[after]
    state, total = state_after(node), node.cost + node.suffix_cost
    task_data = data.tasks[task]
    has_time = (
        task_data.delay_price * (node.time + data.rules.swap_s - task_data.latest)
        < node.suffix_cost + candidate.extra
    )
    for choice in range(2 if has_time and can_choose_to_stop(data, state, task) else 1):
        before = ANY if choice else NONE
        carried = extend(data, schedule.queues, state, RequestedRecharge(before, node.level), task).state
        cost, behind = join(
            data, schedule.queues, schedule.nodes, carried, 0.0, node.next, total + candidate.extra
        )
        if cost - total < candidate.extra:
            candidate.extra, candidate.after, candidate.station_before, candidate.station_after = (
                cost - total,
                after,
                before,
                behind,
            )


@inlined
def _could_undercut(schedule: Schedule, task_data: TaskData, node: Node, extra: float) -> bool:
    """A quick look at a position, which rules out most."""
    data = schedule.data
    leg = data.legs[node.place, task_data.origin]
    start = max(node.time + leg.seconds, task_data.earliest)
    least = (
        data.rules.price_per_soc * leg.soc
        + task_data.delay_price * max(0.0, start - task_data.latest)
        - node.suffix_cost
    )
    if least >= extra:
        return False
    end = start + task_data.pickup_s + task_data.loaded_s + task_data.drop_s
    return least + suffix_bound_from(data, schedule.nodes, task_data.destination, end, node.next) < extra


@kernel
def improve_candidate(
    schedule: Schedule, task: int, vehicles: Indices, candidate: InsertionCandidate, rng: Rng, blink: float
) -> None:
    task_data = schedule.data.tasks[task]
    for vehicle in vehicles:
        after = head_of(schedule, vehicle)
        while after != NONE:
            node = schedule.nodes[after]
            if task_data.delay_price * (node.time - task_data.latest) - node.suffix_cost >= max(
                0.0, candidate.extra
            ):
                break
            if _could_undercut(schedule, task_data, node, candidate.extra) and uniform(rng) >= blink:
                try_after(schedule, task, after, candidate)
            after = node.next


@kernel
def insert(schedule: Schedule, task: int, candidate: InsertionCandidate) -> None:
    nodes = schedule.nodes
    before, node = nodes[candidate.after], nodes[task]
    touch(schedule, before.vehicle)
    link(nodes, task, before.next)
    link(nodes, candidate.after, task)
    before.energy_station, node.energy_station, node.level = (
        candidate.station_before,
        candidate.station_after,
        0.0,
    )
    schedule.counts.unserved -= 1
    refresh(schedule, before.vehicle)
    retime_queues(schedule)


@kernel
def _insert_cheapest(search: Search, task: int, blink: float) -> None:
    """Looks beyond the focus only if nothing in it will do."""
    candidate = search.candidates[0, 0]
    candidate.extra = math.inf
    former = search.schedule.nodes[task].previous
    if former != NONE and search.schedule.nodes[former].vehicle != NONE and uniform(search.rng) >= blink:
        try_after(search.schedule, task, former, candidate)  # a good first offer rules out most others unseen
    improve_candidate(search.schedule, task, search.focus, candidate, search.rng, blink)
    if candidate.extra == math.inf:
        improve_candidate(search.schedule, task, search.fleet, candidate, search.rng, 0.0)
    if candidate.extra < math.inf:
        insert(search.schedule, task, candidate)


@kernel
def sequential_insertion(search: Search) -> None:
    """In order of time, against it, or shuffled."""
    schedule, count = search.schedule, search.schedule.counts.removed
    direction = below(search.rng, 3) - 1
    for position in range(count):
        task = schedule.removed[position]
        set_rank(
            search.ranking,
            position,
            direction * schedule.data.tasks[task].latest + uniform(search.rng),
            task,
        )
    sort(search.ranking, count)
    schedule.counts.removed = 0
    for position in range(count):
        _insert_cheapest(search, search.ranking[position].item, search.settings.blink)


@inlined
def _two_cheapest(search: Search, position: int) -> tuple[int, float, float]:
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
def greedy_or_regret_insertion(search: Search, by_regret: bool) -> None:
    """The cheapest task first, or the one that loses most in its second-best route."""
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
