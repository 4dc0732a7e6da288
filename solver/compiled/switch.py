"""Lets compiled code call one of several kernels by its index."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from solver.compiled.compilers import named
from solver.compiled.jit import inlined

Argument = TypeVar("Argument")


def switch(kernels: Sequence[Callable[[Argument], None]]) -> Callable[[int, Argument], None]:
    """A kernel that calls `kernels[index]` with its argument.

    Compiled code cannot index a sequence of functions, so this nests one `if` for each. Inlining makes them
    as fast as a chain written by hand.
    """
    first = kernels[0]
    if len(kernels) == 1:

        def call_last(index: int, argument: Argument) -> None:
            first(argument)

        return inlined(named(call_last, first.__name__))

    call_other = switch(kernels[1:])

    def call(index: int, argument: Argument) -> None:
        if index == 0:
            first(argument)
        else:
            call_other(index - 1, argument)

    return inlined(named(call, *(each.__name__ for each in kernels)))
