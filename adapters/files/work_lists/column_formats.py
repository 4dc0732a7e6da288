"""Finds each column's unit and time zone, wherever the list gives them.

The nearest statement holds: the cell, another column of its row, the title, a row of units, the title of
another time column, and last a remark such as `All times UTC`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

from adapters.files.work_lists import units
from adapters.files.work_lists.columns import TIME_FIELDS, UNITS, name_and_format
from adapters.files.work_lists.formats import Format, fold
from adapters.files.work_lists.header import Header
from adapters.files.work_lists.remarks import remark_text, stated_unit, stated_zone
from adapters.files.work_lists.sheets import SheetRow
from adapters.files.work_lists.zones import is_zone
from adapters.schema.validation import quote

# The fields of columns that say how to read the other cells of their row.
WEIGHT_UNIT, TIME_UNIT, TIME_ZONE = QUALIFIERS = ("weight_unit", "time_unit", "time_zone")

_UNIT_TITLE = re.compile("unit|uom|einheit|^$")
_ZONE_TITLE = re.compile("timezone|zeitzone|^tz|(utc|gmt)offset")
_MAY_BE_ZONES = re.compile("zone|offset|utc|gmt|.*tz|")


def is_row_of_units(header: Header, row: SheetRow) -> bool:
    """Whether a row has units or zones beside the titles, or only dashes, and so is no task."""
    has_units = has_words = False
    for field, column in header.columns.items():
        cell = str(row.cells.get(column, ""))
        if name := name_and_format(cell, field)[0]:
            if any(map(str.isdigit, name)):
                return False
            has_words = True
        elif fold(cell):
            has_units = True
    return has_units or not has_words


def remarked_formats(row: SheetRow) -> tuple[Format, Format]:
    """What a remark says of weights, and of times."""
    text = remark_text(row)
    return (
        Format(stated_unit(text, "weights?|gewichte?", units.WEIGHT)),
        Format(stated_unit(text, "times?|zeiten", units.TIME), stated_zone(text)),
    )


def column_formats(header: Header, other_rows: Sequence[SheetRow]) -> tuple[dict[str, Format], list[str]]:
    """The format of each field that can have one, and a note on each remark that decided one.

    `other_rows` are those that hold no task.
    """
    unit_rows = [r for r in other_rows if r.number >= header.row.number - 1 and is_row_of_units(header, r)]
    formats = {
        field: _first(
            [name_and_format(row.cells.get(column, ""), field)[1] for row in (header.row, *unit_rows)]
        )
        for field, column in header.columns.items()
        if field in UNITS
    }
    timed = [field for field in (*TIME_FIELDS, "date") if field in formats]
    weights = {"weight_kg"} & formats.keys()
    of_times, notes = _first([formats[field] for field in timed]), []
    formats |= {field: formats[field].or_else(of_times) for field in timed}
    for row in (row for row in other_rows if row.cells != header.row.cells):
        for what, fields, said in zip(
            ("weights", "times"), (weights, timed), remarked_formats(row), strict=True
        ):
            completed = {field: formats[field].or_else(said) for field in fields}
            if completed.items() - formats.items():
                unit = " and ".join(filter(None, (said.unit, said.zone)))
                notes.append(f"{what} are read in {unit}, as {quote(remark_text(row))} says")
            formats |= completed
    return formats, notes


def with_qualifier_columns(header: Header, rows: Sequence[SheetRow]) -> Header:
    """Adds the columns that hold units or zones. Their cells decide, since `Unit` may be a container."""
    found: dict[str, int] = {}
    for column in sorted({column for row in rows for column in row.cells} - set(header.columns.values())):
        title = fold(header.row.cells.get(column, ""))
        cells = {str(row.cells[column]).casefold() for row in rows if column in row.cells}
        if "pm" in cells and cells <= {"am", "pm"}:
            raise ValueError(f"column {column + 1}: put AM or PM in the cell of its time, as in 2:30 PM")
        if _ZONE_TITLE.search(title) or (_MAY_BE_ZONES.fullmatch(title) and all(map(is_zone, cells))):
            found.setdefault(TIME_ZONE, column)
        elif _UNIT_TITLE.search(title):
            kinds: Mapping[str, units.Units] = {WEIGHT_UNIT: units.WEIGHT, TIME_UNIT: units.TIME}
            found |= {field: column for field, known in kinds.items() if cells & known.keys()}
    return replace(header, columns=header.columns | found)


def _first(formats: Sequence[Format]) -> Format:
    return reduce(Format.or_else, formats, Format())
