"""Builds first routes by serial list scheduling, and keeps what it can of earlier ones.

A task is appended to a route only after the one before it at its crane, so the routes cannot deadlock.
"""

import math
from typing import NamedTuple

from solver.alns.solution.problem_data import leg_of, task_of
from solver.alns.solution.route_evaluation import RequestedRecharge, extend
from solver.alns.solution.task_evaluation import Extension, RouteState
from solver.alns.synchronised.evaluation import recall_cost
from solver.alns.synchronised.tables import LOADED, RECALLABLE, Evaluation, Link
from solver.compiled.jit import by_reference, entry_point, inlined, kernel
from solver.compiled.tables import NONE, Indices, Table

PENDING, PASSED_OVER, PLACED, LEFT_OUT = 0, 1, 2, 3


class Candidate:
    """A task during the construction. One that is PASSED_OVER is tried again when a vehicle comes free."""

    status: int
    vehicle: int  # whose earlier route has it, or NONE
    ready: float  # when its crane is ready for it; infinite until the task before it is placed


class Construction(NamedTuple):
    """The tables of one construction."""

    evaluation: Evaluation
    earlier: Table[Link]
    candidates: Table[Candidate]
    kept: Indices  # by vehicle, the last node of its earlier route that has been dealt with


@inlined
def _next_kept(construction: Construction, vehicle: int) -> int:
    """The first task of a vehicle's earlier route that has not been placed."""
    earlier, kept = construction.earlier, construction.kept
    task = earlier[kept[vehicle]].next
    while task != NONE and construction.candidates[task].status >= PLACED:
        kept[vehicle], task = task, earlier[task].next
    return int(task)


@inlined
def _lead_s(evaluation: Evaluation, task: int) -> float:
    """The time from the start of a task's pick-up to its turn."""
    task_data = evaluation.data.tasks[task]
    return task_data.pickup_s + task_data.loaded_s if evaluation.turns[task] & 1 else 0.0


@inlined
def _wanted_at(construction: Construction, task: int) -> float:
    evaluation = construction.evaluation
    return max(
        evaluation.data.tasks[task].earliest, construction.candidates[task].ready - _lead_s(evaluation, task)
    )


@kernel
def _choose(construction: Construction) -> int:
    """The task that is wanted first. One that would break the order of its earlier route comes last."""
    chosen, least = NONE, (1, math.inf)
    for task in range(len(construction.candidates)):
        candidate = construction.candidates[task]
        if candidate.status == PENDING and candidate.ready < math.inf:
            out_of_order = candidate.vehicle != NONE and _next_kept(construction, candidate.vehicle) != task
            key = (int(out_of_order), _wanted_at(construction, task))
            if key < least:
                chosen, least = task, key
    return chosen


@inlined
def _is_sent_for(evaluation: Evaluation, vehicle: int, task: int) -> bool:
    return (
        evaluation.progress[vehicle].node >= len(evaluation.turns)
        and evaluation.vehicles[vehicle].underway == task
    )


@kernel
def _append(construction: Construction, vehicle: int, task: int) -> tuple[Extension, float]:
    """A route with the task at its end, and about what that costs; infinity if it is not allowed."""
    evaluation = construction.evaluation
    at, task_data = evaluation.progress[vehicle], evaluation.data.tasks[task]
    link, sent = construction.earlier[at.node], _is_sent_for(evaluation, vehicle, task)
    request = RequestedRecharge(link.station if link.next == task else NONE, link.level)
    state = RouteState(vehicle, at.place, at.time, 1.0 if sent else at.soc, 0.0, 0.0, 0)
    step = extend(evaluation.data, evaluation.no_queues, state, request, task)
    if sent:
        return step, 0.0
    wanted_at = _wanted_at(construction, task)
    cost = step.state.cost + evaluation.handovers[evaluation.turns[task]].wait_price * max(
        0.0, step.start - wanted_at
    )
    cost += (
        evaluation.prices.vehicle_per_s * leg_of(evaluation.data, vehicle, at.place, task_data.origin).seconds
    )
    if at.node >= len(evaluation.turns):
        cost += recall_cost(evaluation, vehicle, task)
    return step, cost


