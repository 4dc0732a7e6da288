"""Moves that take tasks out: the paper's four, and strings of neighbouring routes."""

from solver.alns.solution.delta_evaluation import route_cost
from solver.alns.solution.problem_data import ProblemData, TaskData
from solver.alns.solution.route_evaluation import RequestedRecharge
from solver.alns.solution.schedule import Schedule, head_of, remove, state_after
from solver.alns.workspace import Search, list_tasks, node_at, pick_task, rank_routes, time_of
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import below, sort, uniform
from solver.compiled.tables import NONE

GREED = 4  # the power that bends a random pick towards the top of a ranking
PLACE_WEIGHT, TIME_WEIGHT, LOAD_WEIGHT = 9.0, 3.0, 9.0


@inlined
def how_many(search: Search) -> int:
    return 1 + below(search.rng, search.settings.most_removed)


@kernel
def _remove_from_top(search: Search, count: int) -> None:
    ranking = search.ranking
    sort(ranking, count)
    for taken in range(min(count, how_many(search))):
        pick = taken + int(uniform(search.rng) ** GREED * (count - taken))
        remove(search.schedule, ranking[pick].item)
        for position in range(pick, taken, -1):
            ranking[position] = ranking[position - 1]


@kernel
def remove_random(search: Search) -> None:
    count = list_tasks(search)
    for left in range(count, max(0, count - how_many(search)), -1):
        pick = below(search.rng, left)
        remove(search.schedule, search.ranking[pick].item)
        search.ranking[pick] = search.ranking[left - 1]


@inlined
def _saving(schedule: Schedule, task: int) -> float:
    node = schedule.nodes[task]
    before, total = schedule.nodes[node.previous], node.cost + node.suffix_cost
    requested = RequestedRecharge(before.energy_station, before.level)
    without = route_cost(
        schedule.data, schedule.queues, schedule.nodes, state_after(before), requested, node.next, total
    )
    return max(0.0, total - without)


@kernel
def remove_worst(search: Search) -> None:
    count = list_tasks(search)
    for position in range(count):
        search.ranking[position].key = -_saving(search.schedule, search.ranking[position].item)
    _remove_from_top(search, count)


@kernel
def remove_waiting(search: Search) -> None:
    data, nodes, count = search.schedule.data, search.schedule.nodes, list_tasks(search)
    for position in range(count):
        task = search.ranking[position].item
        before = nodes[nodes[task].previous]
        arrival = before.time + data.legs[before.place, data.tasks[task].origin].seconds
        search.ranking[position].key = arrival - nodes[task].start
    _remove_from_top(search, count)


@inlined
def _differences(data: ProblemData, one: TaskData, other: TaskData) -> tuple[float, float, float]:
    apart = (
        data.legs[one.origin, other.origin].seconds + data.legs[one.destination, other.destination].seconds
    )
    return apart, abs(one.earliest - other.earliest), abs(one.weight_kg - other.weight_kg)


@kernel
def remove_related(search: Search) -> None:
    """Shaw's removal. Each difference counts as a share of the largest of its kind."""
    data = search.schedule.data
    seed, count = data.tasks[pick_task(search)], list_tasks(search)
    most_apart = most_time = most_load = 1.0
    for position in range(count):
        apart, time, load = _differences(data, seed, data.tasks[search.ranking[position].item])
        most_apart, most_time, most_load = max(most_apart, apart), max(most_time, time), max(most_load, load)
    for position in range(count):
        apart, time, load = _differences(data, seed, data.tasks[search.ranking[position].item])
        search.ranking[position].key = (
            PLACE_WEIGHT * apart / most_apart
            + TIME_WEIGHT * time / most_time
            + LOAD_WEIGHT * load / most_load
        )
    _remove_from_top(search, count)


@kernel
def remove_string(search: Search, vehicle: int, time: float, length: int) -> None:
    """Takes out consecutive tasks of a route around a time."""
    schedule = search.schedule
    nodes, head = schedule.nodes, head_of(schedule, vehicle)
    before = node_at(schedule, vehicle, time)
    for _ in range(below(search.rng, length + 1)):
        if before != head:
            before = nodes[before].previous
    for _ in range(length):
        if nodes[before].next != NONE:
            remove(schedule, nodes[before].next)


@kernel
def remove_strings_near(search: Search, task: int) -> None:
    time, wanted = time_of(search.schedule, task), how_many(search)
    removed = search.schedule.counts.removed
    rank_routes(search, search.focus, task, 1.0)
    sort(search.ranking, len(search.focus))
    longest = max(1 + below(search.rng, 4), 2 * wanted // len(search.focus))
    for position in range(len(search.focus)):
        left = wanted + removed - search.schedule.counts.removed
        if left > 0:
            remove_string(
                search, search.ranking[position].item, time, min(left, 1 + below(search.rng, longest))
            )
