"""A URL with several hosts, of which one takes writes."""

import pytest

from dispatcher.service.ports import StoreError
from tests.adapters.store.history import HISTORY, record, records, recovered, replayed, tick
from tests.support.pgbouncer import PgBouncer
from tests.support.postgres import Postgres, url_of
from tests.support.waiting import block_until


@pytest.fixture(scope="module")
def replica(postgres):
    with Postgres(replica_of=postgres) as running:
        yield running


def catch_up(replica, primary):
    primary.execute("SELECT pg_logical_emit_message(true, 'test', '')")  # a commit flushes those before it
    [(written,)] = primary.execute("SELECT pg_current_wal_flush_lsn()")
    caught_up = f"SELECT pg_last_wal_replay_lsn() >= '{written}'"
    block_until(lambda: replica.execute(caught_up) == [(True,)], "the replica to catch up")


@pytest.mark.parametrize("wish", ["", "any", "prefer-standby", "primary"])
def test_the_daemon_passes_over_a_replica(postgres, replica, store_at, wish):
    store = store_at(url_of(replica, postgres) + (wish and f"?target_session_attrs={wish}"))

    live = record(store)

    assert records(recovered(store)) == records(live)


def test_without_a_primary_the_error_says_why_each_host_is_of_no_use(postgres, replica, store_at):
    store = store_at(url_of(replica, postgres, role="agv:hunter2") + "?target_session_attrs=standby")

    with pytest.raises(StoreError) as failure:
        store.acquire()

    assert failure.match(f"{replica.port}: .*read-only.*{postgres.port}: .*not in hot standby")
    assert "hunter2" not in str(failure.value)


def test_replay_reads_from_a_replica_whatever_the_default_isolation(
    postgres, replica, role, store_at, prefix
):
    record(store_at(role.url))
    role.set(default_transaction_isolation="serializable")  # which a replica does not offer
    catch_up(replica, postgres)

    assert replayed(url_of(replica, role=role.name), prefix) == HISTORY


def test_leaders_follow_a_switchover_with_and_without_poolers(postgres, store_at):
    """A pooler goes on telling new clients what its server was when it first connected to it."""
    with Postgres(replica_of=postgres) as successor, PgBouncer(postgres) as old, PgBouncer(successor) as new:
        urls = {"switched": url_of(postgres, successor), "switched/pooled": url_of(old, new)}
        stores = {prefix: store_at(url, prefix) for prefix, url in urls.items()}
        for store in stores.values():
            record(store)
        catch_up(successor, postgres)
        assert replayed(new.url, "switched") == HISTORY

        with postgres.configured("default_transaction_read_only", "on"):
            successor.promote()
            for prefix, store in stores.items():
                with pytest.raises(StoreError, match="read-only"):
                    store.append(tick(998), sync=True)
                recovered(store)
                store.append(tick(999), sync=True)

                assert [now for now, _ in replayed(successor.url, prefix)[-2:]] == [156, 999]
