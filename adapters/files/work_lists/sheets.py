"""Splits a CSV text or an xlsx workbook into rows of cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adapters.files.text import MAX_FILE_BYTES, read_bytes
from adapters.files.work_lists import units
from adapters.files.work_lists.zones import ZONE
from adapters.schema.errors import InputError
from adapters.schema.tasks import MAX_TASKS
from adapters.schema.validation import quote

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

SEPARATORS = ",;\t|"
MAX_TITLE_ROWS = 50
# Together these keep the reading of a file within 2 GB.
MAX_TABLE_BYTES = 32 * 2**20
MAX_ROWS = MAX_TASKS + 1000  # with room for titles and remarks
MAX_CELLS = 2_000_000

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_REMARK = re.compile(
    r"#|(grand |sub)?(totals?|sum|summe|gesamt)\b|.* (sub)?total:?$|[-=_ ]+$"
    r"|\W*(end of |page \d|\d+ (rows?|records?|moves?|containers?|items?)\b)",
    re.IGNORECASE,
)
_SHOWN_UNIT = re.compile(r'[#0?][\\ ]*"? ?((?:\\?[a-z])+)\.?"?$', re.IGNORECASE)  # as in 0.0 "t"
_SHOWN_ZONE = re.compile(rf'"[ (]*({ZONE})\)?"$', re.IGNORECASE)  # as in hh:mm "UTC"
_DAY_ZERO = datetime(1899, 12, 31)  # a time of day plus more than a day shows as a date after it
_CELL_TAG, _FILLED_ROW_END = re.compile(rb"<(?:\w+:)?c[ >]"), re.compile(rb"c></(?:\w+:)?row>")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_OTHER_SPACES = re.compile("[\xa0\u2009\u202f]")
_FORCED_TEXT = re.compile(r'="(.*)"')  # how exports keep Excel from dropping leading zeros


@dataclass(frozen=True, slots=True)
class UncomputedFormula:
    """A formula that was saved without its result."""


@dataclass(frozen=True, slots=True)
class Quantity:
    """A number whose format in the workbook shows a unit after it."""

    value: float
    unit: str


Cell = str | float | date | time | timedelta | UncomputedFormula | Quantity


@dataclass(frozen=True, slots=True)
class SheetRow:
    """A row of a sheet or of a CSV file."""

    number: int  # as a spreadsheet shows it
    cells: Mapping[int, Cell]  # by column from 0, without the empty ones


def read_table_file(path: Path) -> bytes:
    """The bytes of a CSV file or an xlsx workbook."""
    data = read_bytes(path, MAX_TABLE_BYTES, f"a table may have {MAX_TASKS:,} rows")
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise InputError(f"{path}: this is an xls workbook, or one with a password; save it as xlsx or CSV")
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith(_ZIP)


def csv_rows(text: str, separator: str) -> Iterator[SheetRow]:
    """Yields the rows that are not empty."""
    # Strict, or a quote left open would swallow the rows after it.
    records = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = rows = filled = 0
    try:
        for number, record in enumerate(records, start=1):
            if cells := {column: text for column, raw in enumerate(record) if (text := trim(raw))}:
                rows, filled = rows + 1, filled + len(cells)
                _check_size(rows, filled)
                yield SheetRow(number, cells)
    except csv.Error as error:
        raise ValueError(
            f"row {number + 1}: a quotation mark is unmatched, or a cell too long ({error})"
        ) from None


def _lines(text: str) -> Iterator[str]:
    """Unlike `io.StringIO`, this makes no copy of the whole text."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _check_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"it has more than {MAX_TASKS:,} rows, which is the limit; split it")
    if cells > MAX_CELLS:
        raise ValueError(f"it has more than {MAX_CELLS:,} cells, which is the limit; remove unused columns")


def best_header(rows: Iterable[SheetRow], score: Callable[[SheetRow], int]) -> SheetRow:
    """The row near the top with the highest score, or the first of several such."""
    top: list[SheetRow] = []
    with suppress(ValueError):  # with the wrong separator, the rows may not even split
        for row in islice(rows, MAX_TITLE_ROWS):
            top.append(row)
    return max(top, key=score, default=SheetRow(1, {}))


def is_remark(row: SheetRow) -> bool:
    """Whether a row begins as a comment, a total, a ruled line or the foot of a report does."""
    return bool(_REMARK.match(str(next(iter(row.cells.values())))))


def check_titled(row: SheetRow, header: SheetRow, separator: str) -> None:
    """Refuses a row of a CSV file that is longer than the header, since its cells may have slipped."""
    if (last := max(row.cells)) > max(header.cells):
        raise ValueError(
            f"row {row.number}, column {last + 1}: {quote(row.cells[last])} has no title above it; "
            f"is there a {separator!r} in a cell that is not in quotes?"
        )


