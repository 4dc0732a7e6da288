"""Refuses, or remarks on, what only the whole of a list shows."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, pairwise

from adapters.files.work_lists.cells import Record, sequence_label
from adapters.files.work_lists.columns import TIME_FIELDS, WINDOW_FIELDS
from adapters.files.work_lists.times import HALF_A_DAY, is_like_hhmm
from adapters.schema.fields import CALENDAR_FROM
from adapters.schema.tasks import ListedTask
from adapters.schema.validation import quote

SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2099, as spreadsheets count days
LEAST_HHMM = 500  # lists in seconds often start with round numbers below this

Tasks = Mapping[int, ListedTask]  # by row
Where = Callable[[int, str], str]  # names the cell of a row and a field


def check_ids(tasks: Tasks, where: Where) -> None:
    first_row: dict[str, int] = {}
    for number, task in tasks.items():
        if (first := first_row.setdefault(task.id, number)) != number:
            raise ValueError(f"{where(number, 'id')}: {quote(task.id)} is also the id in row {first}")


def check_sequence_labels(tasks: Tasks, records: Mapping[int, Record], where: Where) -> None:
    """Refuses `B12-3` and `B14-1` in one queue, since the numbers alone may not give their order."""
    first: dict[str | None, tuple[int, str]] = {}
    for number, task in tasks.items():
        if task.queue is not None and (cell := records[number].get("seq")) is not None:
            label = (sequence_label(cell) or ("",))[0].casefold()
            row, usual = first.setdefault(task.queue, (number, label))
            if label != usual:
                raise ValueError(
                    f"{where(number, 'seq')}: {quote(cell)} and {quote(records[row]['seq'])} in row {row} "
                    "differ in more than their last number, so their order is unclear; give plain numbers"
                )


def check_one_calendar(tasks: Tasks, where: Where) -> None:
    """Refuses a list in which some times have a date and others have none."""
    first_cell: dict[bool, str] = {}
    for number, task in tasks.items():
        for field in TIME_FIELDS:
            value = getattr(task, field)
            if value is not None and (value > CALENDAR_FROM) not in first_cell:
                first_cell[value > CALENDAR_FROM] = where(number, field)
    if len(first_cell) > 1:
        raise ValueError(f"{first_cell[False]}: has no date, though {first_cell[True]} has one")


def check_seconds(unitless: Tasks, where: Where) -> None:
    """Refuses times that look like day numbers or hours, as 47514.6 and 14.30 do.

    They would otherwise pass for seconds, with tiny windows.
    """
    windows = {number: window for number, task in unitless.items() if (window := _stated_times(task))}
    for number, window in windows.items() if all(map(_is_like_days_or_hours, windows.values())) else ():
        if any(time % 1 for _, time in window):
            field, time = window[0]
            raise ValueError(
                f"{where(number, field)}: {time} is ambiguous: seconds, hours or a spreadsheet's day number; "
                "format the column as dates or times, or add a unit to its title"
            )


def notes_on_seconds(unitless: Tasks) -> Iterator[str]:
    """Says how times were read that could all be times of day, as 1430 could."""
    times = [time for task in unitless.values() for _, time in _stated_times(task)]
    if times and all(map(is_like_hhmm, times)) and (last := int(max(times))) >= LEAST_HHMM:
        yield (
            f"times such as {last} are read as seconds; if that is {last // 100}:{last % 100:02}, "
            "add (hhmm) to the titles"
        )


def check_midnight(clocks: Tasks, records: Mapping[int, Record], is_shifts_date: bool, where: Where) -> None:
    """Refuses times of day that jump back by over 12 hours, since the list may run past midnight.

    They are taken in each crane's sequence. They are also taken from row to row, unless each has a date
    of its own, which a shift's date is not.
    """
    queues: dict[str, list[int]] = defaultdict(list)
    for number, task in clocks.items():
        if task.queue is not None and task.seq is not None:
            queues[task.queue].append(number)
    orders = [[number for number in clocks if is_shifts_date or "date" not in records[number]]]
    for numbers in queues.values():
        by_seq = {clocks[number].seq or 0: number for number in numbers}
        if len(by_seq) == len(numbers):  # otherwise the sequence starts again, for another vessel
            orders.append([by_seq[seq] for seq in sorted(by_seq)])
    for before, number in chain.from_iterable(map(pairwise, orders)):
        (_, earlier), (field, time) = _stated_times(clocks[before])[0], _stated_times(clocks[number])[0]
        is_same_day = records[before].get("date") == records[number].get("date")
        if is_same_day and earlier - time > HALF_A_DAY.total_seconds():
            raise ValueError(
                f"{where(number, field)}: is ambiguous: it may be on the day after row {before}; "
                "give each row its own date"
            )


def _stated_times(task: ListedTask) -> list[tuple[str, float]]:
    """The ends of its window that a task has, each as its field and its time."""
    return [(field, time) for field in WINDOW_FIELDS if (time := getattr(task, field)) is not None]


def _is_like_days_or_hours(window: list[tuple[str, float]]) -> bool:
    low, high = SPREADSHEET_DAYS
    first, last = window[0][1], window[-1][1]
    return last - first < 2 and (last <= 24 or low <= first < high)
