"""Reads a work list: detects its format and its encoding, and finds its table."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adapters.files.located import located
from adapters.files.text import CODE_PAGES, decode, parse_each
from adapters.files.work_lists.header import Titles
from adapters.files.work_lists.sheets import (
    SEPARATORS,
    csv_rows,
    is_workbook,
    read_table_file,
    sheet_named,
    workbook_rows,
)
from adapters.files.work_lists.table import TaskTable
from adapters.files.work_lists.times import Start
from adapters.schema.errors import InputError
from adapters.schema.fields import Context
from adapters.schema.tasks import ListedTask, TaskSettings
from adapters.schema.validation import quote

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Reading:
    """The table and the tasks of a workbook, or of a CSV file under one encoding."""

    table: TaskTable
    tasks: dict[int, ListedTask]  # by row


def read_work_list(
    path: Path, settings: TaskSettings, context: Context, zero: Start = 0.0
) -> list[ListedTask]:
    """Reads the tasks of a CSV or xlsx file.

    Times with no date count from `zero`. If that is None, a time of day must have a date.
    """
    data, titles = read_table_file(path), Titles(settings.columns)

    def read(source: bytes | str) -> _Reading:
        with located(path):
            table = (
                _csv_table(source, titles)
                if isinstance(source, str)
                else _sheet_table(source, titles, settings.sheet)
            )
            titles.check(table.header)
            return _Reading(table, table.read(settings, context, zero))

    if is_workbook(data):
        reading = read(data)
    else:
        reading = _unambiguous_reading(
            parse_each(decode(data, path, settings.encoding), read), path, settings
        )
    for note in reading.table.notes:
        _log.warning("%s: %s", path, note)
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
        return tables[sheet_named(wanted, tables)]
    lists = [name for name, table in tables.items() if table.header.is_complete]
    windowed = [name for name in lists if not tables[name].header.absent_times]
    if len(windowed) == 1 < len(lists):  # a table of lanes or distances has these three columns too
        _log.warning("only the sheet %s is read; for another, set tasks.sheet", quote(windowed[0]))
        return tables[windowed[0]]
    if len(lists) > 1:
        raise ValueError(f"the sheets {', '.join(map(quote, lists))} all hold tasks; set tasks.sheet to one")
    return tables[lists[0]] if lists else max(tables.values(), key=lambda table: len(table.header.columns))


def _unambiguous_reading(
    readings: Iterator[tuple[str, _Reading]], path: Path, settings: TaskSettings
) -> _Reading:
    """Returns the likeliest reading, or raises InputError if another encoding gives other tasks.

    So the code page need not be known if every likely one gives the same tasks.
    """
    page, reading = next(readings)
    for other, alternative in readings:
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
                yield one.table.where(number, field), value, theirs[field]
