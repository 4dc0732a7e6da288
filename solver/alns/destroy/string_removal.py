"""String removal: takes consecutive tasks out of neighbouring routes."""

from solver.alns.destroy.selection import removal_size
from solver.alns.solution.schedule import remove, start_node
from solver.alns.workspace import Search, node_at, pick_task, rank_routes, time_of
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import below
from solver.compiled.sorting import sort
from solver.compiled.tables import NONE


@kernel
def _remove_string(search: Search, vehicle: int, time: float, length: int) -> None:
    """Takes out consecutive tasks of a route around a time."""
    schedule = search.schedule
    nodes, head = schedule.nodes, start_node(schedule, vehicle)
    before = node_at(schedule, vehicle, time)
    for _ in range(below(search.rng, length + 1)):
        if before != head:
            before = nodes[before].previous
    for _ in range(length):
        if nodes[before].next != NONE:
            remove(schedule, nodes[before].next)


@kernel
def remove_strings_near(search: Search, task: int) -> None:
    """Removes a string from each of the routes that pass nearest to a task, at about its time."""
    time, wanted = time_of(search.schedule, task), removal_size(search)
    removed = search.schedule.counts.removed
    rank_routes(search, search.focus, task, 1.0)
    sort(search.ranking, len(search.focus))
    longest = max(1 + below(search.rng, 4), 2 * wanted // len(search.focus))
    for position in range(len(search.focus)):
        left = wanted + removed - search.schedule.counts.removed
        if left > 0:
            _remove_string(
                search, search.ranking[position].item, time, min(left, 1 + below(search.rng, longest))
            )


@inlined
def string_removal(search: Search) -> None:
    """Removes strings near a random task."""
    remove_strings_near(search, pick_task(search))
