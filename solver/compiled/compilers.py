"""The ways to compile kernels. They give the same results; the faster ones rely on more of Numba's internals.

Internals are imported only where they are used, since any of them may be gone in another version.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

DOCUMENTED: Mapping[str, object] = {"error_model": "numpy"}
# Kernels allocate nothing, so they need not count references. Nor does C call them.
LEAN: Mapping[str, object] = {**DOCUMENTED, "_nrt": False, "no_cfunc_wrapper": True}


@dataclass(frozen=True, slots=True)
class Compiler:
    name: str
    options: Mapping[str, object]
    register: Callable[[Callable[..., Any], bool], None]  # takes a kernel, and whether to inline it
    by_reference: Callable[[Any], Any]

    def entry_point(self, function: Callable[..., Any]) -> Any:
        return numba.njit(nogil=True, **self.options)(function)


def named(closure: Function, *parts: str) -> Function:
    """Gives a closure a symbol of its own.

    Numba tells namesakes apart by a count in each process, so cached code could be linked to the wrong one.
    """
    closure.__qualname__ = ".".join((closure.__qualname__, *parts))
    return closure


def _with_njit(name: str, options: Mapping[str, object], by_reference: Callable[[Any], Any]) -> Compiler:
    def register(function: Callable[..., Any], inline: bool) -> None:
        # Forced inlining would have LLVM optimise huge functions anew for every level of callers.
        register_jitable(**options)(function)

    return Compiler(name, options, register, by_reference)


def tuned() -> Compiler:
    from solver.compiled import references, translation

    return Compiler("tuned", LEAN, translation.register, references.by_reference)


def plain() -> Compiler:
    """`njit` on every kernel."""
    from solver.compiled import references

    return _with_njit("plain", LEAN, references.by_reference)


def bare() -> Compiler:
    """Only what Numba documents, so tables are copied into each call."""
    return _with_njit("bare", DOCUMENTED, numba.njit(inline="always")(lambda tables: tables))


FASTEST_FIRST = (tuned, plain, bare)
