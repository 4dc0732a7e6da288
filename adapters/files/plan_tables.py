"""Writes a plan as a CSV file or an xlsx workbook, with a row for each stop."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path

from adapters.files.output import write_bytes, write_text
from adapters.schema.fields import CALENDAR_FROM
from solver.model.plan import Plan, Visit
from solver.model.problem import Problem, Task

Value = str | float | datetime | timedelta | None
Row = dict[str, Value]

COLUMNS = {  # with their widths in a workbook
    "vehicle": 12,
    "step": 6,
    "kind": 10,
    "id": 18,
    "from": 10,
    "to": 10,
    "queue": 10,
    "seq": 6,
    "arrive": 20,
    "start": 20,
    "end": 20,
    "time_zone": 11,
    "delay_s": 9,
    "soc_on_arrival": 15,
    "soc_after": 10,
    "reason": 50,
}
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".xlsx")


def write_plan_table(path: Path, plan: Plan, problem: Problem, zone: tzinfo) -> None:
    rows = ([row.get(column) for column in COLUMNS] for row in _rows(plan, problem, zone))
    if path.suffix.lower() == ".csv":
        write_text(path, _csv(rows))
    else:
        write_bytes(path, _workbook(rows))


def _rows(plan: Plan, problem: Problem, zone: tzinfo) -> Iterator[Row]:
    tasks = {task.id: task for task in problem.tasks}
    on_calendar = any(visit.end > CALENDAR_FROM for visits in plan.visits.values() for visit in visits)
    for vehicle, visits in plan.visits.items():
        for step, visit in enumerate(visits, start=1):
            stop = visit.stop
            yield {
                "vehicle": vehicle,
                "step": step,
                "kind": stop.kind,
                **(_task(tasks[stop.id]) if stop.kind == "task" else {"id": stop.id, "to": stop.id}),
                **_times(visit, zone if on_calendar else None),
                "delay_s": round(visit.delay_s, 1),
                "soc_on_arrival": round(visit.soc_on_arrival, 3),
                "soc_after": round(visit.soc_after, 3),
            }
    for name, reason in plan.unserved.items():
        yield {"kind": "unserved", **_task(tasks[name]), "reason": reason}


def _task(task: Task) -> Row:
    return {"id": task.id, "from": task.origin, "to": task.destination, "queue": task.queue, "seq": task.seq}


def _times(visit: Visit, zone: tzinfo | None) -> Row:
    """Without a zone, they count from the start of the shift."""
    times = {key: round(getattr(visit, key)) for key in ("arrive", "start", "end")}
    if zone is None:
        return {key: timedelta(seconds=time) for key, time in times.items()}
    # A row has one offset, even if the clocks change in it.
    start = datetime.fromtimestamp(max(times["start"], 0), zone)
    fixed = timezone(start.utcoffset() or timedelta())
    # A vehicle with no `ready` sets off in 1970, which says nothing.
    moments = {
        key: datetime.fromtimestamp(time, fixed) for key, time in times.items() if time > CALENDAR_FROM
    }
    offset = f"UTC{moments['start']:%z}" if "start" in moments else None
    return {key: moment.replace(tzinfo=None) for key, moment in moments.items()} | {"time_zone": offset}


def _csv(rows: Iterable[list[Value]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([list(COLUMNS), *(map(_csv_cell, row) for row in rows)])
    return "\ufeff" + text.getvalue()  # without the mark, Excel does not take it for UTF-8


def _csv_cell(value: Value) -> Value:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_STARTS_A_FORMULA) else value


def _workbook(rows: Iterable[list[Value]]) -> bytes:
    import openpyxl  # slow to import, and most runs write no workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Plan")
    sheet.freeze_panes = "A2"
    for number, width in enumerate(COLUMNS.values(), start=1):
        sheet.column_dimensions[get_column_letter(number)].width = width

    def cell(value: Value) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type, text.number_format = "s", "@"  # or `=A1` would be a formula, and `#N/A` an error
        return text

    sheet.append(list(COLUMNS))
    for row in rows:
        sheet.append(list(map(cell, row)))
    book.save(data := io.BytesIO())
    return data.getvalue()
