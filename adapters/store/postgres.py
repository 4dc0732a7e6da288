"""A PostgreSQL database, which an active daemon and its standbys share.

Nothing is set or prepared for the session, since a pooler may give each transaction another one.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any, TypeVar

import psycopg
import structlog
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_attempts, conninfo_to_dict
from psycopg.pq import TransactionStatus
from psycopg.sql import SQL, Literal

from adapters.schema.errors import InputError
from adapters.store.database import Row
from dispatcher.service.ports import StoreError

T = TypeVar("T")

log = structlog.get_logger()

TABLES_LOCK = int.from_bytes(b"agv")
# Shorter than the lease: a leader that freezes in a transaction loses its locks before a standby needs them.
IDLE_IN_TRANSACTION_MS = 2_000
LOCK_MS = 3_000  # outlasts the locks of a frozen leader
SILENCE_S = 5.0  # outlasts a wait for a lock, whose error says more
STATEMENT_MS = 60_000  # ends a statement that we have given up on, and leaves time to send a large snapshot
_DEFAULTS = {
    "application_name": "agv-dispatch",
    "connect_timeout": 3,
    "tcp_user_timeout": 5_000,
    "keepalives_idle": 2,
    "keepalives_interval": 1,
}
# Below `on`, a crash or a failover can lose a commit. Only `remote_apply` is above it.
_SYNCED = """SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') <> 'remote_apply'"""
_UNSYNCED = "SET LOCAL synchronous_commit = off"