def check_computed(cell: Cell) -> None:
    if isinstance(cell, UncomputedFormula):
        raise ValueError("the formula was saved without its result; open and save the file in a spreadsheet")


def text_of(cell: Cell) -> str:
    """A cell that should hold a name."""
    if isinstance(cell, Quantity):
        return text_of(cell.value)
    if not isinstance(cell, str | int | float):
        raise ValueError(f"should be text, but the spreadsheet has made it the date or time {cell}")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def trim(text: str) -> str:
    """Cleans a cell of surrounding space, invisible characters and Excel's `="..."` wrapping."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _OTHER_SPACES.sub(" ", _INVISIBLE.sub("", text)))
    text = text.strip()
    forced = _FORCED_TEXT.fullmatch(text)
    return forced[1] if forced else text


def sheet_named(wanted: str, names: Collection[str]) -> str:
    if wanted not in names:
        raise ValueError(f"no sheet is named {quote(wanted)}; there are {', '.join(map(quote, names))}")
    return wanted


def workbook_rows(data: bytes) -> dict[str, list[SheetRow]]:
    """The rows of each visible sheet."""
    _check_size(*_measure(data))
    formulas = _load(data, results=False)
    visible = [sheet for sheet in formulas.worksheets if sheet.sheet_state == "visible"]
    computed = any(cell.data_type == "f" for sheet in visible for cell in _stored_cells(sheet).values())
    results = _load(data, results=True) if computed else formulas
    return {sheet.title: _sheet_rows(sheet, results[sheet.title]) for sheet in visible}


@contextmanager
def _opening() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # openpyxl lets through whatever a damaged file makes it raise
        raise ValueError(f"cannot be read as an xlsx workbook ({error}); save it as xlsx or CSV") from None


def _measure(data: bytes) -> tuple[int, int]:
    """About how many rows a workbook's longest sheet has, and how many cells all have, without parsing it."""
    rows = cells = 0
    with _opening(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_FILE_BYTES // 2**20} MiB")
        for name in archive.namelist():
            if "worksheets/" in name:
                xml = archive.read(name)
                rows = max(rows, sum(1 for _ in islice(_FILLED_ROW_END.finditer(xml), MAX_ROWS + 1)))
                cells += sum(1 for _ in islice(_CELL_TAG.finditer(xml), MAX_CELLS + 1))
    return rows, cells


def _load(data: bytes, results: bool) -> "Workbook":
    """Opens a workbook, with either its formulas or their saved `results`."""
    import openpyxl  # slow to import, and most runs read no workbook

    with _opening():
        return openpyxl.load_workbook(io.BytesIO(data), data_only=results)


def _stored_cells(sheet: "Worksheet") -> dict[tuple[int, int], Any]:
    # The public iterators create every cell up to the last formatted one, which can be millions.
    return sheet._cells


def _sheet_rows(formulas: "Worksheet", results: "Worksheet") -> list[SheetRow]:
    rows: dict[int, dict[int, Cell]] = defaultdict(dict)
    for (row, column), cell in _stored_cells(results).items():
        value = _value(cell)
        if value is None and cell.data_type == "n" and formulas.cell(row, column).data_type == "f":
            value = UncomputedFormula()
        if value is not None and value != "":
            rows[row][column - 1] = value
    for merged in results.merged_cells.ranges:  # a cell merged downwards holds for each of its rows
        if (value := rows.get(merged.min_row, {}).get(merged.min_col - 1)) is not None:
            for row in rows.keys() & range(merged.min_row, merged.max_row + 1):
                rows[row][merged.min_col - 1] = value
    return [SheetRow(number, dict(sorted(cells.items()))) for number, cells in sorted(rows.items())]


def _value(cell: Any) -> Cell | None:
    value: Cell | None = cell.value
    if isinstance(value, str | bool):
        return trim(str(value))
    if isinstance(value, datetime) and value.year == _DAY_ZERO.year + 1:
        return value - _DAY_ZERO
    if isinstance(value, datetime | time) and (zone := _SHOWN_ZONE.search(cell.number_format)):
        return f"{value} {zone[1]}"
    if isinstance(value, int) and set(cell.number_format) == {"0"}:  # 7 shown as 007
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, int | float) and cell.number_format.endswith(("0%", "0 %", "0\\ %")):
        return Quantity(100 * value, "%")
    if isinstance(value, int | float) and (shown := _SHOWN_UNIT.search(cell.number_format)):
        unit = shown[1].replace("\\", "").casefold()
        if any(unit in known for known in (units.WEIGHT, units.TIME, units.LENGTH)):
            return Quantity(value, unit)
    return value
