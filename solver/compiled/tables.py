"""Structured arrays whose fields are declared, and type-checked, as classes."""

from functools import cache
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Row = TypeVar("Row")
Indices = NDArray[np.int64]
Floats = NDArray[np.float64]

NONE = -1

if TYPE_CHECKING:
    Unsigned = int
else:
    Unsigned = np.uint32  # as an index, it spares the code that would count a negative one from the end


class Table(Protocol[Row]):
    """An index gives a row; a field's name gives its column."""

    shape: tuple[int, ...]

    @overload
    def __getitem__(self, key: int | tuple[int, ...]) -> Row: ...
    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    def __setitem__(self, key: int | tuple[int, ...], row: Row) -> None: ...
    def __len__(self) -> int: ...


@cache
def _dtype(row: type) -> np.dtype[Any]:
    return np.dtype((np.record, np.dtype(list(get_type_hints(row).items()), align=True)))


def table(row: type[Row], shape: int | tuple[int, ...], /, **columns: ArrayLike) -> Table[Row]:
    """A table with the given columns, and zeros in the others."""
    rows = np.zeros(shape, _dtype(cast(type, row)))
    for name, values in columns.items():
        rows[name] = values
    return cast(Table[Row], rows)


def record(row: type[Row], /, **fields: float) -> Row:
    """A single row. Kernels get it by reference, so their changes last."""
    return table(row, 1, **fields)[0]


def indices(length: int) -> Indices:
    return np.zeros(length, np.int64)
