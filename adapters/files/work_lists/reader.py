"""Reads a work list: detects its format and its encoding, and finds its table."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from adapters.files.located import located
from adapters.files.text import CODE_PAGES, decode, parse_each
from adapters.files.work_lists.header import Header, Titles
from adapters.files.work_lists.sheets import (
    MAX_TITLE_ROWS,
    SEPARATORS,
    SheetRow,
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

COVER_COLUMNS = 2  # a sheet of labels and values may say how to read the others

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
    """The table of the sheet named `wanted`, or else of the one that holds tasks."""
    sheets = workbook_rows(data)
    headers = {name: titles.find_header(rows) for name, rows in sheets.items()}
    name = _sheet_with_tasks(headers) if wanted is None else sheet_named(wanted, sheets)
    table = TaskTable(headers[name], sheets[name])
    covers = (rows for rows in sheets.values() if all(len(row.cells) <= COVER_COLUMNS for row in rows))
    remarks = [{0: name}, *(row.cells for rows in covers for row in rows[:MAX_TITLE_ROWS])]
    table.remarks = [SheetRow(-1, cells) for cells in remarks]
    return table


def _sheet_with_tasks(headers: Mapping[str, Header]) -> str:
    """Refuses to choose among several."""
    lists = [name for name, header in headers.items() if header.is_complete]
    windowed = [name for name in lists if not headers[name].absent_times]
    if len(lists) > 1 and len(windowed) != 1:  # a table of lanes or distances has these three columns too
        raise ValueError(f"the sheets {', '.join(map(quote, lists))} all hold tasks; set tasks.sheet to one")
    name = next(iter(windowed or lists), None) or max(headers, key=lambda name: len(headers[name].columns))
    if lists and any(header.is_nearly_complete for other, header in headers.items() if other != name):
        _log.warning("only the sheet %s is read; for another, set tasks.sheet", quote(name))
    return name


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
