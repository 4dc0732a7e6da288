"""Worst removal, from the paper."""

from solver.alns.destroy.selection import remove_from_top
from solver.alns.solution.delta_evaluation import route_cost
from solver.alns.solution.route_evaluation import RequestedRecharge
from solver.alns.solution.schedule import Schedule, state_after
from solver.alns.workspace import Search, list_tasks
from solver.compiled.jit import inlined, kernel


@inlined
def _saving(schedule: Schedule, task: int) -> float:
    """How much cheaper the task's route would be without it."""
    node = schedule.nodes[task]
    before, total = schedule.nodes[node.previous], node.cost + node.suffix_cost
    requested = RequestedRecharge(before.station, before.level)
    without = route_cost(
        schedule.data, schedule.queues, schedule.nodes, state_after(before), requested, node.next, total
    )
    return max(0.0, total - without)


@kernel
def worst_removal(search: Search) -> None:
    """Removes tasks, favouring those that cost their routes most."""
    count = list_tasks(search)
    for position in range(count):
        search.ranking[position].key = -_saving(search.schedule, search.ranking[position].item)
    remove_from_top(search, count)
