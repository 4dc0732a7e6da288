"""Reads distances from a square table, or from a list of pairs."""

import math
import re
from collections.abc import Iterator, Sequence

from adapters.files.site_tables.amounts import AmountReader
from adapters.files.site_tables.source import SiteTable, TableKind
from adapters.files.work_lists.formats import fold, split_title
from adapters.files.work_lists.places import Places
from adapters.files.work_lists.sheets import Cell, SheetRow, text_of
from adapters.files.work_lists.units import LENGTH
from adapters.schema.tasks import TaskSettings
from adapters.schema.validation import list_first_few, quote

_NO_WAY = ("-", "–", "x", "inf", "infinity", "∞", "null", "none")
_ENDS = (("from", "origin"), ("to", "destination"))
_TO_BY_FROM = re.compile("(to|destinations?)(from|origin)")  # a corner such as `To \\ From`
_DISTANCE = ("distance", "dist", "length", "")

Pair = tuple[str, str]


def matrix_table(locations: Sequence[str], settings: TaskSettings) -> TableKind:
    reader = _MatrixReader(locations, settings)
    needs = "the locations' ids as titles, or the titles from, to and distance"
    return TableKind(needs, ("dist", "matrix"), reader.score, reader.parse)


class _MatrixReader:
    def __init__(self, locations: Sequence[str], settings: TaskSettings) -> None:
        self._locations, self._known, self._settings = locations, set(locations), settings
        self._places = Places(self._known)

    def score(self, row: SheetRow) -> int:
        if _pair_columns(row):
            return len(self._locations) + 1
        named = sum(self._name(cell) in self._known for cell in row.cells.values())
        return named if 2 * named > len(row.cells) and not self._is_list(row) else 0

    def _is_list(self, row: SheetRow) -> bool:
        """Whether a row is too short for a matrix's header, as a task's with its two ends is."""
        return 2 * len(row.cells) < len(self._locations)

    def _name(self, cell: Cell) -> str:
        return self._places.find(text_of(cell) if isinstance(cell, str | int | float) else "")

    def parse(self, table: SiteTable) -> list[list[float | None]]:
        """The matrix in the order of the locations."""
        cells = list(self._cells(table))
        amounts = AmountReader(
            (row.cells[c] for _, row, c in cells), self._settings.decimal_mark, table.separator
        )
        columns = _pair_columns(table.header)
        unit = split_title(
            table.header.cells.get(columns[2] if columns else self._corner(table), ""), LENGTH
        )[1].unit
        metres: dict[Pair, float] = {}
        for pair, row, column in cells:
            cell = row.cells[column]
            try:
                is_shut = str(cell).casefold() in _NO_WAY
                value = (
                    (0.0 if pair[0] == pair[1] else math.inf)
                    if is_shut
                    else amounts.read(cell, LENGTH, table.length_unit(row, unit))
                )
                if value < 0:
                    raise ValueError(f"a distance cannot be negative, as {value:g} is; write - for no way")
                if metres.setdefault(pair, value) != value:
                    raise ValueError(f"there is another distance from {pair[0]} to {pair[1]} above")
            except ValueError as error:
                raise ValueError(f"{table.where(row, column)}: {error}") from None
        if all(a == b or (b, a) not in metres for a, b in metres):
            table.notes.append("each distance is given one way only, and is taken for both")
            metres |= {(b, a): value for (a, b), value in metres.items()}
        return [[_distance(metres, a, b) for b in self._locations] for a in self._locations]

    def _corner(self, table: SiteTable) -> int:
        """The column with the origins: the first that names a location under the header."""
        cells = (each for row in table.rows for each in row.cells.items())
        titles = table.header.cells
        named = (column for column, cell in cells if self._name(cell) in self._known)
        return next((c for c in named if self._name(titles.get(c, "")) not in self._known), min(titles))

    def _cells(self, table: SiteTable) -> Iterator[tuple[Pair, SheetRow, int]]:
        """Each distance's pair of locations, row and column. Unknown locations are left out."""
        header, columns, corner = table.header, _pair_columns(table.header), self._corner(table)
        targets = (
            {}
            if columns
            else {
                c: self._name(title)
                for c, title in header.cells.items()
                if c not in (corner, table.length_column)
            }
        )
        is_transposed = not columns and bool(_TO_BY_FROM.match(fold(header.cells.get(corner, ""))))
        unknown: dict[str, None] = {}
        for row in table.rows:
            origin = self._name(row.cells.get(columns[0] if columns else corner, ""))
            if columns:
                targets = {columns[2]: self._name(row.cells.get(columns[1], ""))}
            for column in targets.keys() & row.cells.keys():
                pair = origin, targets[column]
                if self._known.issuperset(pair):
                    yield (pair[1], pair[0]) if is_transposed else pair, row, column
                else:
                    unknown |= dict.fromkeys(set(pair) - self._known)
        if unknown:
            table.notes.append(
                f"not among the locations, so left out: {list_first_few(list(map(quote, unknown)))}"
            )


def _pair_columns(header: SheetRow) -> tuple[int, ...] | None:
    """The columns of the origin, the destination and the distance, if the table is a list of pairs."""
    if len(header.cells) > 20:
        return None
    names = {fold(title): column for column, title in header.cells.items()}
    lengths = {split_title(title, LENGTH)[0]: column for column, title in header.cells.items()}
    found = [next((names[name] for name in end if name in names), None) for end in _ENDS]
    found.append(next((lengths[name] for name in _DISTANCE if name in lengths), None))
    columns = tuple(column for column in found if column is not None)
    return columns if len(columns) == len(found) else None


def _distance(metres: dict[Pair, float], origin: str, destination: str) -> float | None:
    value = metres.get((origin, destination), 0.0 if origin == destination else None)
    if value is None:
        raise ValueError(f"there is no distance from {origin} to {destination}; write - if there is no way")
    return value if math.isfinite(value) else None
