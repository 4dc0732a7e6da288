"""A state that an earlier release wrote stays readable."""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing
from dataclasses import replace

import pytest

from adapters.schema.errors import InputError
from adapters.store import encoding
from adapters.store.sqlite import FILE
from adapters.store.store import open_store
from dispatcher.service.journal import Snapshot
from dispatcher.service.ports import StoreError
from dispatcher.state.events import Override
from tests.adapters.store.history import FIXTURES, PREFIX, SETUP
from tests.dispatcher.harness import task
from tests.dispatcher.strict_terminal import StrictTerminal, move
from tests.support.matching import holds


@pytest.fixture
def version_1(tmp_path):
    shutil.copy(FIXTURES / "version-1.sqlite", tmp_path / FILE)
    return tmp_path


def execute(folder, sql):
    with closing(sqlite3.connect(folder / FILE, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def recover(folder):
    store = open_store(str(folder), PREFIX, journal_mb=1)
    try:
        store.acquire()
        return store.recover(SETUP)
    finally:
        store.release()


def test_version_1_opens_whole(version_1):
    found = recover(version_1)

    state = found.state
    statuses = {name: record.status for name, record in state.tasks.items()}
    assert statuses == {"done": "done", "loaded": "loaded", "waiting": "accepted"}
    waiting = state.tasks["waiting"]
    assert (waiting.rev, waiting.pinned, waiting.task.queue, waiting.task.seq) == (2, "AGV1", "QC1", 7)
    carrier = state.vehicles["AGV2"]
    assert (carrier.seq, carrier.soc, carrier.latest_command.command.task.id) == (1, 0.9, "loaded")
    assert state.locations["SW1"].bays == 1
    assert state.terminal.paused
    assert [lane.open for lane in state.terminal.lanes] == [False]
    assert list(found.outbox) == ["done"]


@pytest.mark.parametrize(
    ("sql", "rewrite"),
    [
        ("SELECT outcome FROM agv_journal", lambda data: encoding.dump_outcome(encoding.load_outcome(data))),
        ("SELECT entries FROM agv_journal", lambda data: encoding.dump_entries(encoding.load_entries(data))),
    ],
    ids=["records", "events"],
)
def test_no_field_of_version_1_has_been_renamed_or_dropped(version_1, sql, rewrite):
    def content(data):
        return [json.loads(line) for line in zlib.decompress(data).splitlines()]

    rows = execute(version_1, sql)

    assert rows
    for (data,) in rows:
        assert holds(content(rewrite(data)), content(data))


def test_a_later_format_is_refused(version_1):
    execute(version_1, "UPDATE agv_format SET version = 99")

    with pytest.raises(InputError, match="version 99"):
        recover(version_1)


def test_a_damaged_row_is_not_passed_over(version_1):
    execute(version_1, "UPDATE agv_journal SET outcome = x'00'")

    with pytest.raises(StoreError, match="damaged"):
        recover(version_1)


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / FILE).write_text("notes " * 100)

    with pytest.raises(InputError, match="not a database"):
        recover(tmp_path)
    with pytest.raises(InputError, match="as a directory"):
        recover(tmp_path / FILE)
    assert (tmp_path / FILE).read_text() == "notes " * 100


def test_a_stored_configuration_that_is_no_longer_valid_does_not_bar_recovery(version_1):
    for position, data in execute(version_1, "SELECT position, snapshot FROM agv_snapshots"):
        spoilt = zlib.compress(zlib.decompress(data).replace(b'"hybrid"', b'"diesel"')).hex()
        execute(version_1, f"UPDATE agv_snapshots SET snapshot = x'{spoilt}' WHERE position = {position}")

    assert len(recover(version_1).state.tasks) == 3


def test_a_call_under_way_is_stored_whole():
    terminal = StrictTerminal()
    terminal.expect(*(move(seq, load=seq > 3) for seq in range(1, 8)))
    terminal.play(300)
    state = terminal.core.state
    assert state.queues["QC1"].moves > 1 and state.locations["QC1"].cycles.count > 0 and state.moves

    stored = b"".join(encoding.dump_snapshot(Snapshot(SETUP, state, {})))

    assert encoding.load_snapshot(stored, lambda: None).state == replace(state, review_at={})


def test_suspensions_and_retired_vehicles_are_stored_whole_and_under_their_first_names():
    terminal = StrictTerminal()
    terminal.fleet["V1"].faults = ("frozen",)
    terminal.handle(Override(action="retire", vehicle="V3"))
    terminal.offer(task())
    terminal.play(150)
    state = terminal.core.state
    assert state.vehicles["V1"].suspended_until and state.tasks["T1"].failed_by and state.retired

    stored = b"".join(encoding.dump_snapshot(Snapshot(SETUP, state, {})))

    assert encoding.load_snapshot(stored, lambda: None).state == replace(state, review_at={})
    assert b'"stalls":2,"stalled_until":1' in zlib.decompress(stored)
