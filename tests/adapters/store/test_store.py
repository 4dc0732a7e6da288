"""What holds on SQLite and on PostgreSQL alike, and the lease that only PostgreSQL needs."""

import math
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st
from psycopg import Connection

from adapters.schema.errors import InputError
from adapters.store.backends import open_database
from adapters.store.history import journal_segments
from adapters.store.postgres import Postgres
from adapters.store.store import PRUNE_BYTES, open_store
from dispatcher.service.journal import Batch, JournalEntry, Outcome, Snapshot
from dispatcher.service.ports import StoreError
from dispatcher.service.replay import replay
from dispatcher.state.core_state import State
from dispatcher.state.events import Tick
from dispatcher.state.records import Forgotten, LocationRecord, TaskRecord
from tests.adapters.store.history import HISTORY, SETUP, record, records, recovered, replayed, tick
from tests.support.waiting import block_until

on_postgres = pytest.mark.parametrize("state", ["postgres"], indirect=True)


@pytest.fixture(params=["sqlite", "postgres"])
def state(request, tmp_path):
    return str(tmp_path) if request.param == "sqlite" else request.getfixturevalue("postgres").url


@pytest.fixture
def opened(store_at, state):
    return partial(store_at, state)


def test_recovery_gives_back_what_was_in_memory(opened):
    first = opened()
    live = record(first)
    first.release()
    second = opened()

    found = recovered(second)

    assert records(found) == records(live)
    assert second.identity == first.identity


def test_writing_carries_on_after_a_recovery(opened):
    store = opened()
    record(store)
    endless = LocationRecord(id="SW1", batteries_ready_at=(-math.inf, math.inf))
    for now in (200, 201):
        store.release()
        store = opened()
        recovered(store)
        store.append(tick(now, replace(endless, time=now)), sync=True)

    assert store.recover(SETUP).state.locations["SW1"] == replace(endless, time=201)


@pytest.mark.parametrize("finished", [True, False], ids=["finished", "cut short"])
def test_what_is_appended_while_a_snapshot_is_saved_comes_after_it(opened, state, prefix, finished):
    store = opened()
    live = record(store)
    steps = store.save_in_steps(live)
    for now in (200, 201):
        next(steps)
        store.append(tick(now, LocationRecord(id=f"B{now}")), sync=False)
    assert not finished or list(steps)
    store.release()
    store = opened()
    recovered(store)
    store.append(tick(202), sync=False)

    found = store.recover(SETUP).state

    assert (found.now, found.tasks) == (202, live.state.tasks)
    assert found.locations.keys() == {*live.state.locations, "B200", "B201"}
    assert [now for now, _ in replayed(state, prefix)] == [*(now for now, _ in HISTORY), 200, 201, 202]


def test_terminals_are_kept_apart_by_prefix(opened, prefix):
    first = opened()
    record(first)
    first.release()
    other = opened(f"{prefix}'; --")

    assert recovered(other).state == State()
    assert other.identity != first.identity


def test_replay_gives_the_recorded_commands_while_the_writer_is_at_work(opened, state, prefix):
    record(opened())

    with closing(open_database(state, writing=False)) as database:
        steps = [
            (step.entry, step.as_recorded) for step in replay(journal_segments(database, prefix, -math.inf))
        ]
        with pytest.raises(InputError, match="nothing is recorded for elsewhere"):
            next(journal_segments(database, "elsewhere", 0))

    assert [(entry.now, entry.event) for entry, _ in steps] == HISTORY
    assert any(entry.commands for entry, _ in steps)
    assert all(same for _, same in steps)


def test_replay_notices_when_the_core_now_decides_otherwise(opened, state, prefix):
    store = opened()
    record(store, HISTORY[:9])
    # The core repeats both commands at this tick.
    store.append(Batch([JournalEntry(60, Tick(), commands=())]), sync=False)

    with closing(open_database(state, writing=False)) as database:
        verdicts = [step.as_recorded for step in replay(journal_segments(database, prefix, -math.inf))]

    assert verdicts == [True] * 9 + [False]


