"""Sequential insertion: each removed task in turn goes to its cheapest position."""

import math

from solver.alns.repair.positions import improve_candidate, insert, try_after
from solver.alns.workspace import Search
from solver.compiled.jit import kernel
from solver.compiled.rng import below, uniform
from solver.compiled.sorting import set_rank, sort
from solver.compiled.tables import NONE


@kernel
def _insert_cheapest(search: Search, task: int, blink: float) -> None:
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
        _insert_cheapest(search, search.ranking[position].item, search.settings.blink)
