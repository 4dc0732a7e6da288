"""An SQLite database in a state directory. A lock on the directory keeps a second daemon out."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from adapters.schema.errors import InputError
from adapters.store.database import Row
from dispatcher.service.ports import StoreError

FILE = "state.sqlite"


class SQLite:
    """Implements `Database` on SQLite. The writer holds a file lock, so it needs no lease."""

    now = "0"
    lease_s = 0.0

    def __init__(self, directory: Path, *, writing: bool) -> None:
        self._path = directory.absolute() / FILE
        self._mode = "rwc" if writing else "ro"
        self._connection: sqlite3.Connection | None = None
        self._lock = _lock(directory) if writing else None
        if not writing and not self._path.is_file():
            raise InputError(f"state: {directory} holds no state")

    def query(self, sql: str, *values: object) -> Sequence[Row]:
        with self._connected() as connection:
            return connection.execute(sql, values).fetchall()

    def change(self, sql: str, *values: object) -> int:
        with self._connected() as connection:
            return connection.execute(sql, values).rowcount

    @contextmanager
    def transaction(self, *, sync: bool) -> Iterator[None]:
        with self._connected() as connection:
            # A script takes the GIL back once, where a statement would several times.
            connection.executescript(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}; BEGIN IMMEDIATE")
            yield
            connection.commit()

    def prepare_tables(self) -> bool:
        """Takes no lock, since every transaction locks the whole file."""
        return bool(self.query("SELECT 1 FROM sqlite_master WHERE name = 'agv_format'"))

    def pin_tables(self) -> None:
        """Does nothing, since a file has one set of tables."""

    def refuse_second_state(self, prefix: str) -> None:
        """Does nothing, since a file has one set of tables."""

    def close(self) -> None:
        self._disconnect()
        if self._lock:
            self._lock.close()

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        """Yields the connection, opening it if need be. Any error closes it."""
        try:
            if self._connection is None:
                uri = f"{self._path.as_uri()}?mode={self._mode}"
                self._connection = sqlite3.connect(
                    uri, uri=True, isolation_level=None, check_same_thread=False
                )
                if self._lock:
                    # On macOS a plain fsync stops at the drive's cache. This covers checkpoints too.
                    self._connection.execute("PRAGMA fullfsync = ON")
                    self._connection.execute("PRAGMA journal_mode = WAL")
            yield self._connection
        except sqlite3.Error as error:
            self._disconnect()
            raise StoreError(f"{self._path}: {error}") from None
        except BaseException:
            self._disconnect()  # which rolls back
            raise

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(sqlite3.Error):
                connection.close()


def _lock(directory: Path) -> TextIO:
    """Locks a state directory for as long as the returned file is open, and writes our process id there."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        file = (directory / "lock").open("a+")
    except OSError as error:
        raise InputError(f"state: cannot use {directory} as a directory: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        with file:
            file.seek(0)
            owner = file.read(20).strip() or "unknown"
        raise InputError(
            f"state: {directory} is locked: it is already in use by another daemon (process {owner}). "
            "For a standby, give both a PostgreSQL URL"
        ) from None
    with suppress(OSError):  # on a full disk the lock holds all the same
        file.truncate(0)
        os.write(file.fileno(), str(os.getpid()).encode())
    return file
