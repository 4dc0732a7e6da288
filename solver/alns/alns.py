"""The loop of the adaptive large neighbourhood search: select, destroy, repair, accept, adapt."""

import math

from solver.alns.operators import MOVES, REPAIRS
from solver.alns.repair.recharge_stops import improve_recharges
from solver.alns.solution.problem_data import EPSILON
from solver.alns.solution.route_pool import store
from solver.alns.solution.schedule import (
    link,
    log_node,
    mark_removed,
    refresh_touched,
    retime_queues,
    start_node,
    touch,
)
from solver.alns.solution.undo_log import commit, extra_cost, undo
from solver.alns.workspace import OperatorStats, Search, refocus
from solver.compiled.jit import by_reference, entry_point, inlined, kernel
from solver.compiled.rng import Rng, below, uniform
from solver.compiled.switch import switch
from solver.compiled.tables import NONE, Indices, Table

NEW_BEST, IMPROVED, ACCEPTED = 6.0, 3.0, 1.0  # the paper's scores
SEGMENT = 100  # iterations between updates of the weights
FOCUS_SPAN = 20  # iterations between changes of focus
LEAST_WEIGHT = 0.05
POOLED_WITHIN = 5.0  # a move's routes join the route pool if it costs under this many temperatures
RETRIES = 2  # the most unserved tasks that join a repair

_call_move = switch([operator.kernel for operator in MOVES])
_call_repair = switch([operator.kernel for operator in REPAIRS])


@kernel
def roulette_select(wheel: Table[OperatorStats], rng: Rng) -> int:
    """Draws an operator, with a probability in proportion to its share times its weight."""
    chosen, total = 0, 0.0
    for index in range(len(wheel)):
        width = wheel[index].share * wheel[index].weight
        total += width
        if uniform(rng) * total < width:
            chosen = index
    return chosen


@kernel
def update_weights(wheel: Table[OperatorStats], reaction: float) -> None:
    """Moves each weight toward the operator's mean score in the last segment."""
    for index in range(len(wheel)):
        operator = wheel[index]
        if operator.uses > 0:
            operator.weight += reaction * (
                max(LEAST_WEIGHT, operator.score / operator.uses) - operator.weight
            )
        operator.score, operator.uses = 0.0, 0


@inlined
def _make_move(search: Search, move: int) -> None:
    _call_move(move, search)
    if search.schedule.counts.removed > 0:
        refresh_touched(search.schedule)
    retime_queues(search.schedule)


@inlined
def _retry_unserved(search: Search) -> None:
    """Adds a few unserved tasks to the removed ones, so that the repair tries them again."""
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
    _call_repair(repair, search)
    if search.settings.improve_recharges:
        for entry in range(schedule.counts.touched):
            improve_recharges(schedule, schedule.undo_log.vehicles[entry])


@kernel
def _save_if_best(search: Search) -> bool:
    """Copies the schedule to `search.best` if it is the best so far, and says whether it is."""
    schedule, stats, cost = search.schedule, search.stats, 0.0
    for vehicle in range(len(schedule.routes)):
        cost += schedule.routes[vehicle].cost
    stats.cost = cost
    if (schedule.counts.unserved, cost) >= (stats.best_unserved, stats.best_cost - EPSILON):
        return False
    stats.best_unserved, stats.best_cost, stats.since_best = schedule.counts.unserved, cost, 0
    for vehicle in range(len(schedule.routes)):
        at = start_node(schedule, vehicle) if schedule.routes[vehicle].unsaved else NONE
        schedule.routes[vehicle].unsaved = False
        while at != NONE:
            search.best[at] = schedule.nodes[at]
            at = schedule.nodes[at].next
    return True


@kernel
def accept(search: Search) -> float:
    """Keeps or undoes the current move by simulated annealing, and returns its score.

    Serving more tasks beats any cost.
    """
    schedule = search.schedule
    settled = retime_queues(schedule)
    change = (schedule.counts.unserved - schedule.counts.unserved_before, extra_cost(schedule))
    if len(search.route_pool.entries) > 0 and change < (0, POOLED_WITHIN * search.settings.temperature):
        for entry in range(schedule.counts.touched):
            vehicle = schedule.undo_log.vehicles[entry]
            store(search.route_pool, schedule, vehicle, search.stats.cost + change[1])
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
    """Runs some iterations at the temperature in `search.settings`."""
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
    """Builds the schedule from the links and recharges in its nodes, without the tasks that break a rule."""
    search = by_reference(search)
    schedule, nodes = search.schedule, search.schedule.nodes
    schedule.counts.unserved = len(schedule.data.tasks)
    for task in range(len(schedule.data.tasks)):
        nodes[task].vehicle = nodes[task].previous = NONE
    for vehicle in search.fleet:
        touch(schedule, vehicle)
        at = start_node(schedule, vehicle)
        while nodes[at].next != NONE:
            link(nodes, at, nodes[at].next)
            at = nodes[at].next
            schedule.counts.unserved -= 1
    refresh_touched(schedule)
    retime_queues(schedule)
    commit(schedule)


@entry_point
def insert_unserved(search: Search, tasks: Indices, repair: int) -> None:
    """Inserts unserved tasks in batches, and improves the recharges of every route in focus."""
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
