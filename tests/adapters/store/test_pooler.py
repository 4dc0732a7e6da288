"""Behind PgBouncer, each transaction may be on a server connection that others use too."""

import signal
from contextlib import ExitStack, closing

import psycopg
import pytest

from adapters.store.backends import open_database
from dispatcher.service.ports import StoreError
from tests.adapters.store.history import HISTORY, record, records, recovered, replayed, tick
from tests.support.pgbouncer import PgBouncer


@pytest.fixture
def pooler(postgres):
    with PgBouncer(postgres) as running:
        yield running


@pytest.fixture
def neighbour(pooler):
    """Another client. While no transactions overlap, it has the same server connection as the store."""
    with psycopg.connect(pooler.url, autocommit=True, prepare_threshold=None) as connection:
        yield connection


def test_nothing_is_left_on_the_server_connection(pooler, neighbour, store_at):
    def session():
        settings = neighbour.execute("SELECT name, setting FROM pg_settings WHERE name != 'application_name'")
        prepared = neighbour.execute("SELECT name, statement FROM pg_prepared_statements")
        return neighbour.execute("SELECT pg_backend_pid()").fetchone(), {*settings, *prepared}

    before = session()

    record(store_at(pooler.url))

    assert session() == before


def test_two_terminals_share_a_pooler(pooler, store_at):
    for prefix in ("pooled/1", "pooled/2"):
        store = store_at(pooler.url, prefix)
        live = record(store)

        assert records(recovered(store)) == records(live)
        assert replayed(pooler.url, prefix) == HISTORY


def test_what_another_client_has_set_does_no_harm(pooler, neighbour, store_at):
    store = store_at(pooler.url)
    record(store)

    neighbour.execute("SET search_path = elsewhere")
    store.append(tick(999), sync=True)

    assert recovered(store).state.now == 999


def test_a_leader_that_freezes_inside_a_transaction_does_not_block_the_standby(
    pooler, neighbour, store_at, prefix, monkeypatch
):
    leader, standby = store_at(pooler.url), store_at(pooler.url)
    assert leader.acquire()
    leader.release()
    with closing(open_database(pooler.url, writing=True)) as frozen, ExitStack() as transaction:
        frozen.query("SELECT 1")
        neighbour.execute("RESET ALL")  # as if the next transaction got a new server connection
        with monkeypatch.context() as patch:
            patch.setattr("adapters.store.postgres.IDLE_IN_TRANSACTION_MS", 400)
            transaction.enter_context(frozen.transaction(sync=True))
        assert frozen.change("UPDATE agv_terminals SET lease_until = 1e12 WHERE prefix = ?", prefix) == 1

        assert standby.acquire()
        with pytest.raises(StoreError):
            transaction.close()  # the commit


def test_a_connection_that_hangs_is_given_up(pooler, store_at, monkeypatch):
    """The kernel of a stopped process still answers, so TCP's own limits never end the wait."""
    store = store_at(pooler.url)
    record(store)

    pooler.process.send_signal(signal.SIGSTOP)
    with monkeypatch.context() as patch, pytest.raises(StoreError, match="no answer"):
        patch.setattr("adapters.store.postgres.SILENCE_S", 0.2)
        store.append(tick(999), sync=True)
    pooler.process.send_signal(signal.SIGCONT)

    assert recovered(store).state.now == 156
