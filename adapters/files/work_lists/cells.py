"""Turns the cells of a row into the values of a task's fields."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta

from adapters.files.work_lists.dates import DateReader
from adapters.files.work_lists.numbers import NumberReader, values_by_mark
from adapters.files.work_lists.sheets import Cell, UncomputedFormula, trim
from adapters.schema.tasks import TaskSettings
from adapters.schema.validation import quote

Record = dict[str, Cell]  # by field

WINDOW_FIELDS = ("earliest", "latest")
TIME_FIELDS = (*WINDOW_FIELDS, "announced")
UNITS = {"weight_kg": "kg", "pickup_s": "s", "drop_s": "s"} | dict.fromkeys(TIME_FIELDS, "s")
_FOUR_DIGIT_CLOCK = re.compile(r"0\d[0-5]\d")
_TEXT_FIELDS = ("id", "from", "to", "queue")


class CellReader:
    """Converts cells to field values, by the number and date formats that it infers from the whole file."""

    def __init__(
        self,
        records: Sequence[Record],
        settings: TaskSettings,
        locations: Collection[str],
        *,
        comma_separated: bool,
        needs_dates: bool,
    ) -> None:
        texts = {
            cell
            for record in records
            for field, cell in record.items()
            if isinstance(cell, str) and field not in _TEXT_FIELDS
        }
        self._numbers = NumberReader(texts, settings.decimal_mark)
        self._dates = DateReader((text for text in texts if not values_by_mark(text)), settings.date_order)
        spellings = Counter(map(_fold, locations))
        self._locations = {_fold(name): name for name in locations if spellings[_fold(name)] == 1}
        self._comma_separated = comma_separated
        self._needs_dates = needs_dates

    def read(self, field: str, record: Record) -> object:
        """The value of one field of a row. Raises ValueError if the cell is invalid or ambiguous."""
        cell = record[field]
        if isinstance(cell, UncomputedFormula):
            raise ValueError(
                "the formula was saved without its result; open and save the file in a spreadsheet"
            )
        if field in ("from", "to"):
            return self._locations.get(_fold(_text(cell)), _text(cell))
        if field in _TEXT_FIELDS:
            return _text(cell)
        if field == "date":
            return self._midnight(cell)
        if field in TIME_FIELDS:
            return self._time(cell, record)
        if field in ("pickup_s", "drop_s") and isinstance(cell, time | timedelta):
            return _duration(cell).total_seconds()
        if isinstance(cell, str):
            return self._number(cell.removesuffix(UNITS.get(field, "")).rstrip() or cell, field)
        return cell

    def _number(self, text: str, field: str) -> float:
        # Commas between cells suggest a decimal point, but not enough to make a weight of 24.000 mean 24 kg.
        ambiguous = ("." if field == "weight_kg" else ",") in text
        return self._numbers.read(text, "." if self._comma_separated and not ambiguous else None)

    def _time(self, cell: Cell, record: Record) -> object:
        if isinstance(cell, str):
            if _FOUR_DIGIT_CLOCK.fullmatch(cell):
                raise ValueError(
                    f"{cell!r} is ambiguous: write {int(cell)} for seconds, or {cell[:2]}:{cell[2:]}"
                )
            cell = self._number(cell, "time") if values_by_mark(cell) else self._dates.read(cell)
        if isinstance(cell, time | timedelta):
            return self._time_of_day(_duration(cell), record)
        return cell

    def _time_of_day(self, since_midnight: timedelta, record: Record) -> datetime | float:
        """Adds the row's date to a time of day. With no date, it gives the seconds since midnight."""
        if "date" in record:
            return self._midnight(record["date"]) + since_midnight
        if self._needs_dates:
            raise ValueError(
                f"{since_midnight} has no date; give one, in the cell or in a column titled date"
            )
        return since_midnight.total_seconds()

    def _midnight(self, cell: Cell) -> datetime:
        day = self._dates.read(cell) if isinstance(cell, str) else cell
        if not isinstance(day, date):
            raise ValueError(f"should be a date, not {quote(str(cell))}")
        return datetime(day.year, day.month, day.day)


def is_time_of_day(cell: Cell | None) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and ":" in cell[:3])


def _duration(cell: time | timedelta) -> timedelta:
    return cell if isinstance(cell, timedelta) else datetime.combine(date.min, cell) - datetime.min


def _fold(name: str) -> str:
    return trim(name).casefold()


def _text(cell: Cell) -> str:
    if not isinstance(cell, str | int | float):
        raise ValueError(f"should be text, but the spreadsheet has made it the date or time {cell}")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
