"""Reads the numbers of a table, in the unit of their cell or else of their column."""

from collections.abc import Iterable

from adapters.files.work_lists.numbers import NumberReader
from adapters.files.work_lists.sheets import Cell, Quantity, check_computed
from adapters.files.work_lists.units import Units, convert, split_unit
from adapters.schema.validation import quote


class AmountReader:
    """`cells` are all those that hold numbers, which may show the decimal mark."""

    def __init__(self, cells: Iterable[Cell], decimal_mark: str | None, separator: str | None) -> None:
        texts = {cell.rstrip("% abcdefghijklmnopqrstuvwxyz") for cell in cells if isinstance(cell, str)}
        self._numbers = NumberReader(texts, decimal_mark)
        self._comma_separated = separator == ","

    def read(self, cell: Cell, units: Units, unit: str | None, *, is_small: bool = False) -> float:
        """If `is_small`, the number is under a thousand, so any mark in it is the decimal one."""
        check_computed(cell)
        if isinstance(cell, Quantity):
            unit, cell = cell.unit, cell.value
        elif isinstance(cell, str):
            text, own = split_unit(cell, units)
            is_decimal = is_small or unit == "km" or (self._comma_separated and "," not in text)
            cell, unit = (
                self._numbers.read(text, ("," if "," in text else ".") if is_decimal else None),
                own or unit,
            )
        if not isinstance(cell, int | float):
            raise ValueError(f"should be a number, not {quote(str(cell))}")
        if unit is not None and unit not in units:
            raise ValueError(f"cannot be in the unit {quote(unit)}")
        return convert(cell, unit, units)
