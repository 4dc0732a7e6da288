"""What the repair operators share: finding a task's cheapest position, and inserting it there."""

import math

from solver.alns.solution.delta_evaluation import join, may_recharge, suffix_bound_from
from solver.alns.solution.problem_data import TaskData
from solver.alns.solution.route_evaluation import ANY, RequestedRecharge, extend
from solver.alns.solution.schedule import (
    Node,
    Schedule,
    link,
    refresh,
    retime_queues,
    start_node,
    state_after,
    touch,
)
from solver.alns.workspace import InsertionCandidate, Search
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import Rng, uniform
from solver.compiled.tables import NONE, Indices


@kernel
def try_after(schedule: Schedule, task: int, after: int, candidate: InsertionCandidate) -> None:
    """Updates the candidate if the task is cheaper after this node, with or without a recharge beside it."""
    data, node = schedule.data, schedule.nodes[after]
    state, total = state_after(node), node.cost + node.suffix_cost
    task_data = data.tasks[task]
    has_time = (
        task_data.delay_price * (node.time + data.vehicles[node.vehicle].least_recharge_s - task_data.latest)
        < node.suffix_cost + candidate.extra
    )
    for choice in range(2 if has_time and may_recharge(data, state, task) else 1):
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
    """Whether a position could cost less than `extra`, by a quick bound that rules out most."""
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
    """Tries every position in the vehicles' routes, skipping each with the probability `blink`."""
    task_data = schedule.data.tasks[task]
    for vehicle in vehicles:
        after = start_node(schedule, vehicle)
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
    before.station, node.station, node.level = candidate.station_before, candidate.station_after, 0.0
    schedule.counts.unserved -= 1
    refresh(schedule, before.vehicle)
    retime_queues(schedule)


@kernel
def insert_cheapest(search: Search, task: int, blink: float) -> None:
    """Inserts a task at its cheapest position. It looks beyond the focus only if no route in focus fits."""
    candidate = search.candidates[0, 0]
    candidate.extra = math.inf
    former = search.schedule.nodes[task].previous
    if former != NONE and search.schedule.nodes[former].vehicle != NONE and uniform(search.rng) >= blink:
        # Its former place is a good first candidate, which lets the bounds prune most others.
        try_after(search.schedule, task, former, candidate)
    improve_candidate(search.schedule, task, search.focus, candidate, search.rng, blink)
    if candidate.extra == math.inf:
        improve_candidate(search.schedule, task, search.fleet, candidate, search.rng, 0.0)
    if candidate.extra < math.inf:
        insert(search.schedule, task, candidate)
