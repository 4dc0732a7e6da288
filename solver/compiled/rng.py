"""Seeded random numbers. Each search has its own generator, so threads cannot disturb each other."""

import numpy as np

from solver.compiled.jit import inlined

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_WEAK_BITS = np.uint64(11)


class Rng:
    """The state of a linear congruential generator."""

    state: np.uint64


@inlined
def uniform(rng: Rng) -> float:
    """A random number in [0, 1), from the top 53 bits of the generator."""
    rng.state = rng.state * _MULTIPLIER + _INCREMENT
    return float(np.int64(rng.state >> _WEAK_BITS)) * 2.0**-53


@inlined
def below(rng: Rng, count: int) -> int:
    """A random integer from 0 to `count` - 1."""
    return int(uniform(rng) * count)
