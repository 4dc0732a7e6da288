"""The loop of the adaptive large neighbourhood search."""

import math
from enum import IntEnum

from solver.alns.destroy.selection import (
    remove_random,
    remove_related,
    remove_strings_near,
    remove_waiting,
    remove_worst,
)
from solver.alns.local_search.cyclic_exchange import cyclic_exchange
from solver.alns.local_search.or_opt import or_opt
from solver.alns.local_search.swap_tails import swap_tails
from solver.alns.recombination.route_pool import store
from solver.alns.repair.positions import greedy_or_regret_insertion, sequential_insertion
from solver.alns.repair.recharge_stops import shake_stop, tidy_stops
from solver.alns.solution.problem_data import EPSILON
from solver.alns.solution.schedule import (
    head_of,
    link,
    log_node,
    mark_removed,
    refresh_touched,
    retime_queues,
    touch,
)
from solver.alns.solution.undo_log import commit, extra_cost, undo
from solver.alns.workspace import OperatorStats, Search, pick_task, refocus
from solver.compiled.jit import entry_point, inlined, kernel
from solver.compiled.references import by_reference
from solver.compiled.rng import Rng, below, uniform
from solver.compiled.tables import NONE, Indices, Table

NEW_BEST, IMPROVED, ACCEPTED = 6.0, 3.0, 1.0  # the paper's scores
SEGMENT = 100  # iterations between updates of the weights
FOCUS_SPAN = 20  # iterations between changes of focus
LEAST_WEIGHT = 0.05
POOLED_WITHIN = 5.0  # temperatures above the current cost
RETRIES = 2  # the most unserved tasks that join a repair


class Move(IntEnum):
    RANDOM = 0
    WORST = 1
    WAITING = 2
    RELATED = 3
    STRINGS = 4
    REORDER = 5
    STOP = 6
    REMATCH = 7
    CHAIN = 8


class Repair(IntEnum):
    GREEDY = 0
    REGRET = 1
    IN_TURN = 2


@kernel
def roulette_select(wheel: Table[OperatorStats], rng: Rng) -> int:
    chosen, total = 0, 0.0
    for index in range(len(wheel)):
        width = wheel[index].share * wheel[index].weight
        total += width
        if uniform(rng) * total < width:
            chosen = index
    return chosen


@kernel
def update_weights(wheel: Table[OperatorStats], reaction: float) -> None:
    for index in range(len(wheel)):
        operator = wheel[index]
        if operator.uses > 0:
            operator.weight += reaction * (
                max(LEAST_WEIGHT, operator.score / operator.uses) - operator.weight
            )
        operator.score, operator.uses = 0.0, 0


@inlined
def _make_move(search: Search, move: int) -> None:
    if move == Move.RANDOM:
        remove_random(search)
    elif move == Move.WORST:
        remove_worst(search)
    elif move == Move.WAITING:
        remove_waiting(search)
    elif move == Move.RELATED:
        remove_related(search)
    elif move == Move.STRINGS:
        remove_strings_near(search, pick_task(search))
    elif move == Move.REORDER:
        or_opt(search)
    elif move == Move.STOP:
        remove_strings_near(search, shake_stop(search))
    elif move == Move.CHAIN:
        cyclic_exchange(search)
    else:
        swap_tails(search)
    if search.schedule.counts.removed > 0:
        refresh_touched(search.schedule)
    retime_queues(search.schedule)


@inlined
def _retry_unserved(search: Search) -> None:
    """Pools a few tasks that no route held before this move."""
    schedule, tasks = search.schedule, len(search.schedule.data.tasks)
    wanted = min(below(search.rng, RETRIES + 1), schedule.counts.unserved)
    task = below(search.rng, tasks)
    while schedule.counts.removed < wanted:
        if schedule.nodes[task].vehicle == NONE:
            log_node(schedule, task)
            mark_removed(schedule, task)
        task = (task + 1) % tasks


@kernel
def _repair(search: Search, repair: int) -> None:
    schedule = search.schedule
    if repair == Repair.IN_TURN:
        sequential_insertion(search)
    else:
        greedy_or_regret_insertion(search, repair == Repair.REGRET)
    if search.settings.tidy_stops:
        for entry in range(schedule.counts.touched):
            tidy_stops(schedule, schedule.undo_log.vehicles[entry])


