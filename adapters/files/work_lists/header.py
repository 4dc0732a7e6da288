"""Finds the header row, and which column holds which field."""

import difflib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from adapters.files.work_lists.cells import WINDOW_FIELDS
from adapters.files.work_lists.sheets import Cell, SheetRow
from adapters.schema.tasks import column_fields
from adapters.schema.validation import closest_match, quote

REQUIRED = ("id", "from", "to")
MAX_TITLE_ROWS = 50

_SYNONYMS = {
    "task": "id",
    "taskid": "id",
    "origin": "from",
    "destination": "to",
    "earliests": "earliest",
    "latests": "latest",
    "sequence": "seq",
    "revision": "rev",
}
_WITH_A_UNIT = {"weight_kg": "weight", "pickup_s": "pickup", "drop_s": "drop"}


@dataclass(frozen=True, slots=True)
class Header:
    """A header row, and the column in which it has each field."""

    row: SheetRow
    columns: dict[str, int]  # by field

    @property
    def is_complete(self) -> bool:
        """Whether it has a column for every required field."""
        return all(field in self.columns for field in REQUIRED)

    @property
    def absent_times(self) -> list[str]:
        """The ends of the window for which it has no column."""
        return [field for field in WINDOW_FIELDS if field not in self.columns]

    @property
    def unused(self) -> list[str]:
        """The titles of the columns that match no field."""
        return [str(title) for column, title in self.row.cells.items() if column not in self.columns.values()]

    def title(self, field: str) -> str:
        return quote(str(self.row.cells[self.columns[field]]))


class Titles:
    """Matches column titles to task fields. `own` maps a field to the user's title, or to "" for none."""

    def __init__(self, own: Mapping[str, str]) -> None:
        self._own = own
        usual = {_fold(field): field for field in column_fields()}
        self._usual = {title: field for title, field in usual.items() if own.get(field) != ""}
        self._synonyms = {title: field for title, field in _SYNONYMS.items() if field not in own}

    def find_header(self, rows: Iterable[SheetRow]) -> Header:
        """Returns the row near the top that names the most fields, or the first of several such."""
        best = Header(SheetRow(1, {}), {})
        with suppress(ValueError):  # with the wrong separator, the rows may not even split
            for row in islice(rows, MAX_TITLE_ROWS):
                columns = self._match(row)
                if len(columns) > len(best.columns) or not best.row.cells:
                    best = Header(row, columns)
        return best

    def _match(self, row: SheetRow) -> dict[str, int]:
        """Maps fields to a row's columns: by the user's titles, then the usual ones, then synonyms."""
        titles = {_fold(title): column for column, title in row.cells.items()}
        columns = {
            field: titles[_fold(title)]
            for field, title in self._own.items()
            if title and _fold(title) in titles
        }
        for names in (self._usual, self._synonyms):
            for title, column in titles.items():
                if title in names and column not in columns.values():
                    columns.setdefault(names[title], column)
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
        titles = [_fold(title) for title in header.row.cells.values()]
        for field in column_fields():
            if field not in header.columns:
                self._check_absent(field, header)
            elif titles.count(_fold(header.row.cells[header.columns[field]])) > 1:
                raise ValueError(f"row {header.row.number}: two columns are titled {header.title(field)}")

    def _check_absent(self, field: str, header: Header) -> None:
        """Refuses a field with no column if it is needed, or if an unused title looks like it."""
        where, wanted = f"row {header.row.number}", self._own.get(field)
        if wanted or field in REQUIRED:
            close = closest_match(wanted or field, header.unused)
            hint = f"is it {quote(close)}? Then set" if close else "set"
            raise ValueError(
                f"{where}: no column is titled {quote(wanted or field)}; "
                f"{hint} tasks.columns.{field} to its title"
            )
        for title in header.unused if wanted is None else ():
            if _resembles(_fold(title), field):
                raise ValueError(
                    f"{where}, column {quote(title)}: is this {field}? If so, and in that unit, rename it or "
                    f'set tasks.columns.{field} to its title; if not, set that to ""'
                )


def _fold(title: Cell) -> str:
    """Reduces a title to lower-case letters and digits, for comparing."""
    return "".join(filter(str.isalnum, str(title).casefold()))


def _resembles(title: str, field: str) -> bool:
    if field in _WITH_A_UNIT and _WITH_A_UNIT[field] in title:
        return True
    return field != "date" and bool(difflib.get_close_matches(title, [_fold(field)], cutoff=0.8))