@kernel
def _vehicle_for(construction: Construction, task: int) -> int:
    """The vehicle that had the task, if it can take it next, or else the cheapest."""
    own = construction.candidates[task].vehicle
    if (
        own != NONE
        and _next_kept(construction, own) == task
        and _append(construction, own, task)[1] < math.inf
    ):
        return own
    chosen, least = NONE, math.inf
    for vehicle in range(len(construction.evaluation.vehicles)):
        cost = _append(construction, vehicle, task)[1]
        if cost < least:
            chosen, least = vehicle, cost
    return chosen


@kernel
def _place(construction: Construction, vehicle: int, task: int) -> None:
    evaluation, candidates = construction.evaluation, construction.candidates
    at, task_data, turn = (
        evaluation.progress[vehicle],
        task_of(evaluation.data, vehicle, task),
        evaluation.turns[task],
    )
    step, sent = _append(construction, vehicle, task)[0], _is_sent_for(evaluation, vehicle, task)
    start, lead_s = max(step.start, _wanted_at(construction, task)), _lead_s(evaluation, task)
    busy_s, soc = task_data.pickup_s + task_data.loaded_s + task_data.drop_s, step.state.soc
    if sent:
        loaded = evaluation.vehicles[vehicle].stage == LOADED
        start = max(at.time - (busy_s - task_data.drop_s) * loaded, _wanted_at(construction, task))
        soc = at.soc - (0.0 if loaded else evaluation.data.vehicles[vehicle].drain * task_data.loaded_soc)
    link, earlier = evaluation.links[at.node], construction.earlier[at.node]
    link.next, link.station, link.level = (
        task,
        earlier.station if earlier.next == task else NONE,
        earlier.level,
    )
    at.node, at.place, at.time, at.soc = task, task_data.destination, start + busy_s, soc
    candidates[task].status = PLACED
    fixed = evaluation.handovers[turn]
    if fixed.after != NONE:
        cycle_s = max(fixed.seconds, evaluation.places[fixed.place].cycle_s)
        candidates[fixed.after >> 1].ready = start + lead_s + cycle_s
    if sent and evaluation.vehicles[vehicle].stage != RECALLABLE:
        for other in range(len(candidates)):
            if candidates[other].status == PASSED_OVER:
                candidates[other].status = PENDING


@entry_point
def construct(construction: Construction) -> None:
    """Writes routes into the evaluation's links. Tasks that are LEFT_OUT stay out, with those behind them."""
    construction = by_reference(construction)
    evaluation, candidates = construction.evaluation, construction.candidates
    for node in range(len(evaluation.links)):
        evaluation.links[node].next = evaluation.links[node].station = NONE
    for task in range(len(candidates)):
        fixed = evaluation.handovers[evaluation.turns[task]]
        first_at = max(evaluation.places[fixed.place].ready_at, fixed.due)
        candidates[task].vehicle, candidates[task].ready = (
            NONE,
            first_at if fixed.before == NONE else math.inf,
        )
    for vehicle in range(len(evaluation.vehicles)):
        start, at = evaluation.vehicles[vehicle], evaluation.progress[vehicle]
        at.node, at.place, at.time, at.soc = len(candidates) + vehicle, start.place, start.time, start.soc
        construction.kept[vehicle], task = at.node, construction.earlier[at.node].next
        while task != NONE:
            candidates[task].vehicle, task = vehicle, construction.earlier[task].next
    task = _choose(construction)
    while task != NONE:
        vehicle = _vehicle_for(construction, task)
        if vehicle == NONE:
            candidates[task].status = PASSED_OVER
        else:
            _place(construction, vehicle, task)
        task = _choose(construction)
    for vehicle in range(len(evaluation.vehicles)):
        last = evaluation.progress[vehicle].node
        if construction.earlier[last].next == NONE:
            evaluation.links[last].station = construction.earlier[last].station
