"""Turns the rows under a header into tasks."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from adapters.files.work_lists import crane_moves, list_checks
from adapters.files.work_lists.absent_times import check_absent_times
from adapters.files.work_lists.cells import CellReader, Record, has_value
from adapters.files.work_lists.column_formats import (
    QUALIFIERS,
    column_formats,
    is_row_of_units,
    remarked_formats,
    with_qualifier_columns,
)
from adapters.files.work_lists.columns import TIME_FIELDS, WINDOW_FIELDS, name_and_format
from adapters.files.work_lists.formats import CLOCK_UNITS, Format
from adapters.files.work_lists.header import Header, Titles
from adapters.files.work_lists.numbers import values_by_mark
from adapters.files.work_lists.remarks import remark_text
from adapters.files.work_lists.sheets import SheetRow, check_titled, is_remark
from adapters.files.work_lists.slot_columns import as_crane_list
from adapters.files.work_lists.times import Start, is_time_of_day
from adapters.schema.fields import CALENDAR_FROM, LIGHTEST_CONTAINER_KG, Context
from adapters.schema.tasks import CRANE_FIELDS, MAX_TASKS, ListedTask, TaskSettings
from adapters.schema.validation import MAX_FAULTS_SHOWN, cause_of, list_first_few, quote


class TaskTable:
    """The header and the rows of a work list. After `read`, `notes` says what was not taken literally."""

    def __init__(self, header: Header, rows: Iterable[SheetRow], separator: str | None = None) -> None:
        self.header = header
        self.notes: list[str] = []
        self.remarks: list[SheetRow] = []  # those outside its rows, such as on a cover sheet
        self._rows = rows
        self._separator = separator  # of a CSV file

    def read(self, settings: TaskSettings, context: Context, start: Start) -> dict[int, ListedTask]:
        """Returns the tasks by row number. Raises ValueError with the first few faults."""
        records, formats = self._records(settings, context)
        cells = CellReader(
            list(records.values()), formats, settings, context, start, comma_separated=self._separator == ","
        )
        tasks = self._tasks(records, cells, context)
        if self.header.is_crane_list:
            self._rename_second_moves(tasks)
        self._check(tasks, records, cells)
        self.notes += self._notes_on_titles(settings.columns)
        zero = start.timestamp() if isinstance(start, datetime) else start
        return {number: _counted_from(zero, task) for number, task in tasks.items()} if zero else tasks

    def where(self, number: int, field: str) -> str:
        """Names a cell for an error message."""
        known = field in self.header.columns and self.header.columns[field] in self.header.row.cells
        return f"row {number}, column {self.header.title(field)}" if known else f"row {number}"

    def _records(
        self, settings: TaskSettings, context: Context
    ) -> tuple[dict[int, Record], dict[str, Format]]:
        """The cells of the tasks by row and field, and the formats of the fields."""
        listed: list[SheetRow] = []
        others: list[SheetRow] = []
        for row in self._rows:
            (listed if self._is_task(row) else others).append(row)
        if len(listed) > MAX_TASKS:
            raise ValueError(f"it has {len(listed):,} rows of tasks, and the limit is {MAX_TASKS:,}")
        formats, notes = column_formats(self.header, others + self.remarks)
        self.notes += notes
        by_crane = Titles(settings.columns).by_crane(self.header.row)
        self.header, rows = as_crane_list(self.header, by_crane, listed, context.locations or ())
        self.header = with_qualifier_columns(self.header, rows)
        check_absent_times(self.header, rows, settings.columns)
        columns = self.header.columns.items()
        records = {
            row.number: {f: row.cells[c] for f, c in columns if has_value(f, row.cells.get(c))}
            for row in rows
        }
        is_unitless = formats.get("weight_kg") == Format() and "weight_kg" not in settings.columns
        if is_unitless and _are_like_tonnes(records.values()):
            formats["weight_kg"] = Format("t")
            self.notes.append(f"{self.header.title('weight_kg')} has no unit, and is read as tonnes")
        if self._goes_by_rows and "seq" not in settings.columns:
            self.notes.append("there is no sequence and no time, so each crane takes its rows in order")
            for seq, record in enumerate(records.values(), start=1):
                record["seq"] = seq
        return records, formats

    @property
    def _goes_by_rows(self) -> bool:
        return self.header.is_crane_list and self.header.columns.keys().isdisjoint(("seq", *WINDOW_FIELDS))

    def _is_task(self, row: SheetRow) -> bool:
        """Whether a row is anything but a title, the header, its units, a remark or a total."""
        header = self.header
        if row.number <= header.row.number or row.cells == header.row.cells:
            return False
        has_ends = all(header.columns[field] in row.cells for field in header.required[1:])
        if (not has_ends and _is_remark_or_total(header, row)) or is_row_of_units(header, row):
            return False
        if self._separator:
            check_titled(row, header.row, self._separator)
        return True

    def _tasks(
        self, records: Mapping[int, Record], cells: CellReader, context: Context
    ) -> dict[int, ListedTask]:
        tasks, faults = {}, []
        for number, record in records.items():
            try:
                tasks[number] = self._task(number, record, cells, context)
            except ValueError as error:
                faults.append(str(error))
        if faults:
            more = len(faults) - MAX_FAULTS_SHOWN
            raise ValueError("\n  ".join(faults[:MAX_FAULTS_SHOWN] + [f"and {more} more rows"] * (more > 0)))
        return tasks

    def _task(self, number: int, record: Record, cells: CellReader, context: Context) -> ListedTask:
        values: dict[str, Any] = {}
        for field in sorted(record.keys() - QUALIFIERS, key=lambda f: (f != "date", f == "latest", f)):
            try:
                values[field] = cells.read(field, record)
            except (ValueError, OverflowError) as error:
                raise ValueError(f"{self.where(number, field)}: {error}") from None
        sources = crane_moves.ends(values) if self.header.is_crane_list else {}
        if sources and (lacking := [field for field in CRANE_FIELDS if field not in values]):
            raise ValueError(f"{self.where(number, lacking[0])}: is missing")
        values |= {end: values[source] for end, source in sources.items()}
        if "seq" in values and "queue" not in self.header.columns:
            values["queue"] = crane_moves.crane_at(values, context.cranes)
        fields = {field: value for field, value in values.items() if field not in ("date", *CRANE_FIELDS)}
        try:
            return ListedTask.model_validate(fields, context=context)
        except ValidationError as error:
            fault = error.errors()[0]
            field = str(fault["loc"][0]) if fault["loc"] else "latest"  # only the window spans two fields
            raise ValueError(f"{self.where(number, sources.get(field, field))}: {cause_of(fault)}") from None

    def _rename_second_moves(self, tasks: dict[int, ListedTask]) -> None:
        """A restowed container is in two rows. The second goes on from where the first ends."""
        first: dict[str, ListedTask] = {}
        counts, renamed = Counter(task.id for task in tasks.values()), []
        for number, task in tasks.items():
            earlier = first.setdefault(task.id, task)
            follows = earlier.destination == task.origin or earlier.origin == task.destination
            if counts[task.id] == 2 and earlier is not task and follows:
                tasks[number] = task.model_copy(update={"id": f"{task.id}-2"})
                renamed.append(tasks[number].id)
        if renamed:
            self.notes.append(
                f"a container's second move is named {list_first_few(renamed)}; "
                "only its sequence or its time makes it wait for the first"
            )

    def _check(
        self, tasks: Mapping[int, ListedTask], records: Mapping[int, Record], cells: CellReader
    ) -> None:
        firsts = {
            number: (cell, cells.unit(field, record))
            for number, record in records.items()
            for field in reversed(WINDOW_FIELDS)
            if (cell := record.get(field)) is not None
        }
        clocks = {
            number for number, (cell, unit) in firsts.items() if is_time_of_day(cell) or unit in CLOCK_UNITS
        }
        unitless = {n: tasks[n] for n, (_, unit) in firsts.items() if unit is None and n not in clocks}
        list_checks.check_ids(tasks, self.where)
        list_checks.check_sequence_labels(tasks, records, self.where)
        list_checks.check_one_calendar(tasks, self.where)
        list_checks.check_seconds(unitless, self.where)
        is_shifts_date = "date" in self.header.columns and "shift" in self.header.title("date").casefold()
        list_checks.check_midnight({n: tasks[n] for n in sorted(clocks)}, records, is_shifts_date, self.where)
        if any("date" in records[n] and (task.earliest or 0) < CALENDAR_FROM for n, task in unitless.items()):
            self.notes.append(
                f"{self.header.title('date')} is not used, since the times are read as seconds; "
                f"if they are times of day, add ({') or ('.join(CLOCK_UNITS)}) to their titles"
            )
        self.notes += list_checks.notes_on_seconds(unitless)

    def _notes_on_titles(self, own: Mapping[str, str]) -> Iterator[str]:
        header = self.header
        for field in WINDOW_FIELDS:
            title = header.row.cells.get(header.columns.get(field, -1))
            if title and field not in own and not name_and_format(title, field)[0].startswith(field):
                yield f"{header.title(field)} is read as the {field} time of the pick-up"
        if header.unused:
            absent = f"; there is none for {' or '.join(header.absent_times)}" if header.absent_times else ""
            yield f"columns not used: {', '.join(map(quote, header.unused))}{absent}"


def _is_remark_or_total(header: Header, row: SheetRow) -> bool:
    if is_remark(row) or row.cells.keys() == {header.columns.get("weight_kg")}:
        return True
    is_prose = len(row.cells) == 1 or not any(map(str.isdigit, remark_text(row)))
    return is_prose and remarked_formats(row) != (Format(), Format())


def _are_like_tonnes(records: Iterable[Record]) -> bool:
    """Whether a column of bare numbers has none that could be a container's kilograms."""
    cells = [
        record["weight_kg"]
        for record in records
        if "weight_kg" in record and not record.keys() & QUALIFIERS[:1]
    ]
    readings = [values_by_mark(cell).values() if isinstance(cell, str) else [cell] for cell in cells]
    numbers = [number for each in readings for number in each if isinstance(number, int | float)]
    return 0 < max(numbers, default=0) < LIGHTEST_CONTAINER_KG


def _counted_from(zero: float, task: ListedTask) -> ListedTask:
    """Returns the task with `zero` added to those of its times that have no date."""
    times = task.model_dump(include=set(TIME_FIELDS), exclude_none=True)
    return task.model_copy(
        update={field: zero + time for field, time in times.items() if time < CALENDAR_FROM}
    )
