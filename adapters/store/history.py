"""Reads what a store has recorded. It takes no lock, so the daemon may be running."""

from collections.abc import Iterator

from adapters.schema.errors import InputError
from adapters.store import encoding
from adapters.store.database import END, Database, check_format, journal_rows
from dispatcher.service.replay import JournalSegment


def journal_segments(database: Database, prefix: str, since: float) -> Iterator[JournalSegment]:
    """Yields each snapshot with the journal entries that follow it, for a replay.

    It starts from the last snapshot before `since`, or else from the oldest.
    """
    database.pin_tables()
    check_format(database)
    sql = "SELECT position, epoch, time FROM agv_snapshots WHERE prefix = ? ORDER BY position"
    found = database.query(sql, prefix)
    if not found:
        known = ", ".join(name for (name,) in database.query("SELECT prefix FROM agv_terminals"))
        raise InputError(f"prefix: nothing is recorded for {prefix}; the state has {known or 'nothing'}")
    later = next((index for index, (_, _, time) in enumerate(found) if time >= since), len(found))
    found = found[max(0, later - 1) :]
    ends = [position for position, _, _ in found[1:]]
    for (start, epoch, _), end in zip(found, [*ends, END], strict=True):
        sql = "SELECT snapshot FROM agv_snapshots WHERE prefix = ? AND position = ?"
        for (data,) in database.query(sql, prefix, start):  # none, if retention has taken it meanwhile
            rows = journal_rows(database, prefix, "entries", start, end)
            entries = (entry for _, stored in rows for entry in encoding.load_entries(stored))
            yield JournalSegment(encoding.load_snapshot(data, lambda: None), epoch, entries)
