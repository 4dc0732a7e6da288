"""The solver fails, the core has a bug, or the host's clock is set."""

import threading
import time
from types import SimpleNamespace

import pytest

from dispatcher.handlers import tasks
from dispatcher.horizon import planning
from dispatcher.service import pipeline, planner
from tests.support.waiting import until


async def test_a_rule_keeps_the_fleet_moving_while_the_solver_raises(stepped, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(planning, "plan", lambda request: 1 / 0)
        stepped.report()
        stepped.offer()
        await stepped.step()

    assert stepped.commands(type="dispatch")
    assert await stepped.daemon.metric("agv_fallback_active") == 1
    assert await stepped.daemon.metric("agv_fallbacks_total", cause="error") == 1
    await stepped.step(10)
    assert await stepped.daemon.metric("agv_fallback_active") == 0


async def test_a_rule_keeps_the_fleet_moving_while_the_solver_hangs(yard, embed_daemon, monkeypatch):
    hung, released = [], threading.Event()
    monkeypatch.setattr(planner, "GRACE_S", 0.1)
    monkeypatch.setattr(planning, "plan", lambda request: hung.append(request) or released.wait())
    try:
        daemon = await embed_daemon().ready()
        await until(lambda: hung)
        yard.report()
        yard.offer()

        await yard.dispatched()

        assert await daemon.metric("agv_fallbacks_total", cause="overrun") >= 1
        assert len(hung) == 1
    finally:
        released.set()


async def test_a_message_that_trips_the_core_is_rejected_and_the_rest_goes_on(stepped, monkeypatch):
    monkeypatch.setattr(tasks, "cancel", lambda *_: 1 / 0)
    stepped.probe.send("tasks/cancel", {"id": "T9"})
    stepped.report()
    stepped.offer()
    await stepped.step()

    assert stepped.probe.seen("rejected", topic="terminal/v1/tasks/cancel")
    assert stepped.commands(type="dispatch")
    assert await stepped.daemon.metric("agv_internal_errors_total") == 1


@pytest.mark.parametrize("step_s", [-3600, 3600])
async def test_a_step_of_the_hosts_clock_loses_no_vehicle(yard, embed_daemon, monkeypatch, step_s):
    daemon = await embed_daemon().ready()
    yard.report()
    yard.offer()
    command = await yard.dispatched()
    yard.report(command=command, progress="loaded")
    await yard.status("loaded")

    stepped_clock = SimpleNamespace(time=lambda: time.time() + step_s, monotonic=time.monotonic)
    monkeypatch.setattr(pipeline, "time", stepped_clock)
    yard.report("AGV2")
    yard.offer("T2", due_in=step_s)
    await yard.dispatched("T2", "AGV2")
    yard.report(command=command, progress="done", location="B1")

    await yard.status("done")
    assert yard.statuses() == ["accepted", "assigned", "loaded", "done"]
    assert await daemon.metric("agv_vehicles", status="silent") == 0
