"""Sorting and selection in place, on a table of keys and items."""

from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import Table


class Ranked:
    """A row of a ranking: an item, such as a task or a vehicle, and the key to sort it by."""

    key: float
    item: int


@inlined
def set_rank(ranking: Table[Ranked], position: int, key: float, item: int) -> None:
    ranking[position].key, ranking[position].item = key, item


@kernel
def sort(ranking: Table[Ranked], count: int) -> None:
    """Shell sort, lowest key first. NumPy's sorts allocate, and take seconds to compile."""
    gap = count
    while gap > 1:
        gap = (gap + 1) // 4 | 1
        for end in range(gap, count):
            key, item, position = ranking[end].key, ranking[end].item, end
            while position >= gap and ranking[position - gap].key > key:
                ranking[position] = ranking[position - gap]
                position -= gap
            set_rank(ranking, position, key, item)


@kernel
def select(ranking: Table[Ranked], count: int, wanted: int) -> None:
    """Brings the lowest keys to the front, in any order, by Hoare's partitioning."""
    first, last = 0, count - 1
    while first < wanted <= last:
        pivot, low, high = ranking[(first + last) // 2].key, first, last
        while low <= high:
            while ranking[low].key < pivot:
                low += 1
            while ranking[high].key > pivot:
                high -= 1
            if low <= high:
                key, item = ranking[low].key, ranking[low].item
                ranking[low] = ranking[high]
                set_rank(ranking, high, key, item)
                low, high = low + 1, high - 1
        first, last = (first, high) if wanted <= high else (low, last)
