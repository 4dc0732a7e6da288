"""Finds the header row, and which column holds which field."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from adapters.files.work_lists.columns import (
    CRANE_SYNONYMS,
    DURATION_FIELDS,
    SYNONYMS,
    WINDOW_FIELDS,
    name_and_format,
)
from adapters.files.work_lists.formats import fold
from adapters.files.work_lists.sheets import SheetRow, best_header
from adapters.schema.tasks import CRANE_FIELDS, column_fields
from adapters.schema.validation import closest_match, quote

REQUIRED = ("id", "from", "to")
MAX_COLUMNS = 1000  # in which titles are looked for

_WITH_A_UNIT = {"weight_kg": "weight", "pickup_s": "pickup", "drop_s": "drop"}


@dataclass(frozen=True, slots=True)
class Header:
    """A header row, and the column in which it has each field."""

    row: SheetRow
    columns: dict[str, int]  # by field

    @property
    def is_crane_list(self) -> bool:
        """Whether it gives a move's ends by its crane, its direction and its block."""
        return "move" in self.columns or "block" in self.columns

    @property
    def required(self) -> tuple[str, ...]:
        return ("id", *CRANE_FIELDS) if self.is_crane_list else REQUIRED

    @property
    def is_complete(self) -> bool:
        """Whether it has a column for every required field."""
        return all(field in self.columns for field in self.required)

    @property
    def absent_times(self) -> list[str]:
        """The ends of the window for which it has no column."""
        return [field for field in WINDOW_FIELDS if field not in self.columns]

    @property
    def unused(self) -> list[str]:
        """The titles of the columns that match no field."""
        return [str(title) for column, title in self.row.cells.items() if column not in self.columns.values()]

    @property
    def is_nearly_complete(self) -> bool:
        return len(self.columns) > 2 and sum(field not in self.columns for field in self.required) < 2

    def title(self, field: str) -> str:
        return quote(str(self.row.cells[self.columns[field]]))


class Titles:
    """Matches column titles to task fields. `own` maps a field to the user's title, or to "" for none."""

    def __init__(self, own: Mapping[str, str]) -> None:
        self._own = own

    def find_header(self, rows: Iterable[SheetRow]) -> Header:
        """Returns the row near the top that names the most fields, or the first of several such."""
        best = best_header(rows, lambda row: len(self._match(row)))
        return Header(best, self._match(best))

    def by_crane(self, row: SheetRow) -> Header:
        """A row, read as the header of a crane's list."""
        titles = dict(islice(row.cells.items(), MAX_COLUMNS))
        return Header(row, self._assign(titles, ("from", "to"), CRANE_SYNONYMS))

    def _match(self, row: SheetRow) -> dict[str, int]:
        """Maps fields to a row's columns, with either both ends of a move or a crane's columns."""
        titles = dict(islice(row.cells.items(), MAX_COLUMNS))
        plain = self._assign(titles, without=("move", "block"))
        if "from" in plain and "to" in plain:
            return plain if "seq" in plain and "queue" not in plain else _without(plain, "crane")
        by_crane = self.by_crane(row).columns
        return by_crane if sum(field in by_crane for field in CRANE_FIELDS) > 1 else plain

    def _assign(
        self, titles: Mapping[int, object], without: Sequence[str], *more: Mapping[str, Sequence[str]]
    ) -> dict[str, int]:
        """Goes by the user's titles, then the fields' own names, then synonyms."""
        fields = [field for field in column_fields() if field not in without]
        folded = {fold(title): column for column, title in titles.items()}
        own = {field: fold(title) for field, title in self._own.items() if title and field in fields}
        columns = {field: folded[title] for field, title in own.items() if title in folded}

        def take(field: str, names: Iterable[str], found: Mapping[str, int]) -> None:
            for name in names:
                if field not in columns and name in found and found[name] not in columns.values():
                    columns[field] = found[name]

        for field in fields:
            if self._own.get(field) != "" and field not in CRANE_FIELDS:
                take(field, [fold(field)], folded)
        for synonyms in (SYNONYMS, *more):
            for field, names in synonyms.items():
                if field in fields and field not in self._own:
                    take(field, (*names, field), _names(titles, field))
        return columns

    def check(self, header: Header) -> None:
        """Refuses a header with which a field would be missing, or might come from the wrong column."""
        if not header.row.cells:
            raise ValueError("the file is empty")
        if not header.columns:
            raise ValueError(
                f"no row near the top names the columns {', '.join(REQUIRED)}; "
                "add a header, or set tasks.columns to your own titles"
            )
        titles = [fold(title) for title in header.row.cells.values()]
        for field in column_fields():
            if field not in header.columns:
                self._check_absent(field, header)
            elif titles.count(fold(header.row.cells[header.columns[field]])) > 1:
                raise ValueError(f"row {header.row.number}: two columns are titled {header.title(field)}")

    def _check_absent(self, field: str, header: Header) -> None:
        """Refuses a field with no column if it is needed, or if an unused title looks like it."""
        where, wanted = f"row {header.row.number}", self._own.get(field)
        if field not in header.required and field in (*REQUIRED, *CRANE_FIELDS):
            return
        if wanted or field in header.required:
            close = closest_match(wanted or field, header.unused)
            hint = f"is it {quote(close)}? Then set" if close else "set"
            raise ValueError(
                f"{where}: no column is titled {quote(wanted or field)}; "
                f"{hint} tasks.columns.{field} to its title"
            )
        for title in header.unused if wanted is None else ():
            if _resembles(fold(title), field):
                raise ValueError(
                    f"{where}, column {quote(title)}: is this {field}? If so, and in that unit, rename it or "
                    f'set tasks.columns.{field} to its title; if not, set that to ""'
                )


def _names(titles: Mapping[int, object], field: str) -> dict[str, int]:
    """The columns by their names, less any unit or zone that fits the field."""
    split = {column: name_and_format(title, field) for column, title in titles.items()}
    # With no unit, `Pickup time` may be a time of day.
    needs_unit = field in DURATION_FIELDS
    return {name: column for column, (name, form) in split.items() if form.unit or not needs_unit}


def _without(columns: Mapping[str, int], field: str) -> dict[str, int]:
    return {name: column for name, column in columns.items() if name != field}


def _resembles(title: str, field: str) -> bool:
    if field in _WITH_A_UNIT and _WITH_A_UNIT[field] in title:
        return True
    return field != "date" and bool(difflib.get_close_matches(title, [fold(field)], cutoff=0.8))
