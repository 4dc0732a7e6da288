"""Moves aimed at swaps and charges."""

from solver.alns.solution.delta_evaluation import can_choose_to_stop, route_cost
from solver.alns.solution.problem_data import EPSILON
from solver.alns.solution.route_evaluation import ANY, RequestedRecharge
from solver.alns.solution.schedule import Schedule, head_of, refresh, retime_queues, state_after, touch
from solver.alns.workspace import Search, pick_task
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import below, uniform
from solver.compiled.tables import NONE


@inlined
def _best_change(schedule: Schedule, vehicle: int) -> tuple[int, int]:
    """The node after which adding or dropping a stop saves most, and the refuge to wish for there."""
    data, nodes, at = schedule.data, schedule.nodes, head_of(schedule, vehicle)
    best, best_station, lowest = NONE, NONE, nodes[at].suffix_cost - EPSILON
    while at != NONE and nodes[at].suffix_cost > nodes[at].suffix_lower_bound + EPSILON:
        node = nodes[at]
        state = state_after(node)
        if node.energy_station != NONE or can_choose_to_stop(data, state, node.next):
            energy_station = ANY if node.energy_station == NONE else NONE
            cost = route_cost(
                data, schedule.queues, nodes, state, RequestedRecharge(energy_station, 0.0), node.next, lowest
            )
            if cost < lowest:
                best, best_station, lowest = at, energy_station, cost
        at = node.next
    return best, best_station


@kernel
def tidy_stops(schedule: Schedule, vehicle: int) -> None:
    """Adds and drops a route's stops, one at a time, while that pays."""
    for _ in range(schedule.routes[vehicle].stops + 2):
        at, energy_station = _best_change(schedule, vehicle)
        if at == NONE:
            return
        touch(schedule, vehicle)
        schedule.nodes[at].energy_station, schedule.nodes[at].level = energy_station, 0.0
        refresh(schedule, vehicle)
        retime_queues(schedule)


@inlined
def _pick_stop(search: Search) -> int:
    """A node in focus after which the vehicle stops, or is free to."""
    schedule, chosen, total = search.schedule, NONE, 0.0
    for vehicle in search.focus:
        at = head_of(schedule, vehicle)
        while at != NONE:
            node = schedule.nodes[at]
            if node.energy_station != NONE or can_choose_to_stop(schedule.data, state_after(node), node.next):
                weight = 1.0 if node.energy_station == NONE else 4.0
                total += weight
                if uniform(search.rng) * total < weight:
                    chosen = at
            at = node.next
    return chosen


@kernel
def shake_stop(search: Search) -> int:
    """Adds, drops or alters a stop, and returns a task near it for the caller to ruin around."""
    schedule, rng, at = search.schedule, search.rng, _pick_stop(search)
    if at == NONE:
        return pick_task(search)
    node = schedule.nodes[at]
    touch(schedule, node.vehicle)
    if node.energy_station == NONE:
        node.energy_station, node.recharged_soc = ANY, node.soc
    else:
        node.energy_station = NONE if uniform(rng) < 0.5 else below(rng, len(schedule.data.energy_stations))
    node.level = node.recharged_soc + (uniform(rng) - 0.3) * uniform(rng)
    refresh(schedule, node.vehicle)
    if node.next != NONE and (node.previous == NONE or uniform(rng) < 0.5):
        return node.next
    return pick_task(search) if node.previous == NONE else at
