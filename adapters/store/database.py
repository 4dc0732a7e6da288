"""What differs between SQLite and PostgreSQL, and the tables that they share."""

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
    """It connects when first used and again after any fault, which it raises as StoreError."""

    now: str  # an SQL expression for the time by which leases are kept
    lease_s: float  # 0 where a lock keeps others out

    def query(self, sql: str, *values: object) -> Sequence[Row]:
        """Values are marked `?`."""

    def change(self, sql: str, *values: object) -> int:
        """Returns how many rows were changed."""

    def transaction(self, *, sync: bool) -> AbstractContextManager[None]: ...

    def lock_tables(self) -> None:
        """Within a transaction: keeps others from creating the tables at the same time."""

    def close(self) -> None: ...


def create_tables(database: Database) -> None:
    with database.transaction(sync=True):
        database.lock_tables()
        database.change("CREATE TABLE IF NOT EXISTS agv_format (version INTEGER NOT NULL)")
        if not database.query("SELECT version FROM agv_format"):
            for table in TABLES:
                database.change(table)
            database.change("INSERT INTO agv_format VALUES (?)", FORMAT)
    check_format(database)


def check_format(database: Database) -> None:
    [(version,)] = database.query("SELECT version FROM agv_format")
    if version != FORMAT:
        raise InputError(f"state: its format is version {version}, and this release reads version {FORMAT}")


def journal_rows(database: Database, prefix: str, columns: str, start: int, end: int) -> Iterator[Row]:
    """Each row begins with its position. They are read in pages, so that no reader holds up the writer."""
    sql = f"""SELECT position, {columns} FROM agv_journal
        WHERE prefix = ? AND position > ? AND position < ? ORDER BY position LIMIT {PAGE}"""
    while rows := database.query(sql, prefix, start, end):
        yield from rows
        start = rows[-1][0]
