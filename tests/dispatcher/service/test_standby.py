"""Two daemons on one PostgreSQL."""

import signal
import threading

import pytest

from adapters.store.store import SqlStore
from tests.support.daemon import SMALL_TERMINAL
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