@pytest.mark.parametrize("step", [300, PRUNE_BYTES], ids=["in steps", "at once"])
def test_retention_bounds_the_store_and_keeps_the_state(opened, state, prefix, step, monkeypatch):
    monkeypatch.setattr("adapters.store.store.PRUNE_BYTES", step)
    store = opened(journal_mb=0.02)
    live = record(store)
    for now in range(200, 600):
        store.append(tick(now), sync=False)
        live.state.now = now
        if now % 20 == 0:
            store.save(live)

    with closing(open_database(state, writing=False)) as database:
        sizes = (
            "SELECT sum(length(snapshot)) FROM agv_snapshots WHERE prefix = ?",
            "SELECT sum(length(outcome) + length(entries)) FROM agv_journal WHERE prefix = ?",
        )
        stored = sum(database.query(sql, prefix)[0][0] for sql in sizes)
        times = [entry.now for segment in journal_segments(database, prefix, 0) for entry in segment.entries]

    assert 10_000 < stored < 25_000
    assert times == list(range(int(times[0]), 600))
    assert records(store.recover(SETUP)) == records(live)


@on_postgres
def test_a_standby_waits_for_the_lease_and_the_old_leader_can_then_not_write(opened, monkeypatch):
    monkeypatch.setattr(Postgres, "lease_s", 1.0)
    leader, standby = opened(), opened()
    live = record(leader)
    assert not standby.acquire()

    block_until(standby.acquire)

    assert not leader.held
    with pytest.raises(StoreError, match="taken over"):
        leader.append(tick(999, Forgotten("waiting")), sync=True)
    with pytest.raises(StoreError, match="taken over"):
        leader.save(Snapshot(SETUP, State(), {}))
    assert records(standby.recover(SETUP)) == records(live)


@on_postgres
def test_a_leader_that_stops_hands_over_at_once(opened):
    leader, standby = opened(), opened()
    record(leader)
    leader.release()

    assert standby.acquire()


@on_postgres
def test_a_leader_that_freezes_inside_a_transaction_does_not_block_the_standby(opened, state, prefix):
    leader, standby = opened(), opened()
    record(leader)
    leader.release()
    with closing(open_database(state, writing=True)) as frozen, ExitStack() as transaction:
        transaction.enter_context(frozen.transaction(sync=True))
        assert frozen.change("UPDATE agv_terminals SET lease_until = 1e12 WHERE prefix = ?", prefix) == 1

        assert standby.acquire()
        with pytest.raises(StoreError):
            transaction.close()  # the commit


@on_postgres
@pytest.mark.parametrize("sync", [False, True])
def test_a_commit_takes_four_round_trips(opened, sync):
    store = opened()
    assert store.acquire()

    with patch.object(Connection, "wait", autospec=True, side_effect=Connection.wait) as exchange:
        store.append(tick(1), sync=sync)

    assert exchange.call_count == 4


def test_sqlite_asks_macos_to_empty_the_drives_cache_on_every_connection(tmp_path):
    with closing(open_database(str(tmp_path), writing=True)) as database:
        assert database.query("PRAGMA fullfsync") == [(1,)]
        with pytest.raises(StoreError):
            database.query("SELECT * FROM nowhere")
        assert database.query("PRAGMA fullfsync") == [(1,)]


def test_a_faulty_database_url_is_refused_without_its_password():
    with pytest.raises(InputError, match="state: should be postgresql://") as refusal:
        open_store("postgresql://agv:hunter2%zz@127.0.0.1/db", "terminal/v1", 1)

    assert "hunter2" not in str(refusal.value)


ids = st.sampled_from("abc")
changes = st.builds(Forgotten, ids) | st.builds(TaskRecord, id=ids, task=st.none(), since=st.integers(0, 9))


@given(st.lists(changes | st.builds(LocationRecord, id=ids, bays=st.integers(0, 3))))
def test_compacting_changes_leaves_their_outcome_the_same(made):
    whole, compacted = Snapshot(SETUP, State(), {}), Snapshot(SETUP, State(), {})

    whole.advance(Outcome(changes=made))
    compacted.advance(Outcome(changes=made).compacted())

    assert compacted == whole
