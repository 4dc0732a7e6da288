"""Traffic control in the real daemon, on the wall clock."""

import threading

from adapters.files.terminal import terminal_to_json
from adapters.store.store import SqlStore
from dispatcher.state.events import TaskCancelled
from tests.support.daemon import SMALL_TERMINAL
from tests.support.lane_sites import two_roads
from tests.support.waiting import until

ON_LANES = SMALL_TERMINAL | {"terminal": terminal_to_json(two_roads().terminal), "traffic": {"enabled": True}}
TASK = {"from": "Q1", "to": "B1"}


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
    terminal.offer(**TASK)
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


async def test_what_was_released_before_a_kill_still_keeps_other_vehicles_out(terminal, start_daemon):
    daemon = await start_daemon(ON_LANES).ready()
    terminal.report(location="B1", node="B1")
    terminal.offer(**TASK)
    command = await terminal.dispatched()
    await terminal.probe.expect("vehicles/AGV1/route", nodes=["B1", "S", "U1"])
    daemon.kill()
    await terminal.probe.expect("status", status="offline")
    daemon.start()
    await daemon.ready()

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
