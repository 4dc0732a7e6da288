"""Splits a CSV text or an xlsx workbook into rows of cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import TYPE_CHECKING, Any

from adapters.files.text import MAX_FILE_BYTES

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

SEPARATORS = ",;\t|"

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_OTHER_SPACES = re.compile("[\xa0\u2009\u202f]")
_FORCED_TEXT = re.compile(r'="(.*)"')  # how exports keep Excel from dropping leading zeros


@dataclass(frozen=True, slots=True)
class UncomputedFormula:
    """A formula that was saved without its result."""


Cell = str | float | date | time | timedelta | UncomputedFormula


@dataclass(frozen=True, slots=True)
class SheetRow:
    """A row of a sheet or of a CSV file."""

    number: int  # as a spreadsheet shows it
    cells: Mapping[int, Cell]  # by column from 0, without the empty ones


def csv_rows(text: str, separator: str) -> Iterator[SheetRow]:
    """Yields the rows that are not empty."""
    # Strict, or a quote left open would swallow the rows after it.
    records = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, record in enumerate(records, start=1):
            if cells := {column: text for column, raw in enumerate(record) if (text := trim(raw))}:
                yield SheetRow(number, cells)
    except csv.Error as error:
        raise ValueError(
            f"row {number + 1}: a quotation mark is unmatched, or a cell too long ({error})"
        ) from None


def trim(text: str) -> str:
    """Cleans a cell of surrounding space, invisible characters and Excel's `="..."` wrapping."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _OTHER_SPACES.sub(" ", _INVISIBLE.sub("", text)))
    text = text.strip()
    forced = _FORCED_TEXT.fullmatch(text)
    return forced[1] if forced else text


def workbook_rows(data: bytes) -> dict[str, list[SheetRow]]:
    """The rows of each visible sheet."""
    formulas = _load(data, results=False)
    visible = [sheet for sheet in formulas.worksheets if sheet.sheet_state == "visible"]
    computed = any(cell.data_type == "f" for sheet in visible for cell in _stored_cells(sheet).values())
    results = _load(data, results=True) if computed else formulas
    return {sheet.title: _sheet_rows(sheet, results[sheet.title]) for sheet in visible}


def _load(data: bytes, results: bool) -> "Workbook":
    """Opens a workbook, with either its formulas or their saved `results`."""
    import openpyxl  # slow to import, and most runs read no workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_FILE_BYTES // 2**20} MiB")
            return openpyxl.load_workbook(io.BytesIO(data), data_only=results)
    except Exception as error:  # openpyxl lets through whatever a damaged file makes it raise
        raise ValueError(f"cannot be read as an xlsx workbook ({error}); save it as xlsx or CSV") from None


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
    if isinstance(value, int) and set(cell.number_format) == {"0"}:  # 7 shown as 007
        return str(value).zfill(len(cell.number_format))
    return value
