"""Turns the cells of a row into the values of a task's fields."""

import re
from collections.abc import Mapping, Sequence
from datetime import time, timedelta

from adapters.files.work_lists import crane_moves, units
from adapters.files.work_lists.column_formats import TIME_UNIT, TIME_ZONE, WEIGHT_UNIT
from adapters.files.work_lists.columns import DURATION_FIELDS, TIME_FIELDS, UNITS
from adapters.files.work_lists.formats import CLOCK_UNITS, HHMM, MM_SS, Format
from adapters.files.work_lists.numbers import NumberReader, values_by_mark
from adapters.files.work_lists.places import Places
from adapters.files.work_lists.sheets import Cell, Quantity, check_computed, text_of
from adapters.files.work_lists.times import (
    Reading,
    Start,
    TimeReader,
    duration,
    from_clock_digits,
    window_end,
)
from adapters.schema.fields import Context
from adapters.schema.tasks import CRANE_FIELDS, TaskSettings
from adapters.schema.validation import quote

Record = dict[str, Cell]  # by field

_FOUR_DIGIT_CLOCK = re.compile(r"0\d[0-5]\d")
_MINUTES_AND_SECONDS = re.compile(r"(\d+):([0-5]\d)")
_EMPTY = frozenset(("NULL", "null", "(null)", "N/A", "n/a"))
_TEXT_FIELDS = ("id", "from", "to", "queue", *CRANE_FIELDS)


class CellReader:
    """Converts cells to field values, by the number and date formats that it infers from the whole file."""

    def __init__(
        self,
        records: Sequence[Record],
        formats: Mapping[str, Format],
        settings: TaskSettings,
        context: Context,
        start: Start,
        *,
        comma_separated: bool,
    ) -> None:
        texts = {
            units.split_unit(cell, UNITS.get(field, {}))[0]
            for record in records
            for field, cell in record.items()
            if isinstance(cell, str) and field not in _TEXT_FIELDS
        }
        order = next(filter(None, (form.date_order for form in formats.values())), None)
        first = next((record[field] for record in records for field in TIME_FIELDS if field in record), None)
        self._numbers = NumberReader(texts, settings.decimal_mark)
        self._times = TimeReader((t for t in texts if not values_by_mark(t)), settings, order, start, first)
        self._places = Places(context.locations or (), context.cranes)
        self._formats = formats
        self._comma_separated = comma_separated

    def read(self, field: str, record: Record) -> object:
        """The value of one field of a row. Raises ValueError if the cell is invalid or ambiguous."""
        cell = record[field]
        check_computed(cell)
        if field in _TEXT_FIELDS:
            return self._name(field, text_of(cell))
        if field == "date":
            return self._times.midnight(cell)
        if field in TIME_FIELDS:
            return self._time(field, record)
        if field in DURATION_FIELDS and isinstance(cell, time | timedelta):
            return duration(cell).total_seconds()
        if field == "seq" and (labelled := sequence_label(cell)):
            return labelled[1]
        return self._amount(field, record) if isinstance(cell, str | int | float | Quantity) else cell

    def unit(self, field: str, record: Record) -> str | None:
        """The unit that the list states for a cell, if any."""
        cell, known = record[field], UNITS.get(field, {})
        own = cell.unit if isinstance(cell, Quantity) else units.split_unit(str(cell), known)[1]
        beside = record.get(
            WEIGHT_UNIT if field == "weight_kg" else TIME_UNIT if field in TIME_FIELDS else ""
        )
        unit = own or (str(beside).casefold() if beside else self._formats.get(field, Format()).unit)
        if unit is not None and unit not in known and unit not in (*CLOCK_UNITS, MM_SS):
            raise ValueError(f"cannot be in the unit {quote(unit)}")
        return unit

    def _name(self, field: str, text: str) -> str:
        match field:
            case "from" | "to":
                return self._places.find(text)
            case "crane":
                return self._places.crane(text)
            case "block":
                return self._places.block(text)
            case "move":
                return crane_moves.direction(text)
        return text

    def _amount(self, field: str, record: Record) -> float:
        cell, known, unit = record[field], UNITS.get(field, {}), self.unit(field, record)
        if unit == MM_SS and (found := _MINUTES_AND_SECONDS.fullmatch(str(cell))):
            return 60 * int(found[1]) + int(found[2])
        if isinstance(cell, str):
            text = units.split_unit(cell, known)[0]
            cell = self._numbers.read(text, self._usual_mark(text, field, unit))
        number = cell.value if isinstance(cell, Quantity) else cell
        if not isinstance(number, int | float):
            raise ValueError(f"should be a number, not {quote(str(number))}")
        return units.convert(number, unit if unit in known else None, known)

    def _usual_mark(self, text: str, field: str, unit: str | None) -> str | None:
        if field == "weight_kg" and units.WEIGHT.get(unit or "") == 1000:  # no load has 27,500 tonnes
            return "," if "," in text else "."
        # Commas between cells suggest a decimal point, but not enough to make a weight of 24.000 mean 24 kg.
        ambiguous = ("." if field == "weight_kg" else ",") in text
        return "." if self._comma_separated and not ambiguous else None

    def _time(self, field: str, record: Record) -> float:
        reading, zone = self._reading(field, record)
        if isinstance(reading, int | float):
            return reading
        if field == "latest" and isinstance(reading, timedelta) and "earliest" in record:
            opens, opens_zone = self._reading("earliest", record)
            if not isinstance(opens, int | float):
                reading, zone = window_end(opens, reading), zone or opens_zone
        zone = zone or (text_of(record[TIME_ZONE]) if TIME_ZONE in record else self._formats[field].zone)
        day = self._times.midnight(record["date"]) if "date" in record else None
        return self._times.seconds(reading, zone, day)

    def _reading(self, field: str, record: Record) -> tuple[Reading | float, str | None]:
        """A cell as seconds, a moment or a time of day, with the zone that it names."""
        cell, unit = record[field], self.unit(field, record)
        if isinstance(cell, str):
            if unit == MM_SS and _MINUTES_AND_SECONDS.fullmatch(cell):
                return self._amount(field, record), None
            number = units.split_unit(cell, units.TIME)[0]
            if not values_by_mark(number):
                return self._times.parse(number if ":" in number and unit in ("h", "hrs") else cell)
            if (
                unit not in CLOCK_UNITS
                and _FOUR_DIGIT_CLOCK.fullmatch(number)
                and units.TIME.get(unit or "h") == 3600
            ):
                raise ValueError(
                    f"{cell!r} is ambiguous: write {int(number)} for seconds, or {number[:2]}:{number[2:]}; "
                    f"or add ({HHMM}) to the title"
                )
        elif not isinstance(cell, int | float | Quantity):
            return self._times.parse(cell)
        amount = self._amount(field, record)
        return from_clock_digits(amount, unit) if unit in CLOCK_UNITS else amount, None


def has_value(field: str, cell: Cell | None) -> bool:
    """Databases write NULL for an empty cell. In a column of names, that may be a name."""
    return cell is not None and (field in _TEXT_FIELDS or cell not in _EMPTY)


def sequence_label(cell: Cell | None) -> tuple[str, int] | None:
    """The label and the number of a `seq` that is not a plain number."""
    return crane_moves.split_sequence(cell) if isinstance(cell, str) and not values_by_mark(cell) else None
