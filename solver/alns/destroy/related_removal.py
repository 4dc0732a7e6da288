"""Related (Shaw) removal, from the paper."""

from solver.alns.destroy.selection import remove_from_top
from solver.alns.solution.problem_data import ProblemData, TaskData
from solver.alns.workspace import Search, list_tasks, pick_task
from solver.compiled.jit import inlined, kernel

PLACE_WEIGHT, TIME_WEIGHT, LOAD_WEIGHT = 9.0, 3.0, 9.0  # the paper's


@inlined
def _differences(data: ProblemData, one: TaskData, other: TaskData) -> tuple[float, float, float]:
    apart = (
        data.legs[one.origin, other.origin].seconds + data.legs[one.destination, other.destination].seconds
    )
    return apart, abs(one.earliest - other.earliest), abs(one.weight_kg - other.weight_kg)


@kernel
def related_removal(search: Search) -> None:
    """Removes tasks that resemble a random one in place, time and weight.

    Each difference counts as a share of the largest of its kind.
    """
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
    remove_from_top(search, count)
