"""What PostgreSQL has confirmed stays, however the server is set up."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from structlog.testing import capture_logs

from adapters.store.backends import open_database
from dispatcher.service.journal import Batch
from dispatcher.service.ports import StoreError
from tests.adapters.store.history import record, recovered, tick
from tests.support.waiting import block_until

WAITING_FOR_REPLICA = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


def replica_absent(postgres):
    return postgres.configured("synchronous_standby_names", "absent")


def test_a_synced_write_survives_a_crash_though_the_role_commits_asynchronously(postgres, role, store_at):
    role.set(synchronous_commit="off")
    store = store_at(role.url)
    with postgres.configured("wal_writer_delay", "10s"):  # so that nothing else flushes the write
        record(store)
        postgres.execute("CHECKPOINT")
        store.append(tick(999), sync=True)
        postgres.crash()
        postgres.start()

    with pytest.raises(StoreError):
        store.acquire()  # on the connection that died
    assert recovered(store).state.now == 999


@pytest.mark.parametrize(
    ("given", "used"),
    [("off", "on"), ("local", "on"), ("remote_write", "on"), ("remote_apply", "remote_apply")],
)
def test_synchronous_commit_is_raised_and_never_lowered(role, given, used):
    role.set(synchronous_commit=given)

    with closing(open_database(role.url, writing=True)) as database:
        with database.transaction(sync=False):
            assert database.query("SHOW synchronous_commit") == [("off",)]
        with database.transaction(sync=True):
            assert database.query("SHOW synchronous_commit") == [(used,)]


def test_a_server_without_fsync_gets_one_warning(postgres, role, store_at):
    store = store_at(role.url)
    with capture_logs() as logs:
        assert store.acquire()
        assert logs == []
        with postgres.configured("fsync", "off"):
            for _ in range(2):
                store.release()
                assert store.acquire()

    [warning] = logs
    assert warning["log_level"] == "warning"
    assert "fsync" in warning["reason"]


def test_an_idle_leader_notices_that_its_synchronous_replica_is_gone(postgres, role, store_at, monkeypatch):
    monkeypatch.setattr("adapters.store.store.RENEW_S", 0.02)
    monkeypatch.setattr("adapters.store.store.SYNC_S", 0.1)
    store = store_at(role.url)
    record(store)
    monkeypatch.setattr("adapters.store.postgres.SILENCE_S", 0.3)

    with replica_absent(postgres), pytest.raises(StoreError, match="no answer"):
        block_until(lambda: store.append(Batch(), sync=False), "a renewal to fail", seconds=5)

    monkeypatch.undo()
    assert recovered(store).state.now == 156


def test_a_commit_whose_wait_for_the_replica_is_cancelled_does_not_count(postgres, role, store_at):
    store = store_at(role.url)
    record(store)

    def keep_writing():  # the server takes a moment to start waiting for the replica
        block_until(lambda: store.append(tick(999), sync=True), "a write to fail", seconds=5)

    with ThreadPoolExecutor() as pool, replica_absent(postgres):
        writing = pool.submit(keep_writing)
        block_until(lambda: postgres.execute(f"SELECT pid {WAITING_FOR_REPLICA}"), "the commit to wait")
        postgres.execute(f"SELECT pg_cancel_backend(pid) {WAITING_FOR_REPLICA}")

        with pytest.raises(StoreError, match="synchronous replication"):
            writing.result()
