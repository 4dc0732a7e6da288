"""What the destroy operators share: how many tasks to remove, and a biased pick from a ranking."""

from solver.alns.solution.schedule import remove
from solver.alns.workspace import Search
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import below, uniform
from solver.compiled.sorting import sort

GREED = 4  # the power that bends a random pick towards the top of a ranking


@inlined
def removal_size(search: Search) -> int:
    return 1 + below(search.rng, search.settings.most_removed)


@kernel
def remove_from_top(search: Search, count: int) -> None:
    """Sorts the first `count` tasks of the ranking, and removes some, favouring the lowest keys."""
    ranking = search.ranking
    sort(ranking, count)
    for taken in range(min(count, removal_size(search))):
        pick = taken + int(uniform(search.rng) ** GREED * (count - taken))
        remove(search.schedule, ranking[pick].item)
        for position in range(pick, taken, -1):
            ranking[position] = ranking[position - 1]
