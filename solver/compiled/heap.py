"""A binary heap on a table of keys and items. Of equal keys, the lower item comes first."""

from solver.compiled.jit import inlined
from solver.compiled.sorting import Ranked, set_rank
from solver.compiled.tables import Table


@inlined
def _precedes(key: float, item: int, other: Ranked) -> bool:
    return (key < other.key) | ((key == other.key) & (item < other.item))  # with no branch to mispredict


@inlined
def heap_push(heap: Table[Ranked], size: int, key: float, item: int) -> None:
    """Adds an item to a heap that has `size` of them."""
    hole = size
    while hole > 0 and _precedes(key, item, heap[(hole - 1) >> 1]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    set_rank(heap, hole, key, item)


@inlined
def heap_pop(heap: Table[Ranked], size: int) -> int:
    """Takes the first item off a heap that has `size` of them."""
    top, size, hole, child = heap[0].item, size - 1, 0, 1
    while child < size:
        child += _precedes(heap[child + 1].key, heap[child + 1].item, heap[child])
        if child == size:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap_push(heap, hole, heap[size].key, heap[size].item)
    return top
