"""The solver fails, the core has a bug, or the host's clock is set."""

import threading
import time
from types import SimpleNamespace

import pytest

from adapters.mqtt.vehicles import NativeVehicles
from dispatcher.handlers import tasks
from dispatcher.horizon import planning
from dispatcher.service import pipeline, planner
from tests.support.waiting import until


async def test_a_rule_keeps_the_fleet_moving_while_the_solver_raises(lockstep_terminal, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(planning, "plan", lambda request: 1 / 0)
        lockstep_terminal.report()
        lockstep_terminal.offer()
        await lockstep_terminal.step()

    assert lockstep_terminal.commands(type="dispatch")
    assert await lockstep_terminal.daemon.metric("agv_fallback_active") == 1
    assert await lockstep_terminal.daemon.metric("agv_fallbacks_total", cause="error") == 1
    await lockstep_terminal.step(10)
    assert await lockstep_terminal.daemon.metric("agv_fallback_active") == 0


async def test_a_rule_keeps_the_fleet_moving_while_the_solver_hangs(terminal, embed_daemon, monkeypatch):
    hung, released = [], threading.Event()
    monkeypatch.setattr(planner, "GRACE_S", 0.1)
    monkeypatch.setattr(planning, "plan", lambda request: hung.append(request) or released.wait())
    try:
        daemon = await embed_daemon().ready()
        await until(lambda: hung)
        terminal.report()
        terminal.offer()

        await terminal.dispatched()

        assert await daemon.metric("agv_fallbacks_total", cause="overrun") >= 1
        assert len(hung) == 1
    finally:
        released.set()


async def test_a_message_that_trips_the_core_is_rejected_and_the_rest_goes_on(lockstep_terminal, monkeypatch):
    monkeypatch.setattr(tasks, "cancel", lambda *_: 1 / 0)
    lockstep_terminal.probe.send("tasks/cancel", {"id": "T9"})
    lockstep_terminal.report()
    lockstep_terminal.offer()
    await lockstep_terminal.step()

    assert lockstep_terminal.probe.seen("rejected", topic="terminal/v1/tasks/cancel")
    assert lockstep_terminal.commands(type="dispatch")
    assert await lockstep_terminal.daemon.metric("agv_internal_errors_total") == 1


@pytest.mark.parametrize("step_s", [-3600, 3600])
async def test_a_step_of_the_hosts_clock_loses_no_vehicle(terminal, embed_daemon, monkeypatch, step_s):
    daemon = await embed_daemon().ready()
    terminal.report()
    terminal.offer()
    command = await terminal.dispatched()
    terminal.report(command=command, progress="loaded")
    await terminal.status("loaded")

    stepped_clock = SimpleNamespace(time=lambda: time.time() + step_s, monotonic=time.monotonic)
    monkeypatch.setattr(pipeline, "time", stepped_clock)
    terminal.report("AGV2")
    terminal.offer("T2", due_in=step_s)
    await terminal.dispatched("T2", "AGV2")
    terminal.report(command=command, progress="done", location="B1")

    await terminal.status("done")
    assert terminal.statuses() == ["accepted", "assigned", "loaded", "done"]
    assert await daemon.metric("agv_vehicles", status="silent") == 0


async def test_an_event_that_fails_half_way_leaves_nothing_in_memory_or_in_the_store(
    lockstep_terminal, embed_daemon, monkeypatch
):
    terminal, cancel = lockstep_terminal, tasks.cancel
    terminal.offer()
    await terminal.step()

    with monkeypatch.context() as broken:
        broken.setattr(tasks, "cancel", lambda *arguments: cancel(*arguments) or 1 / 0)
        terminal.probe.send("tasks/cancel", {"id": "T1"})
        await terminal.step()

    assert terminal.probe.seen("rejected", topic="terminal/v1/tasks/cancel")
    assert await terminal.daemon.metric("agv_tasks", status="accepted") == 1
    await terminal.daemon.stop()
    await embed_daemon(clock="external").ready()
    terminal.report()
    await terminal.step()
    assert terminal.statuses() == ["accepted", "assigned"]


async def test_a_command_that_cannot_be_encoded_does_not_swallow_the_status_behind_it(
    lockstep_terminal, monkeypatch
):
    terminal = lockstep_terminal
    with monkeypatch.context() as broken:
        broken.setattr(NativeVehicles, "encode", lambda *_: 1 / 0)
        terminal.report()
        terminal.offer()
        await terminal.step()

    assert (terminal.statuses(), terminal.commands()) == (["accepted", "assigned"], [])
    await terminal.step(2)
    assert [command["task"]["id"] for command in terminal.commands()] == ["T1"]
