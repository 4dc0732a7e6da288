"""The loop of the adaptive large neighbourhood search."""

import math
from enum import IntEnum

from solver.kernels.archive import store
from solver.kernels.chains import shift_chain
from solver.kernels.chance import Dice, below, uniform
from solver.kernels.insertion import insert_by_urgency, insert_in_turn
from solver.kernels.jit import entry_point, inlined, kernel
from solver.kernels.journal import commit, extra_cost, undo
from solver.kernels.model import EPSILON
from solver.kernels.references import by_reference
from solver.kernels.removal import (
    remove_random,
    remove_related,
    remove_strings_near,
    remove_waiting,
    remove_worst,
)
from solver.kernels.reorder import swap_strings
from solver.kernels.schedule import (
    add_to_pool,
    head_of,
    link,
    refresh_touched,
    remember,
    settle,
    touch,
)
from solver.kernels.stops import shake_stop, tidy_stops
from solver.kernels.tables import NONE, Indices, Table
from solver.kernels.tails import rematch_tails
from solver.kernels.workspace import Operator, Search, pick_task, refocus

NEW_BEST, IMPROVED, ACCEPTED = 6.0, 3.0, 1.0  # the paper's scores
SEGMENT = 100  # iterations between updates of the weights
FOCUS_SPAN = 20  # iterations between changes of focus
LEAST_WEIGHT = 0.05
ARCHIVED_WITHIN = 5.0  # temperatures above the current cost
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
def _spin(wheel: Table[Operator], dice: Dice) -> int:
    chosen, total = 0, 0.0
    for index in range(len(wheel)):
        width = wheel[index].share * wheel[index].weight
        total += width
        if uniform(dice) * total < width:
            chosen = index
    return chosen


@kernel
def _adapt(wheel: Table[Operator], reaction: float) -> None:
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
        swap_strings(search)
    elif move == Move.STOP:
        remove_strings_near(search, shake_stop(search))
    elif move == Move.CHAIN:
        shift_chain(search)
    else:
        rematch_tails(search)
    if search.schedule.counts.pooled > 0:
        refresh_touched(search.schedule)
    settle(search.schedule)


@inlined
def _retry_unserved(search: Search) -> None:
    """Pools a few tasks that no route held before this move."""
    schedule, tasks = search.schedule, len(search.schedule.model.jobs)
    wanted = min(below(search.dice, RETRIES + 1), schedule.counts.unserved)
    task = below(search.dice, tasks)
    while schedule.counts.pooled < wanted:
        if schedule.nodes[task].vehicle == NONE:
            remember(schedule, task)
            add_to_pool(schedule, task)
        task = (task + 1) % tasks


@kernel
def _repair(search: Search, repair: int) -> None:
    schedule = search.schedule
    if repair == Repair.IN_TURN:
        insert_in_turn(search)
    else:
        insert_by_urgency(search, repair == Repair.REGRET)
    if search.settings.tidy_stops:
        for entry in range(schedule.counts.touched):
            tidy_stops(schedule, schedule.journal.vehicles[entry])


@kernel
def _save_if_best(search: Search) -> bool:
    schedule, tally, cost = search.schedule, search.tally, 0.0
    for vehicle in range(len(schedule.routes)):
        cost += schedule.routes[vehicle].cost
    tally.cost = cost
    if (schedule.counts.unserved, cost) >= (tally.best_unserved, tally.best_cost - EPSILON):
        return False
    tally.best_unserved, tally.best_cost, tally.since_best = schedule.counts.unserved, cost, 0
    for vehicle in range(len(schedule.routes)):
        at = head_of(schedule, vehicle) if schedule.routes[vehicle].unsaved else NONE
        schedule.routes[vehicle].unsaved = False
        while at != NONE:
            search.best[at] = schedule.nodes[at]
            at = schedule.nodes[at].next
    return True


@kernel
def _judge(search: Search) -> float:
    """Keeps or undoes the move in hand, and returns its score. Serving more tasks beats any cost."""
    schedule = search.schedule
    settled = settle(schedule)
    change = (schedule.counts.unserved - schedule.counts.unserved_before, extra_cost(schedule))
    if len(search.archive.entries) > 0 and change < (0, ARCHIVED_WITHIN * search.settings.temperature):
        for entry in range(schedule.counts.touched):
            store(search.archive, schedule, schedule.journal.vehicles[entry], search.tally.cost + change[1])
    if not settled or change > (0, -search.settings.temperature * math.log(1.0 - uniform(search.dice))):
        undo(schedule)
        return 0.0
    commit(schedule)
    search.tally.cost += change[1]
    if change >= (0, -EPSILON):
        return ACCEPTED if change[1] > EPSILON else 0.0
    return NEW_BEST if _save_if_best(search) else IMPROVED


@entry_point
def anneal(search: Search, iterations: int) -> None:
    search = by_reference(search)
    tally, dice = search.tally, search.dice
    for _ in range(iterations):
        if tally.iterations % FOCUS_SPAN == 0:
            refocus(search, below(dice, len(search.schedule.model.jobs)))
        tally.iterations += 1
        tally.since_best += 1
        move, repair = _spin(search.moves, dice), _spin(search.repairs, dice)
        _retry_unserved(search)
        _make_move(search, move)
        repaired = search.schedule.counts.pooled > 0
        _repair(search, repair)
        score = _judge(search)
        search.moves[move].score += score
        search.moves[move].uses += 1
        search.repairs[repair].score += score * repaired
        search.repairs[repair].uses += repaired
        if tally.iterations % SEGMENT == 0:
            _adapt(search.moves, search.settings.reaction)
            _adapt(search.repairs, search.settings.reaction)


@entry_point
def adopt(search: Search) -> None:
    """Makes a schedule of the nodes' `next`, `refuge` and `level`, without the tasks that break a rule."""
    search = by_reference(search)
    schedule, nodes = search.schedule, search.schedule.nodes
    schedule.counts.unserved = len(schedule.model.jobs)
    for task in range(len(schedule.model.jobs)):
        nodes[task].vehicle = nodes[task].previous = NONE
    for vehicle in search.fleet:
        touch(schedule, vehicle)
        at = head_of(schedule, vehicle)
        while nodes[at].next != NONE:
            link(nodes, at, nodes[at].next)
            at = nodes[at].next
            schedule.counts.unserved -= 1
    refresh_touched(schedule)
    settle(schedule)
    commit(schedule)


@entry_point
def complete(search: Search, tasks: Indices, repair: int) -> None:
    """Inserts unserved tasks, a poolful at once, and tidies the stops of every route in focus."""
    search = by_reference(search)
    schedule = search.schedule
    for task in tasks:
        add_to_pool(schedule, task)
        if schedule.counts.pooled == len(search.offers):
            _repair(search, repair)
            commit(schedule)
    for vehicle in search.focus:
        touch(schedule, vehicle)
    _repair(search, repair)
    commit(schedule)
    _save_if_best(search)
    if len(search.archive.entries) > 0:
        for vehicle in search.fleet:
            store(search.archive, schedule, vehicle, search.tally.cost)
