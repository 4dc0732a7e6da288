"""Random removal, from the paper."""

from solver.alns.destroy.selection import removal_size
from solver.alns.solution.schedule import remove
from solver.alns.workspace import Search, list_tasks
from solver.compiled.jit import kernel
from solver.compiled.rng import below


@kernel
def random_removal(search: Search) -> None:
    """Removes random tasks from the routes in focus."""
    count = list_tasks(search)
    for left in range(count, max(0, count - removal_size(search)), -1):
        pick = below(search.rng, left)
        remove(search.schedule, search.ranking[pick].item)
        search.ranking[pick] = search.ranking[left - 1]
