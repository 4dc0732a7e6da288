"""The decorators that make kernels, with whichever compiler suits the installed Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from solver.compiled.cache_hook import CacheHook
from solver.compiled.compilers import Function
from solver.compiled.probe import choose

Tables = TypeVar("Tables")

_compiler, _cached, _obstacle = choose()
_hooks: dict[object, CacheHook] = {}  # by entry point

# The result reads like the named tuple, nested ones included, and is valid until the calling kernel returns.
by_reference = cast(Callable[[Tables], Tables], _compiler.by_reference)


def kernel(function: Function) -> Function:
    """Lets other kernels call a function, with positional arguments."""
    _compiler.register(function, False)
    return function


def inlined(function: Function) -> Function:
    """A small, hot kernel that becomes part of each of its callers."""
    _compiler.register(function, True)
    return function


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, and is cached with its callees."""
    compiled = _compiler.entry_point(function)
    if _cached:
        _hooks[compiled] = CacheHook(compiled, _compiler.name)
    return cast(Function, compiled)


def is_ready(function: Any) -> bool:
    """Whether an entry point can run without being compiled."""
    return bool(function.signatures) or (_cached and _hooks[function].is_filled())


def why_slower() -> str | None:
    """What to tell the user if a fallback is in use."""
    if _compiler.name == "tuned":
        return None
    return (
        f"The internals of Numba {numba.__version__} are not as expected ({_obstacle}), so the search uses "
        f"the {_compiler.name} fallback. It gives the same results, but runs and compiles more slowly."
    )


def why_not_kept() -> str | None:
    """What to tell the user if the entry points that have run are not all in the cache."""
    reasons = (hook.why_unsaved for hook in _hooks.values()) if _cached else iter([_obstacle])
    reason = next(filter(None, reasons), None)
    return reason and f"The compiled search could not be kept ({reason}), so each start will compile it."
