"""Reads a list whose `from` and `to` are slots on the vessel and in the yard, as a crane's list."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from adapters.files.work_lists.crane_moves import LOAD, direction
from adapters.files.work_lists.header import Header
from adapters.files.work_lists.places import Places
from adapters.files.work_lists.sheets import SheetRow


def as_crane_list(
    header: Header, by_crane: Header, rows: Sequence[SheetRow], locations: Collection[str]
) -> tuple[Header, Sequence[SheetRow]]:
    """`by_crane` is the header as a crane's list would have it. It applies if no row names two locations."""
    if header.is_crane_list or not locations or not {"crane", "move"} <= by_crane.columns.keys():
        return header, rows
    origin, destination, places = header.columns["from"], header.columns["to"], Places(locations)
    ends = ([places.find(str(row.cells.get(column))) for column in (origin, destination)] for row in rows)
    if any(all(end in locations for end in pair) for pair in ends):
        return header, rows
    if "block" in by_crane.columns:
        return by_crane, rows

    def with_block_first(row: SheetRow) -> SheetRow:
        with suppress(ValueError):  # reported when the move's cell is read
            if direction(str(row.cells.get(by_crane.columns["move"]))) != LOAD:
                return replace(row, cells={**row.cells, origin: row.cells.get(destination, "")})
        return row

    titles = {column: title for column, title in header.row.cells.items() if column != destination}
    titles[origin] = f"{header.row.cells[origin]} or {header.row.cells[destination]}"
    merged = Header(replace(header.row, cells=titles), by_crane.columns | {"block": origin})
    return merged, [with_block_first(row) for row in rows]
