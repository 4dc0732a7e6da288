"""Refuses a list that lacks a column for a time, but seems to have that time under another title.

Its tasks would otherwise pass for tasks without times, and be dispatched at once.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta

from adapters.files.work_lists.columns import TIME_FIELDS
from adapters.files.work_lists.header import Header
from adapters.files.work_lists.numbers import values_by_mark
from adapters.files.work_lists.sheets import Cell, SheetRow, UncomputedFormula
from adapters.schema.validation import quote

LEAST_SECONDS = 100  # bays, rows, tiers and container lengths are numbered below this

_TIME_TITLE = re.compile(r"earl|\blate|time|window|deadline|\b(due|start|begin|end|until|et[ad])\b")
_CLOCK = re.compile(r"\d:\d\d")
_CLOCK_OR_DATE = re.compile(r"\d:\d\d|\b\d{1,4}([-./])\d\d?\1\d{2,4}\b|\dT\d{4}|\d年|\b\d\d?h\d\d\b")


def check_absent_times(header: Header, rows: Sequence[SheetRow], own_titles: Mapping[str, str]) -> None:
    """`rows` are those of the tasks. A field that `own_titles` sets to "" is absent on purpose."""
    absent = [field for field in header.absent_times if field not in own_titles]
    for column in _spare_columns(header, rows) if absent else ():
        title = header.row.cells.get(column)
        cells = [row.cells[column] for row in rows if column in row.cells]
        if _holds_move_times(title, cells) if header.is_crane_list else _holds_times(title, cells):
            keys = " or ".join(f"tasks.columns.{field}" for field in absent)
            raise ValueError(
                f"row {header.row.number}, column {column + 1 if title is None else quote(str(title))}: "
                f"is this {' or '.join(absent)}? If so, rename it or set {keys} to its title; "
                f'if not, set {"both" if len(absent) > 1 else "that"} to ""'
            )


def _spare_columns(header: Header, rows: Sequence[SheetRow]) -> list[int]:
    """The columns that give no task anything. A date is among them if there is no time for it to complete."""
    timed = any(field in header.columns for field in TIME_FIELDS)
    used = {column for field, column in header.columns.items() if timed or field != "date"}
    return sorted({column for row in rows for column in row.cells} - used)


def _holds_times(title: Cell | None, cells: Sequence[Cell]) -> bool:
    if 2 * sum(map(_is_clock_or_date, cells)) >= len(cells):
        return True
    if title is None:  # numbers with no title are usually those of the rows
        return False
    if _is_titled_as_time(title):
        return True
    numbers = [number for cell in cells if (number := _number(cell)) is not None]
    return 2 * len(numbers) >= len(cells) and max(numbers) >= LEAST_SECONDS


def _holds_move_times(title: Cell | None, cells: Sequence[Cell]) -> bool:
    """A crane's list needs no times, and has slots, voyages and the vessel's arrival that look like them."""
    if len(set(cells)) == 1 < len(cells):
        return False
    clocks = (isinstance(cell, date | time | timedelta) or _CLOCK.search(str(cell)) for cell in cells)
    return 2 * sum(map(bool, clocks)) >= len(cells) or _is_titled_as_time(title)


def _is_titled_as_time(title: Cell | None) -> bool:
    return bool(_TIME_TITLE.search(str(title).casefold().replace("_", " ")))


def _is_clock_or_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_CLOCK_OR_DATE.search(cell))
    return isinstance(cell, date | time | timedelta | UncomputedFormula)


def _number(cell: Cell) -> float | None:
    if isinstance(cell, str):
        return max(values_by_mark(cell.removesuffix("s").rstrip()).values(), default=None)
    return cell if isinstance(cell, int | float) else None
