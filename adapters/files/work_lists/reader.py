"""Reads a work list: detects its format and its encoding, and finds its table."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from adapters.files.config import located
from adapters.files.text import CODE_PAGES, decode, parse_each, read_bytes
from adapters.files.work_lists.header import Titles
from adapters.files.work_lists.sheets import SEPARATORS, csv_rows, workbook_rows
from adapters.files.work_lists.table import TaskTable
from adapters.schema.errors import InputError
from adapters.schema.fields import Context
from adapters.schema.tasks import ListedTask, TaskSettings
from adapters.schema.validation import quote

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Reading:
    """The table and the tasks of a workbook, or of a CSV file under one encoding."""

    table: TaskTable
    tasks: dict[int, ListedTask]  # by row


def read_work_list(
    path: Path, settings: TaskSettings, context: Context, zero: float | None = 0.0
) -> list[ListedTask]:
    """Reads the tasks of a CSV or xlsx file.

    Times with no date count from `zero`. If that is None, a time of day must have a date.
    """
    data, titles = read_bytes(path), Titles(settings.columns)
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise InputError(f"{path}: this is an xls workbook, or one with a password; save it as xlsx or CSV")

    def read(source: bytes | str) -> _Reading:
        with located(path):
            table = (
                _csv_table(source, titles)
                if isinstance(source, str)
                else _sheet_table(source, titles, settings.sheet)
            )
            titles.check(table.header)
            return _Reading(table, table.read(settings, context, zero))

    if data.startswith(_ZIP):
        reading = read(data)
    else:
        reading = _unambiguous_reading(
            parse_each(decode(data, path, settings.encoding), read), path, settings
        )
    header = reading.table.header
    if header.unused:
        absent = f"; there is none for {' or '.join(header.absent_times)}" if header.absent_times else ""
        _log.warning("%s: columns not used: %s%s", path, ", ".join(map(quote, header.unused)), absent)
    return list(reading.tasks.values())


def _csv_table(text: str, titles: Titles) -> TaskTable:
    """Splits a CSV text by the separator that gives the best header."""
    tables = (
        TaskTable(titles.find_header(csv_rows(text, mark)), csv_rows(text, mark), mark) for mark in SEPARATORS
    )
    return max(tables, key=lambda table: (len(table.header.columns), len(table.header.row.cells)))


def _sheet_table(data: bytes, titles: Titles, wanted: str | None) -> TaskTable:
    """Picks the sheet named `wanted`, or else the one that holds tasks. Refuses to choose among several."""
    tables = {name: TaskTable(titles.find_header(rows), rows) for name, rows in workbook_rows(data).items()}
    if wanted is not None:
        if wanted not in tables:
            raise ValueError(f"no sheet is named {quote(wanted)}; there are {', '.join(map(quote, tables))}")
        return tables[wanted]
    lists = [name for name, table in tables.items() if table.header.is_complete]
    windowed = [name for name in lists if not tables[name].header.absent_times]
    if len(windowed) == 1 < len(lists):  # a table of lanes or distances has these three columns too
        _log.warning("only the sheet %s is read; for another, set tasks.sheet", quote(windowed[0]))
        return tables[windowed[0]]
    if len(lists) > 1:
        raise ValueError(f"the sheets {', '.join(map(quote, lists))} all hold tasks; set tasks.sheet to one")
    return tables[lists[0]] if lists else max(tables.values(), key=lambda table: len(table.header.columns))


def _unambiguous_reading(readings: Mapping[str, _Reading], path: Path, settings: TaskSettings) -> _Reading:
    """Returns the likeliest reading, or raises InputError if another encoding gives other tasks.

    So the code page need not be known if every likely one gives the same tasks.
    """
    (page, reading), *others = readings.items()
    for other, alternative in others:
        for where, one, another in _differences(reading, alternative):
            raise InputError(
                f"{path}: {where}: the encoding is ambiguous: {quote(one)} in {page}, but {quote(another)} "
                f"in {other}; save the file as UTF-8, or set tasks.encoding"
            )
    if page in CODE_PAGES and settings.encoding is None:
        _log.warning("%s: not Unicode, so read as %s; if that is wrong, set tasks.encoding", path, page)
    return reading


def _differences(one: _Reading, other: _Reading) -> Iterator[tuple[str, object, object]]:
    """Yields each cell in which two readings differ: where it is, and its two values."""
    for (number, task), alternative in zip(one.tasks.items(), other.tasks.values(), strict=False):
        theirs = alternative.model_dump(by_alias=True)
        for field, value in task.model_dump(by_alias=True).items():
            if value != theirs[field]:
                known = field in one.table.header.columns
                yield one.table.where(number, field) if known else f"row {number}", value, theirs[field]
