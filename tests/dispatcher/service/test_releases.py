"""Traffic control in the real daemon, on the wall clock."""

import threading

from adapters.store.store import SqlStore
from dispatcher.state.events import TaskCancelled
from tests.support.daemon import ON_LANES
from tests.support.waiting import until


async def test_a_node_reached_is_answered_with_no_tick_and_only_once_the_release_is_on_disk(
    terminal, embed_daemon, monkeypatch
):
    stored, disk, append = threading.Event(), threading.Event(), SqlStore.append

    def slow_append(store, batch, *, sync):
        if sync and any(
            "U2" in getattr(getattr(each, "way", None), "nodes", ()) for each in batch.outcome.changes
        ):
            stored.set()
            disk.wait(20)
        append(store, batch, sync=sync)

    monkeypatch.setattr(SqlStore, "append", slow_append)
    await embed_daemon(ON_LANES).ready()
    terminal.report(location="B1", node="B1")
    terminal.offer(**{"from": "Q1", "to": "B1"})
    command = await terminal.dispatched()
    await terminal.probe.expect("vehicles/AGV1/route", first=0, nodes=["B1", "S", "U1"])
    monkeypatch.setattr("dispatcher.service.leader_session.Tick", lambda: TaskCancelled("no tick"))
    monkeypatch.setattr("dispatcher.core.Dispatcher.deferred_plan_request", lambda _: None)

    terminal.report(command=command, location="B1", node="S", step=1, released=2)
    await until(stored.is_set)
    terminal.probe.send("marker", {})
    await terminal.probe.expect("marker")
    early = terminal.probe.seen("vehicles/AGV1/route", first=1)
    disk.set()

    assert early == []
    await terminal.probe.expect("vehicles/AGV1/route", first=1, nodes=["S", "U1", "U2"])
