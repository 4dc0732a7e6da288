"""Finds the fastest compiler that works with the installed Numba, by trying each on a tiny kernel."""

from itertools import product
from typing import NamedTuple

from solver.compiled.cache_hook import CacheHook
from solver.compiled.compilers import FASTEST_FIRST, Compiler, named
from solver.compiled.tables import Table, table


class Choice(NamedTuple):
    compiler: Compiler
    cached: bool
    obstacle: str | None  # what ruled out the first choice


class _Row:
    value: int


class _Inner(NamedTuple):
    rows: Table[_Row]


class _Outer(NamedTuple):
    inner: _Inner
    step: int


def _try_out(compiler: Compiler, cached: bool) -> None:
    """Raises unless a kernel gives the right answer. From the cache, this takes milliseconds."""
    by_reference = compiler.by_reference

    def add(row: _Row, amount: int) -> None:
        row.value += amount

    def advance(tables: _Outer) -> int:
        add(tables.inner.rows[1], tables.step)
        return tables.inner.rows[1].value

    def probe(tables: _Outer) -> int:
        return advance(by_reference(tables))

    compiler.register(named(add, compiler.name), True)
    compiler.register(named(advance, compiler.name), False)
    compiled, rows = compiler.entry_point(named(probe, compiler.name)), table(_Row, 2, value=[1, 2])
    if cached:
        CacheHook(compiled, compiler.name)
    if (compiled(_Outer(_Inner(rows), 3)), rows["value"].tolist()) != (5, [1, 5]):
        raise ArithmeticError("a test kernel gave a wrong result")


def choose() -> Choice:
    failures: list[Exception] = []
    for build, cached in product(FASTEST_FIRST, (True, False)):
        try:
            _try_out(compiler := build(), cached)
        except Exception as error:  # changed internals can fail in any way
            failures.append(error)
        else:
            return Choice(compiler, cached, _in_one_line(failures[0]) if failures else None)
    raise ExceptionGroup("Numba cannot compile a test kernel", failures)


def _in_one_line(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0]
