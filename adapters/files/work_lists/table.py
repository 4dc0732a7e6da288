"""Turns the rows under a header into tasks."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from pydantic import ValidationError

from adapters.files.work_lists.absent_times import check_absent_times
from adapters.files.work_lists.cells import (
    TIME_FIELDS,
    UNITS,
    WINDOW_FIELDS,
    CellReader,
    Record,
    is_time_of_day,
)
from adapters.files.work_lists.header import Header
from adapters.files.work_lists.sheets import SheetRow
from adapters.schema.fields import CALENDAR_FROM, Context
from adapters.schema.tasks import ListedTask, TaskSettings
from adapters.schema.validation import MAX_FAULTS_SHOWN, cause_of, quote

HALF_A_DAY_S = 43_200
SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2099, as spreadsheets count days

_REMARK = re.compile(r"#|(grand |sub)?(totals?|sum|summe|gesamt)\b|[-=_ ]+$", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class TaskTable:
    """The header and the rows of a work list."""

    header: Header
    rows: Iterable[SheetRow]
    separator: str | None = None  # of a CSV file

    def read(self, settings: TaskSettings, context: Context, zero: float | None) -> dict[int, ListedTask]:
        """Returns the tasks by row number. Raises ValueError with the first few faults."""
        rows = list(self.rows)
        records = {row.number: record for row in rows if (record := self._record(row))}
        check_absent_times(self.header, [row for row in rows if row.number in records], settings.columns)
        cells = CellReader(
            list(records.values()),
            settings,
            context.locations or (),
            comma_separated=self.separator == ",",
            needs_dates=zero is None,
        )
        tasks, faults = {}, []
        for number, record in records.items():
            try:
                tasks[number] = self._task(number, record, cells, context)
            except ValueError as error:
                faults.append(str(error))
        if faults:
            more = (
                [f"and {len(faults) - MAX_FAULTS_SHOWN} more rows"] if len(faults) > MAX_FAULTS_SHOWN else []
            )
            raise ValueError("\n  ".join(faults[:MAX_FAULTS_SHOWN] + more))
        self._check_ids(tasks)
        self._check_one_calendar(tasks)
        self._check_seconds(tasks)
        self._check_midnight({n: task for n, task in tasks.items() if _lacks_a_day(records[n])})
        return {number: _counted_from(zero, task) for number, task in tasks.items()} if zero else tasks

    def where(self, number: int, field: str) -> str:
        """Names a cell for an error message."""
        return f"row {number}, column {self.header.title(field)}"

    def _record(self, row: SheetRow) -> Record:
        """A row's cells by field.

        It is empty for a row that is no task: a title, the header, its units, a comment or a total.
        """
        if row.number <= self.header.row.number or row.cells == self.header.row.cells:
            return {}
        record = {
            field: row.cells[column] for field, column in self.header.columns.items() if column in row.cells
        }
        if all(str(cell).strip("[(-)]") in ("", UNITS.get(field)) for field, cell in record.items()):
            return {}
        first = str(next(iter(row.cells.values())))
        if _REMARK.match(first) and not ("from" in record and "to" in record):
            return {}
        if self.separator and (last := max(row.cells)) > max(self.header.row.cells):
            raise ValueError(
                f"row {row.number}, column {last + 1}: {quote(row.cells[last])} has no title above it; "
                f"is there a {self.separator!r} in a cell that is not in quotes?"
            )
        return record

    def _task(self, number: int, record: Record, cells: CellReader, context: Context) -> ListedTask:
        values = {}
        for field in sorted(record, key=lambda field: field != "date"):
            try:
                values[field] = cells.read(field, record)
            except (ValueError, OverflowError) as error:
                raise ValueError(f"{self.where(number, field)}: {error}") from None
        values.pop("date", None)
        try:
            return ListedTask.model_validate(values, context=context)
        except ValidationError as error:
            fault = error.errors()[0]
            field = str(fault["loc"][0]) if fault["loc"] else "latest"  # only the window spans two fields
            raise ValueError(f"{self.where(number, field)}: {cause_of(fault)}") from None

    def _check_ids(self, tasks: dict[int, ListedTask]) -> None:
        first_row: dict[str, int] = {}
        for number, task in tasks.items():
            if (first := first_row.setdefault(task.id, number)) != number:
                raise ValueError(
                    f"{self.where(number, 'id')}: {quote(task.id)} is also the id in row {first}"
                )

    def _check_one_calendar(self, tasks: dict[int, ListedTask]) -> None:
        """Refuses a list in which some times have a date and others have none."""
        first_cell: dict[bool, str] = {}
        for number, task in tasks.items():
            for field in TIME_FIELDS:
                value = getattr(task, field)
                if value is not None and (value > CALENDAR_FROM) not in first_cell:
                    first_cell[value > CALENDAR_FROM] = self.where(number, field)
        if len(first_cell) > 1:
            raise ValueError(f"{first_cell[False]}: has no date, though {first_cell[True]} has one")

    def _check_seconds(self, tasks: dict[int, ListedTask]) -> None:
        """Refuses times that look like day numbers or hours, as 47514.6 and 14.30 do.

        They would otherwise pass for seconds, with tiny windows.
        """
        windows = {number: window for number, task in tasks.items() if (window := _stated_times(task))}
        for number, window in windows.items() if all(map(_is_like_days_or_hours, windows.values())) else ():
            if any(time % 1 for _, time in window):
                field, time = window[0]
                raise ValueError(
                    f"{self.where(number, field)}: {time} is ambiguous: seconds, hours or a "
                    "spreadsheet's day number; format the column as dates or times"
                )

    def _check_midnight(self, undated: dict[int, ListedTask]) -> None:
        """Refuses times of day that jump back by over 12 hours, since the list may run past midnight."""
        firsts = ((number, *_stated_times(task)[0]) for number, task in undated.items())
        for (_, _, before), (number, field, time) in pairwise(firsts):
            if before - time > HALF_A_DAY_S:
                raise ValueError(
                    f"{self.where(number, field)}: is ambiguous: it may be on the day after the row "
                    "above; give the dates"
                )


def _lacks_a_day(record: Record) -> bool:
    return "date" not in record and is_time_of_day(record.get("earliest", record.get("latest")))


def _stated_times(task: ListedTask) -> list[tuple[str, float]]:
    """The ends of its window that a task has, each as its field and its time."""
    return [(field, time) for field in WINDOW_FIELDS if (time := getattr(task, field)) is not None]


def _is_like_days_or_hours(window: list[tuple[str, float]]) -> bool:
    low, high = SPREADSHEET_DAYS
    first, last = window[0][1], window[-1][1]
    return last - first < 2 and (last <= 24 or low <= first < high)


def _counted_from(zero: float, task: ListedTask) -> ListedTask:
    """Returns the task with `zero` added to those of its times that have no date."""
    times = task.model_dump(include=set(TIME_FIELDS), exclude_none=True)
    return task.model_copy(
        update={field: zero + time for field, time in times.items() if time < CALENDAR_FROM}
    )
