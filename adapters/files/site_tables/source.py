"""Opens the file that a key of the configuration names, and finds the table in it."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from adapters.files.documents import parse_unambiguous
from adapters.files.located import located
from adapters.files.text import decode
from adapters.files.work_lists.formats import fold
from adapters.files.work_lists.remarks import remark_text, stated_unit
from adapters.files.work_lists.sheets import (
    SEPARATORS,
    SheetRow,
    best_header,
    check_titled,
    csv_rows,
    is_remark,
    is_workbook,
    read_table_file,
    sheet_named,
    workbook_rows,
)
from adapters.files.work_lists.units import LENGTH
from adapters.schema.tasks import TaskSettings
from adapters.schema.validation import Section, quote

_log = logging.getLogger(__name__)

_UNIT_TITLES = ("unit", "units", "uom", "einheit")

Score = Callable[[SheetRow], int]  # how well a row does as the header; 0 if not at all


class TableFile(Section):
    """Stands for a list or a matrix in a configuration. A path alone is short for it."""

    file: str
    sheet: str | None = None


@dataclass(frozen=True)
class SiteTable:
    """A header and the rows under it. `notes` collects what the user should know of how they were read."""

    header: SheetRow
    rows: list[SheetRow]
    separator: str | None  # of a CSV file
    remarked_length: str | None  # the unit that a remark such as `Distances in km` gives
    notes: list[str] = field(default_factory=list)

    @cached_property
    def length_column(self) -> int | None:
        """The column that gives each row its unit of length."""
        titled = (column for column, title in self.header.cells.items() if fold(title) in _UNIT_TITLES)
        return next((c for c in titled if any(fold(row.cells.get(c)) in LENGTH for row in self.rows)), None)

    def length_unit(self, row: SheetRow, of_title: str | None) -> str | None:
        """The nearest statement holds: the row's, the title's, or a remark's."""
        own = None if self.length_column is None else row.cells.get(self.length_column)
        return fold(own) if own else of_title or self.remarked_length

    def where(self, row: SheetRow, column: int) -> str:
        return f"row {row.number}, column {quote(str(self.header.cells.get(column, column + 1)))}"


@dataclass(frozen=True, slots=True)
class TableKind:
    """How to find and read one kind of table."""

    needs: str  # what its header has, for an error message
    sheet_names: tuple[str, ...]  # folded; they decide between sheets that fit equally well
    score: Score
    parse: Callable[[SiteTable], Any]


def read_table(path: Path, sheet: str | None, kind: TableKind, settings: TaskSettings) -> Any:
    """What the kind's `parse` makes of the table in a CSV file or a workbook."""

    def parse(source: bytes | str) -> tuple[Any, list[str]]:
        with located(path):
            table = _csv_table(source, kind) if isinstance(source, str) else _sheet_table(source, sheet, kind)
            return kind.parse(table), table.notes

    data = read_table_file(path)
    if is_workbook(data):
        parsed, notes = parse(data)
    else:
        readings = decode(data, path, settings.encoding)
        parsed, notes = parse_unambiguous(readings, path, parse, essence=lambda result: result[0])
    for note in notes:
        _log.warning("%s: %s", path, note)
    return parsed


def _csv_table(text: str, kind: TableKind) -> SiteTable:
    headers = {mark: _scored_header(csv_rows(text, mark), kind.score) for mark in SEPARATORS}
    mark = max(headers, key=lambda mark: headers[mark][0])
    return _table(*headers[mark], csv_rows(text, mark), kind, mark)


def _sheet_table(data: bytes, wanted: str | None, kind: TableKind) -> SiteTable:
    sheets = workbook_rows(data)
    headers = {name: _scored_header(rows, kind.score) for name, rows in sheets.items()}
    others: list[str] = []
    if wanted is None:
        fitting = [name for name, (score, _) in headers.items() if score]
        fitting = [name for name in fitting if fold(name).startswith(kind.sheet_names)] or fitting
        fitting = [name for name in fitting if headers[name][0] == max(headers[n][0] for n in fitting)]
        if len(fitting) > 1:
            raise ValueError(
                f"the sheets {', '.join(map(quote, fitting))} could all be meant; "
                'name one, as in { file = "...", sheet = "..." }'
            )
        wanted = next(iter(fitting or sheets), "")
        others = [name for name, (score, _) in headers.items() if score and name != wanted]
    table = _table(*headers[sheet_named(wanted, sheets)], sheets[wanted], kind, None)
    if others:
        table.notes.append(f"the sheet {quote(wanted)} is read, and not {quote(others[0])}")
    return table


def _scored_header(rows: Iterable[SheetRow], score: Score) -> tuple[int, SheetRow]:
    header = best_header(rows, score)
    return score(header), header


def _table(
    score: int, header: SheetRow, rows: Iterable[SheetRow], kind: TableKind, mark: str | None
) -> SiteTable:
    if not score:
        raise ValueError(f"no row near the top has {kind.needs}")
    body, unit = [], None
    for row in (row for row in rows if row.cells != header.cells):
        is_short = len(row.cells) < len(header.cells)
        if row.number < header.number or (is_short and (is_remark(row) or _is_length_remark(row))):
            unit = unit or _remarked_length(row)
            continue
        if mark:
            check_titled(row, header, mark)
        body.append(row)
    return SiteTable(header, body, mark, unit)


def _is_length_remark(row: SheetRow) -> bool:
    return len(row.cells) == 1 and _remarked_length(row) is not None


def _remarked_length(row: SheetRow) -> str | None:
    return stated_unit(remark_text(row), "distances?|lengths?|coordinates?|positions?|values", LENGTH)
