"""The interface that hides the differences between SQLite and PostgreSQL, and the tables of both."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from adapters.schema.errors import InputError

FORMAT = 1

# A row's `position` counts the bytes that its terminal wrote before it, which gives both order and size.
# `epoch` is in the keys so that a frozen leader's unfinished insert cannot hold up its successor.
TABLES = (
    """CREATE TABLE agv_terminals (
        prefix TEXT PRIMARY KEY, identity TEXT NOT NULL,
        epoch BIGINT NOT NULL, lease_until DOUBLE PRECISION NOT NULL)""",
    """CREATE TABLE agv_snapshots (
        prefix TEXT NOT NULL, position BIGINT NOT NULL, epoch BIGINT NOT NULL,
        time DOUBLE PRECISION NOT NULL, snapshot BYTEA NOT NULL, PRIMARY KEY (prefix, position, epoch))""",
    """CREATE TABLE agv_journal (
        prefix TEXT NOT NULL, position BIGINT NOT NULL, epoch BIGINT NOT NULL,
        outcome BYTEA NOT NULL, entries BYTEA NOT NULL, PRIMARY KEY (prefix, position, epoch))""",
)
PAGE = 200
END = 2**63 - 1  # a position beyond all others

Row = tuple[Any, ...]


class Database(Protocol):
    """A connection to an SQL database.

    It connects when first used and again after any fault, which it raises as StoreError.
    """

    now: str  # an SQL expression for the time by which leases are kept
    lease_s: float  # 0 where a lock keeps others out

    def query(self, sql: str, *values: object) -> Sequence[Row]:
        """Runs a query and returns its rows. Each value has a `?` in the SQL."""

    def change(self, sql: str, *values: object) -> int:
        """Runs a statement and returns how many rows it changed."""

    def transaction(self, *, sync: bool) -> AbstractContextManager[None]: ...

    def prepare_tables(self) -> bool:
        """Returns whether `agv_format` exists, and keeps others from creating it until the transaction ends.

        Raises StoreError if it is missing and may not be created.
        """

    def pin_tables(self) -> None:
        """Keeps to the tables that are in view now, even if the search path changes."""

    def refuse_second_state(self, prefix: str) -> None:
        """Raises StoreError if tables that are out of view hold this terminal."""

    def close(self) -> None: ...


def create_tables(database: Database) -> None:
    """Creates the tables if they are missing, and checks their format. Call it within a transaction."""
    if not database.prepare_tables():  # IF NOT EXISTS would need the right to create
        database.change("CREATE TABLE agv_format (version INTEGER NOT NULL)")
    if not database.query("SELECT version FROM agv_format"):
        for table in TABLES:
            database.change(table)
        database.change("INSERT INTO agv_format VALUES (?)", FORMAT)
    check_format(database)


def check_format(database: Database) -> None:
    """Raises InputError if the stored format is not the one that this release reads."""
    [(version,)] = database.query("SELECT version FROM agv_format")
    if version != FORMAT:
        raise InputError(f"state: its format is version {version}, and this release reads version {FORMAT}")


def journal_rows(database: Database, prefix: str, columns: str, start: int, end: int) -> Iterator[Row]:
    """Yields the journal's rows between two positions, each as its position followed by `columns`.

    They are read in pages, so that no reader holds up the writer.
    """
    sql = f"""SELECT position, {columns} FROM agv_journal
        WHERE prefix = ? AND position > ? AND position < ? ORDER BY position LIMIT {PAGE}"""
    while rows := database.query(sql, prefix, start, end):
        yield from rows
        start = rows[-1][0]
