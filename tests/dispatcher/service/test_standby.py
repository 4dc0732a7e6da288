"""Two daemons on one PostgreSQL."""

import signal
import threading

import pytest

from adapters.store.store import SqlStore
from tests.support.daemon import ON_LANES, SMALL_TERMINAL
from tests.support.probe import Probe
from tests.support.scripted_terminal import ScriptedTerminal
from tests.support.waiting import until


@pytest.fixture
def terminal(broker, request):
    with Probe(broker.port, prefix=request.node.name) as probe:
        yield ScriptedTerminal(probe)


async def test_the_standby_takes_over_from_a_frozen_leader_and_later_from_a_killed_one(
    terminal, postgres, start_daemon
):
    shared = ("--state", postgres.url, "--prefix", terminal.probe.prefix)
    first = await start_daemon(SMALL_TERMINAL, *shared).ready()
    second = start_daemon(SMALL_TERMINAL, *shared)
    await second.reports("standing by")
    terminal.report()
    terminal.offer()
    command = await terminal.dispatched()

    first.process.send_signal(signal.SIGSTOP)
    await second.ready()
    terminal.report(command=command, progress="done", location="B1")
    await terminal.status("done")
    terminal.probe.forget()
    # It wakes up believing that AGV1 has yet to acknowledge the command, which is long due for a repeat.
    first.process.send_signal(signal.SIGCONT)
    await first.reports("standing by")
    terminal.offer("T2")
    following = await terminal.dispatched("T2")
    assert not terminal.commands(id=command["id"])
    assert not terminal.probe.seen("status")
    assert following["seq"] > command["seq"]

    second.kill()
    await first.ready()
    terminal.report(command=following, progress="done", location="B1")
    terminal.offer("T1")
    await terminal.status("done", "T2")
    await terminal.status("done", "T1")


async def test_a_daemon_gives_no_receipt_while_the_database_is_down(
    terminal, postgres, embed_daemon, monkeypatch
):
    """It crashes between the daemon's taking a task and writing it, so there is a receipt to hold back."""
    crashed, append = threading.Event(), SqlStore.append

    def crash_before_append(store, batch, *, sync):
        if "during" in batch.outcome.outbox and not crashed.is_set():
            postgres.crash()
            crashed.set()
        append(store, batch, sync=sync)

    monkeypatch.setattr(SqlStore, "append", crash_before_append)
    daemon = await embed_daemon(state=postgres.url, prefix=terminal.probe.prefix).ready()
    terminal.offer("before")
    await terminal.status("accepted", "before")

    terminal.offer("during")
    await until(crashed.is_set, "the write of the task")
    try:
        await daemon.reports("the store failed")
        await terminal.probe.expect("status", status="offline")
        assert terminal.statuses("during") == []
    finally:
        postgres.start()

    await until(lambda: terminal.statuses("during"))
    assert await daemon.metric("agv_tasks", status="accepted") == 2


async def test_an_idle_daemon_is_not_ready_while_its_synchronous_replica_is_gone(
    terminal, postgres, embed_daemon, monkeypatch
):
    monkeypatch.setattr("adapters.store.store.SYNC_S", 0.1)
    daemon = await embed_daemon(state=postgres.url, prefix=terminal.probe.prefix).ready()

    async def fails():
        return (await daemon.get("/readyz"))[1].startswith("the store failed")

    with monkeypatch.context() as patch, postgres.configured("synchronous_standby_names", "absent"):
        patch.setattr("adapters.store.postgres.SILENCE_S", 0.3)
        await until(fails, "/readyz to turn red", seconds=10)

    terminal.offer()
    await terminal.status("accepted")


async def test_what_was_released_before_a_kill_still_keeps_other_vehicles_out_after_the_takeover(
    terminal, postgres, start_daemon
):
    shared = ("--state", postgres.url, "--prefix", terminal.probe.prefix)
    daemon = await start_daemon(ON_LANES, *shared).ready()
    standby = start_daemon(ON_LANES, *shared)
    await standby.reports("standing by")
    terminal.report(location="B1", node="B1")
    terminal.offer(**{"from": "Q1", "to": "B1"})
    command = await terminal.dispatched()
    await terminal.probe.expect("vehicles/AGV1/route", nodes=["B1", "S", "U1"])
    daemon.kill()
    await standby.ready()

    terminal.report("AGV2", location="B2", node="B2")
    terminal.offer("T2", **{"from": "B2", "to": "Q1"})
    second = await terminal.dispatched("T2", "AGV2")
    terminal.report("AGV2", second, "loaded", location="B2", node="B2")
    await terminal.status("loaded", "T2")
    terminal.probe.forget()
    await terminal.probe.expect("vehicles/AGV1/route", first=0)
    assert terminal.probe.seen("vehicles/AGV2/route") == []

    terminal.report(command=command, location="B1", node="U1", step=2, released=2)
    assert (await terminal.probe.expect("vehicles/AGV2/route"))["nodes"][:2] == ["B2", "S"]
