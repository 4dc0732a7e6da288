"""A PostgreSQL database, which an active daemon and its standbys share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from adapters.schema.errors import InputError
from adapters.store.database import Row
from dispatcher.service.ports import StoreError

TABLES_LOCK = int.from_bytes(b"agv")
# Shorter than the lease: a leader that freezes in a transaction loses its locks before a standby needs them.
IDLE_IN_TRANSACTION_MS = 2_000
_DEFAULTS = {
    "application_name": "agv-dispatch",
    "connect_timeout": 3,
    "tcp_user_timeout": 5_000,
    "keepalives_idle": 2,
    "keepalives_interval": 1,
}


class Postgres:
    """Implements `Database` on PostgreSQL, where a lease decides which daemon writes."""

    now = "extract(epoch FROM clock_timestamp())"
    lease_s = 3.0

    def __init__(self, url: str) -> None:
        try:
            self._options: dict[str, Any] = _DEFAULTS | conninfo_to_dict(url)
        except psycopg.Error:
            # Its own message would quote the password.
            raise InputError("state: should be postgresql://USER:PASSWORD@HOST:PORT/DATABASE") from None
        self._connection: psycopg.Connection[Row] | None = None

    def query(self, sql: str, *values: object) -> Sequence[Row]:
        with self._connected() as connection:
            return connection.execute(sql.replace("?", "%s"), values, binary=True).fetchall()

    def change(self, sql: str, *values: object) -> int:
        with self._connected() as connection:
            return connection.execute(sql.replace("?", "%s"), values).rowcount

    @contextmanager
    def transaction(self, *, sync: bool) -> Iterator[None]:
        with self._connected() as connection:
            connection.execute("BEGIN" if sync else "BEGIN; SET LOCAL synchronous_commit = off")
            yield
            connection.execute("COMMIT")

    def lock_tables(self) -> None:
        self.query("SELECT pg_advisory_xact_lock(?)", TABLES_LOCK)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    @contextmanager
    def _connected(self) -> Iterator[psycopg.Connection[Row]]:
        """Yields the connection, opening it if need be. Any error closes it."""
        try:
            if self._connection is None:
                self._connection = psycopg.connect(autocommit=True, **self._options)
                self._connection.execute(
                    f"SET idle_in_transaction_session_timeout = {IDLE_IN_TRANSACTION_MS}"
                )
            yield self._connection
        except psycopg.Error as error:
            self.close()
            raise StoreError(f"PostgreSQL: {' '.join(str(error).split())}") from None
        except BaseException:
            self.close()  # which rolls back
            raise
