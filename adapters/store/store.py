"""Keeps one terminal's state in a database, under a lease."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from adapters.schema.errors import InputError
from adapters.store import encoding
from adapters.store.backends import open_database
from adapters.store.database import END, Database, create_tables, journal_rows
from dispatcher.service.journal import Batch, Setup, Snapshot
from dispatcher.service.ports import StoreError
from dispatcher.state.core_state import State

# The share of the lease that we rely on, since our clock and the database's may run at different rates.
LEASE_MARGIN = 0.9
RENEW_S = 0.5
# Only a synced write shows that a server can still sync, so a lease is not kept on others for longer.
SYNC_S = 1.0
PRUNE_BYTES = 10_000_000  # of history for each statement, so that none runs into a time limit
HISTORY_TABLES = ("agv_journal", "agv_snapshots")


class SqlStore:
    """Implements `dispatcher.service.ports.Store` on a `Database`.

    Each acquisition raises the terminal's epoch, which is the fencing token that every write checks.
    """

    def __init__(self, database: Database, prefix: str, journal_bytes: int) -> None:
        self.identity = ""
        self._database = database
        self._prefix = prefix
        self._journal_bytes = journal_bytes
        self._epoch = -1
        self._position = 0
        self._renewed_at: float | None = None
        self._synced_at = 0.0

    @property
    def held(self) -> bool:
        lease_s, renewed_at = self._database.lease_s, self._renewed_at
        return renewed_at is not None and (
            not lease_s or time.monotonic() < renewed_at + LEASE_MARGIN * lease_s
        )

    def acquire(self) -> bool:
        database, began = self._database, time.monotonic()
        if not self.identity:
            self._register()
        with database.transaction(sync=True):
            if not database.change(
                f"""UPDATE agv_terminals SET epoch = epoch + 1, lease_until = {database.now} + ?
                WHERE prefix = ? AND (lease_until <= {database.now} OR epoch = ?)""",
                *(database.lease_s, self._prefix, self._epoch),
            ):
                return False
            self._try_writing()
            [(epoch,)] = database.query("SELECT epoch FROM agv_terminals WHERE prefix = ?", self._prefix)
        self._epoch, self._renewed_at = epoch, began
        return True

    def recover(self, setup: Setup) -> Snapshot:
        found = self._database.query(
            "SELECT position, snapshot FROM agv_snapshots WHERE prefix = ? ORDER BY position DESC LIMIT 1",
            self._prefix,
        )
        if not found:
            return Snapshot(setup, State(), {})
        [(start, data)] = found
        snapshot = encoding.load_snapshot(data, self._keep_lease, setup)
        self._position = start + len(data)
        columns = "outcome, length(entries)"
        for position, outcome, more in journal_rows(self._database, self._prefix, columns, start, END):
            snapshot.advance(encoding.load_outcome(outcome))
            self._position = position + len(outcome) + more
            self._keep_lease()
        return snapshot

    def append(self, batch: Batch, *, sync: bool) -> None:
        if not (sync or batch.entries or batch.outcome.outbox):
            self._keep_lease()
            return
        outcome, entries = (
            encoding.dump_outcome(batch.outcome.compacted()),
            encoding.dump_entries(batch.entries),
        )
        with self._fenced(sync=sync):
            self._database.change(
                "INSERT INTO agv_journal VALUES (?, ?, ?, ?, ?)",
                *(self._prefix, self._position, self._epoch, outcome, entries),
            )
        self._position += len(outcome) + len(entries)

    def save(self, snapshot: Snapshot) -> None:
        for _ in self.save_in_steps(snapshot):
            pass

    def save_in_steps(self, snapshot: Snapshot) -> Iterator[None]:
        position, data = self._position, bytearray()
        self._position += 1  # what is appended meanwhile comes after the snapshot
        for part in encoding.dump_snapshot(snapshot):
            data += part
            self._keep_lease()
            yield
        with self._fenced(sync=True):
            self._database.change(
                "INSERT INTO agv_snapshots VALUES (?, ?, ?, ?, ?)",
                *(self._prefix, position, self._epoch, snapshot.state.now, bytes(data)),
            )
            self._prune_before(min(position, self._position + len(data) - self._journal_bytes))
        self._position += len(data)

    def release(self) -> None:
        if self.held:
            self._renewed_at = None
            with suppress(StoreError):
                self._database.change(
                    "UPDATE agv_terminals SET lease_until = 0 WHERE prefix = ? AND epoch = ?",
                    *(self._prefix, self._epoch),
                )
        self._database.close()

    def _register(self) -> None:
        """Creates the tables and the terminal's row if they are missing, and reads its identity."""
        database = self._database
        with database.transaction(sync=True):
            create_tables(database)
            if database.change(
                "INSERT INTO agv_terminals VALUES (?, ?, 0, 0) ON CONFLICT DO NOTHING",
                self._prefix,
                f"agv{secrets.token_hex(10)}",  # 23 characters: a client id that any broker takes
            ):
                database.refuse_second_state(self._prefix)
        database.pin_tables()
        sql = "SELECT identity FROM agv_terminals WHERE prefix = ?"
        [(self.identity,)] = database.query(sql, self._prefix)

    def _try_writing(self) -> None:
        """Changes nothing, but fails as a write would, so that a daemon that cannot write does not lead."""
        for table in HISTORY_TABLES:
            self._database.change(f"INSERT INTO {table} SELECT * FROM {table} WHERE 1 = 0")
            self._database.change(f"DELETE FROM {table} WHERE 1 = 0")

    def _prune_before(self, position: int) -> None:
        """Deletes the history before the first snapshot at or after a position.

        What is kept begins with a snapshot, so that it can be replayed.
        """
        [(first, kept)] = self._database.query(
            """SELECT min(position), min(CASE WHEN position >= ? THEN position END)
            FROM agv_snapshots WHERE prefix = ?""",
            *(position, self._prefix),
        )
        for start in range(first, kept, PRUNE_BYTES):
            for table in HISTORY_TABLES:
                self._database.change(
                    f"DELETE FROM {table} WHERE prefix = ? AND position >= ? AND position < ?",
                    *(self._prefix, start, min(start + PRUNE_BYTES, kept)),
                )

    def _keep_lease(self) -> None:
        """Renews the lease if the last renewal was `RENEW_S` or longer ago."""
        if self._database.lease_s and time.monotonic() - (self._renewed_at or 0.0) >= RENEW_S:
            with self._fenced(sync=False):
                pass

    @contextmanager
    def _fenced(self, *, sync: bool) -> Iterator[None]:
        """A transaction that commits only if no other daemon has taken over, and renews the lease."""
        database = self._database
        sync |= bool(database.lease_s) and time.monotonic() - self._synced_at >= SYNC_S
        with database.transaction(sync=sync):
            yield
            began = time.monotonic()
            if not database.change(
                f"UPDATE agv_terminals SET lease_until = {database.now} + ? WHERE prefix = ? AND epoch = ?",
                *(database.lease_s, self._prefix, self._epoch),
            ):
                self._renewed_at = None
                raise StoreError("another daemon has taken over")
        self._renewed_at = began
        if sync:
            self._synced_at = began


def open_store(state: str, prefix: str, journal_mb: float) -> SqlStore:
    """Opens the store of the terminal with this prefix. The lease is not acquired yet."""
    database = open_database(state, writing=True)
    if not database.lease_s:  # a server may yet come up, but a file that cannot be opened will stay so
        try:
            with database.transaction(sync=True):
                create_tables(database)
        except StoreError as error:
            database.close()
            raise InputError(f"state: {error}") from None
    return SqlStore(database, prefix, int(journal_mb * 1e6))
