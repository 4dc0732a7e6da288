"""The rights and the settings of the role that the daemon logs in as."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

from dispatcher.service.ports import StoreError
from tests.adapters.store.history import HISTORY, record, records, recovered, replayed, tick
from tests.support.waiting import block_until

MANUAL = Path(__file__).parents[3] / "docs" / "database.md"


@pytest.fixture
def owner(new_role, store_at):
    """A role that has made the tables in its schema, and recorded the history."""
    role = new_role()
    store = store_at(role.url)
    record(store)
    store.release()
    return role


@pytest.fixture
def user(postgres, owner, role):
    """A role with just the grants that the manual lists, on the owner's tables."""
    grants = "".join(re.findall(r"^GRANT .* TO agv;$", MANUAL.read_text(), re.MULTILINE))
    grants = grants.replace("SCHEMA public", f"SCHEMA {owner.name}").replace("TO agv", f"TO {role.name}")
    postgres.execute(f"SET search_path = {owner.name}; {grants}")
    role.set(search_path=owner.name)
    return role


def once_blocked(postgres, role):
    waiting = f"SELECT pid FROM pg_stat_activity WHERE usename = '{role.name}' AND wait_event_type = 'Lock'"
    block_until(lambda: postgres.execute(waiting), "the store to wait for a lock", seconds=5)


def test_the_grants_in_the_manual_are_enough(user, store_at):
    store = store_at(user.url, "granted", journal_mb=0.001)

    live = record(store)

    assert records(recovered(store)) == records(live)
    assert 0 < len(replayed(user.url, "granted")) < len(HISTORY)


@pytest.mark.parametrize("table", ["agv_journal", "agv_snapshots"])
@pytest.mark.parametrize("right", ["INSERT", "DELETE"])
def test_a_role_that_could_not_write_does_not_become_the_leader(postgres, owner, store_at, right, table):
    postgres.execute(f"REVOKE {right} ON {owner.name}.{table} FROM {owner.name}")

    with pytest.raises(StoreError, match=f"permission denied for table {table}"):
        store_at(owner.url).acquire()


def test_a_role_that_cannot_make_the_tables_is_told_the_mend(postgres, role, store_at):
    postgres.execute(f"REVOKE CREATE ON SCHEMA {role.name} FROM {role.name}")
    store = store_at(role.url)

    with pytest.raises(StoreError, match=f"no tables.* {role.name} may not create.*GRANT CREATE") as failure:
        store.acquire()

    postgres.execute(re.search(r"GRANT CREATE ON SCHEMA \w+ TO \w+", str(failure.value))[0])
    assert store.acquire()


def test_a_search_path_without_a_schema_is_named(role, store_at, prefix):
    role.set(search_path="nowhere")

    with pytest.raises(StoreError, match=r"no tables.*\(nowhere\).*search_path"):
        store_at(role.url).acquire()
    with pytest.raises(StoreError, match=r"no tables.*\(nowhere\)"):
        replayed(role.url, prefix)


def test_tables_further_along_the_search_path_are_used(owner, user, store_at):
    user.set(search_path=f"{user.name}, {owner.name}")
    assert store_at(owner.url).acquire()

    assert not store_at(user.url).acquire()


def test_a_terminal_whose_state_is_off_the_search_path_gets_no_second_one(postgres, owner, user, store_at):
    user.set(search_path=user.name)
    assert store_at(owner.url).acquire()

    with pytest.raises(StoreError, match=f"schema {owner.name}.*search_path"):
        store_at(user.url).acquire()
    assert postgres.execute(f"SELECT to_regclass('{user.name}.agv_format')") == [(None,)]
    assert store_at(user.url, "another terminal").acquire()
    with pytest.raises(StoreError, match=f"schema {owner.name}.*search_path"):
        store_at(user.url).acquire()


def test_roles_that_cannot_read_each_others_schemas_have_a_state_each(owner, role, store_at):
    assert store_at(owner.url).acquire()

    assert store_at(role.url).acquire()


def test_a_read_only_role_does_not_become_the_leader_but_can_replay(owner, store_at, prefix):
    owner.set(default_transaction_read_only="on")

    with pytest.raises(StoreError, match="default_transaction_read_only"):
        store_at(owner.url).acquire()
    assert replayed(owner.url, prefix) == HISTORY


@pytest.mark.parametrize(
    "setting",
    [
        {"statement_timeout": 150},
        {"lock_timeout": 1},
        {"default_transaction_isolation": "serializable"},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_a_write_waits_for_another_whatever_the_role_has_set(postgres, owner, store_at, setting):
    owner.set(**setting)
    store = store_at(owner.url)
    recovered(store)

    with ThreadPoolExecutor() as pool, psycopg.connect(postgres.url) as other:
        other.execute(f"UPDATE {owner.name}.agv_terminals SET epoch = epoch")
        writing = pool.submit(store.append, tick(999), sync=True)
        once_blocked(postgres, owner)
        time.sleep(setting.get("statement_timeout", 0) / 1000)
    writing.result()

    assert recovered(store).state.now == 999


def test_no_wait_for_a_lock_is_endless(postgres, owner, store_at, prefix, monkeypatch):
    monkeypatch.setattr("adapters.store.postgres.LOCK_MS", 50)
    store = store_at(owner.url)
    recovered(store)

    with psycopg.connect(postgres.url) as other:
        other.execute(f"LOCK {owner.name}.agv_journal")
        for attempt in (
            lambda: store.append(tick(999), sync=True),
            store.acquire,
            lambda: replayed(owner.url, prefix),
        ):
            with pytest.raises(StoreError, match="lock timeout"):
                attempt()

    assert recovered(store).state.now == 156
