"""Removal of the tasks that vehicles wait longest for, from the paper."""

from solver.alns.destroy.selection import remove_from_top
from solver.alns.workspace import Search, list_tasks
from solver.compiled.jit import kernel


@kernel
def waiting_removal(search: Search) -> None:
    """Removes tasks, favouring those with the longest wait between arrival and start."""
    data, nodes, count = search.schedule.data, search.schedule.nodes, list_tasks(search)
    for position in range(count):
        task = search.ranking[position].item
        before = nodes[nodes[task].previous]
        arrival = before.time + data.legs[before.place, data.tasks[task].origin].seconds
        search.ranking[position].key = arrival - nodes[task].start
    remove_from_top(search, count)
