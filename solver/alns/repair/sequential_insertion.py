"""Sequential insertion: each removed task in turn goes to its cheapest position."""

from solver.alns.repair.positions import insert_cheapest
from solver.alns.workspace import Search
from solver.compiled.jit import kernel
from solver.compiled.rng import below, uniform
from solver.compiled.sorting import set_rank, sort


@kernel
def sequential_insertion(search: Search) -> None:
    """Inserts the tasks by rising deadline, by falling deadline or in random order."""
    schedule, count = search.schedule, search.schedule.counts.removed
    direction = below(search.rng, 3) - 1
    for position in range(count):
        task = schedule.removed[position]
        set_rank(
            search.ranking, position, direction * schedule.data.tasks[task].latest + uniform(search.rng), task
        )
    sort(search.ranking, count)
    schedule.counts.removed = 0
    for position in range(count):
        insert_cheapest(search, search.ranking[position].item, search.settings.blink)
