"""Seeded random numbers and rankings. Each search has its own dice, so threads cannot disturb each other."""

import numpy as np

from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import Table

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_WEAK_BITS = np.uint64(11)


class Rng:
    state: np.uint64


class Ranked:
    key: float
    item: int


@inlined
def uniform(rng: Rng) -> float:
    """From [0, 1): the top 53 bits of a linear congruential generator."""
    rng.state = rng.state * _MULTIPLIER + _INCREMENT
    return float(np.int64(rng.state >> _WEAK_BITS)) * 2.0**-53


@inlined
def below(rng: Rng, count: int) -> int:
    return int(uniform(rng) * count)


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