class Postgres:
    """Implements `Database` on PostgreSQL, where a lease decides which daemon writes."""

    now = "extract(epoch FROM clock_timestamp())"
    lease_s = 3.0

    def __init__(self, url: str, *, writing: bool) -> None:
        try:
            self._options: dict[str, Any] = _DEFAULTS | conninfo_to_dict(url)
        except psycopg.Error:
            # Its own message would quote the password.
            raise InputError("state: should be postgresql://USER:PASSWORD@HOST:PORT/DATABASE") from None
        self._writing = writing
        self._connection: _LimitedConnection | None = None
        self._schema: str | None = None
        self._fsync = True

    def query(self, sql: str, *values: object) -> Sequence[Row]:
        with self._in_transaction() as connection:
            return connection.execute(sql.replace("?", "%s"), values, binary=True).fetchall()

    def change(self, sql: str, *values: object) -> int:
        with self._in_transaction() as connection:
            return connection.execute(sql.replace("?", "%s"), values).rowcount

    @contextmanager
    def transaction(self, *, sync: bool) -> Iterator[None]:
        with self._connected() as connection:
            connection.execute(self._begin(sync=sync))
            yield
            connection.commit_or_raise()

    def prepare_tables(self) -> bool:
        self.query("SELECT pg_advisory_xact_lock(?)", TABLES_LOCK)
        if self._find_schema():
            return True
        [(role, schema, allowed)] = self.query(
            """SELECT quote_ident(current_user), quote_ident(current_schema()),
            has_schema_privilege(current_schema(), 'CREATE')"""
        )
        if not allowed:
            grant = f"GRANT CREATE ON SCHEMA {schema or 'public'} TO {role}"
            raise StoreError(
                f"{self._no_tables()}, and the role {role} may not create them. Put their schema on the "
                f"search_path and grant USAGE on it, or for a first start run: {grant}"
            )
        return False

    def pin_tables(self) -> None:
        self._schema = self._find_schema()
        if not self._schema:
            raise StoreError(self._no_tables())

    def refuse_second_state(self, prefix: str) -> None:
        with self._in_transaction() as connection:
            for (schema,) in self.query(
                """SELECT relnamespace::regnamespace::text FROM pg_class
                WHERE relname = 'agv_terminals' AND relkind = 'r' AND NOT pg_table_is_visible(oid)
                AND has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(oid, 'SELECT')"""
            ):
                sql = SQL("SELECT 1 FROM {}.agv_terminals WHERE prefix = {}")
                if connection.execute(sql.format(SQL(schema), Literal(prefix))).fetchall():
                    raise StoreError(
                        f"PostgreSQL: the state of {prefix} is in the schema {schema}. Put that first on the "
                        "search_path, or give this terminal another prefix"
                    )

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    def _find_schema(self) -> str | None:
        """The quoted name of the first schema on the search path that has the tables."""
        found = self.query(
            """SELECT relnamespace::regnamespace::text FROM pg_class
            WHERE relname = 'agv_format' AND pg_table_is_visible(oid)"""
        )
        return found[0][0] if found else None

    def _no_tables(self) -> str:
        [(path,)] = self.query("SHOW search_path")
        return f"PostgreSQL: there are no tables of agv-dispatch on the search path ({path})"

    def _begin(self, *, sync: bool) -> str:
        """Begins a transaction with all the settings that we rely on, in one round trip."""
        settings = {
            "statement_timeout": STATEMENT_MS,
            "lock_timeout": LOCK_MS,
            "idle_in_transaction_session_timeout": IDLE_IN_TRANSACTION_MS,
            "search_path": self._schema,
        }
        return "; ".join(
            (
                # At a stricter level, a write that has waited for another fails.
                "BEGIN ISOLATION LEVEL READ COMMITTED",
                *(f"SET LOCAL {name} = {value}" for name, value in settings.items() if value),
                _SYNCED if sync else _UNSYNCED,
            )
        )

    @contextmanager
    def _in_transaction(self) -> Iterator["_LimitedConnection"]:
        """Yields the connection. A lone statement gets a transaction of its own, to have the settings."""
        with self._connected() as connection:
            alone = connection.info.transaction_status == TransactionStatus.IDLE
            with self.transaction(sync=True) if alone else nullcontext():
                yield connection

    @contextmanager
    def _connected(self) -> Iterator["_LimitedConnection"]:
        """Yields the connection, opening it if need be. Any error closes it."""
        try:
            if self._connection is None:
                self._connection = self._connect()
            yield self._connection
        except psycopg.Error as error:
            self.close()
            raise StoreError(f"PostgreSQL: {' '.join(str(error).split())}") from None
        except BaseException:
            self.close()  # which rolls back
            raise

    def _connect(self) -> "_LimitedConnection":
        """Connects to the first of the URL's hosts that will do."""
        failures = []
        for attempt in conninfo_attempts(self._options):
            options: dict[str, Any] = dict(attempt)
            try:
                with ExitStack() as on_failure:
                    connection = _LimitedConnection.connect(
                        autocommit=True, prepare_threshold=None, **options
                    )
                    on_failure.callback(connection.close)
                    if self._writing:
                        self._check_server(connection)
                    on_failure.pop_all()
                    return connection
            except psycopg.Error as error:
                address = ":".join(options[part] for part in ("host", "port") if options.get(part))
                failures.append(f"{address or 'the default host'}: {error}")
        raise psycopg.OperationalError("; ".join(failures))

    def _check_server(self, connection: "_LimitedConnection") -> None:
        """Raises unless the server takes writes, and warns if it does not sync them.

        `target_session_attrs` would go by the greeting, which PgBouncer repeats even after a failover.
        """
        connection.execute(self._begin(sync=False))
        [(replica, read_only, fsync)] = connection.execute(
            """SELECT pg_is_in_recovery(), current_setting('transaction_read_only')::bool,
            current_setting('fsync')::bool"""
        )
        connection.execute("COMMIT")
        if read_only:
            cause = "it is a replica" if replica else "default_transaction_read_only is on"
            raise psycopg.OperationalError(f"the server is read-only, since {cause}")
        if self._fsync and not fsync:
            log.warning("store_not_durable", reason="PostgreSQL has fsync off, so a power cut can lose tasks")
        self._fsync = fsync


class _LimitedConnection(psycopg.Connection[Row]):
    """Gives up on a server that hangs, which neither the server's limits nor TCP's would notice."""

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        return super().wait(_until_silent(gen), *arguments, **options)

    def commit_or_raise(self) -> None:
        """Commits. If its wait for a replica is cancelled, the server reports success with only a warning."""
        warnings = []

        def note(notice: psycopg.errors.Diagnostic) -> None:
            if notice.severity_nonlocalized == "WARNING":
                warnings.append(notice.message_primary)

        self.add_notice_handler(note)
        self.execute("COMMIT")
        self.remove_notice_handler(note)
        if warnings:
            raise psycopg.OperationalError(f"the commit is in doubt: {warnings[0]}")


def _until_silent(exchange: PQGen[T]) -> PQGen[T]:
    """Passes on an exchange with the server. psycopg resumes it ten times a second, ready or not."""
    heard = time.monotonic()
    try:
        awaited = next(exchange)
        while True:
            if ready := (yield awaited):
                heard = time.monotonic()
            elif time.monotonic() - heard > SILENCE_S:
                raise psycopg.OperationalError(
                    f"no answer for {SILENCE_S:g} s: the server hangs, or waits for a synchronous replica"
                )
            awaited = exchange.send(ready)
    except StopIteration as end:
        result: T = end.value
        return result