@kernel
def _save_if_best(search: Search) -> bool:
    schedule, stats, cost = search.schedule, search.stats, 0.0
    for vehicle in range(len(schedule.routes)):
        cost += schedule.routes[vehicle].cost
    stats.cost = cost
    if (schedule.counts.unserved, cost) >= (stats.best_unserved, stats.best_cost - EPSILON):
        return False
    stats.best_unserved, stats.best_cost, stats.since_best = schedule.counts.unserved, cost, 0
    for vehicle in range(len(schedule.routes)):
        at = head_of(schedule, vehicle) if schedule.routes[vehicle].unsaved else NONE
        schedule.routes[vehicle].unsaved = False
        while at != NONE:
            search.best[at] = schedule.nodes[at]
            at = schedule.nodes[at].next
    return True


@kernel
def accept(search: Search) -> float:
    """Keeps or undoes the move in hand, and returns its score. Serving more tasks beats any cost."""
    schedule = search.schedule
    settled = retime_queues(schedule)
    change = (schedule.counts.unserved - schedule.counts.unserved_before, extra_cost(schedule))
    if len(search.route_pool.entries) > 0 and change < (0, POOLED_WITHIN * search.settings.temperature):
        for entry in range(schedule.counts.touched):
            store(
                search.route_pool, schedule, schedule.undo_log.vehicles[entry], search.stats.cost + change[1]
            )
    if not settled or change > (0, -search.settings.temperature * math.log(1.0 - uniform(search.rng))):
        undo(schedule)
        return 0.0
    commit(schedule)
    search.stats.cost += change[1]
    if change >= (0, -EPSILON):
        return ACCEPTED if change[1] > EPSILON else 0.0
    return NEW_BEST if _save_if_best(search) else IMPROVED


@entry_point
def iterate(search: Search, iterations: int) -> None:
    search = by_reference(search)
    stats, rng = search.stats, search.rng
    for _ in range(iterations):
        if stats.iterations % FOCUS_SPAN == 0:
            refocus(search, below(rng, len(search.schedule.data.tasks)))
        stats.iterations += 1
        stats.since_best += 1
        move, repair = roulette_select(search.moves, rng), roulette_select(search.repairs, rng)
        _retry_unserved(search)
        _make_move(search, move)
        repaired = search.schedule.counts.removed > 0
        _repair(search, repair)
        score = accept(search)
        search.moves[move].score += score
        search.moves[move].uses += 1
        search.repairs[repair].score += score * repaired
        search.repairs[repair].uses += repaired
        if stats.iterations % SEGMENT == 0:
            update_weights(search.moves, search.settings.reaction)
            update_weights(search.repairs, search.settings.reaction)


@entry_point
def load_routes(search: Search) -> None:
    """Builds the schedule from the links and stops in its nodes, without the tasks that break a rule."""
    search = by_reference(search)
    schedule, nodes = search.schedule, search.schedule.nodes
    schedule.counts.unserved = len(schedule.data.tasks)
    for task in range(len(schedule.data.tasks)):
        nodes[task].vehicle = nodes[task].previous = NONE
    for vehicle in search.fleet:
        touch(schedule, vehicle)
        at = head_of(schedule, vehicle)
        while nodes[at].next != NONE:
            link(nodes, at, nodes[at].next)
            at = nodes[at].next
            schedule.counts.unserved -= 1
    refresh_touched(schedule)
    retime_queues(schedule)
    commit(schedule)


@entry_point
def insert_unserved(search: Search, tasks: Indices, repair: int) -> None:
    """Inserts unserved tasks, a poolful at once, and tidies the stops of every route in focus."""
    search = by_reference(search)
    schedule = search.schedule
    for task in tasks:
        mark_removed(schedule, task)
        if schedule.counts.removed == len(search.candidates):
            _repair(search, repair)
            commit(schedule)
    for vehicle in search.focus:
        touch(schedule, vehicle)
    _repair(search, repair)
    commit(schedule)
    _save_if_best(search)
    if len(search.route_pool.entries) > 0:
        for vehicle in search.fleet:
            store(search.route_pool, schedule, vehicle, search.stats.cost)
