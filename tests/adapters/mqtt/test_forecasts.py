"""Tasks without times, and what the daemon says of their cranes."""

import json
import signal

import pytest

from dispatcher.core import Dispatcher
from dispatcher.state.effects import QueueForecast
from dispatcher.state.events import Tick
from tests.adapters.paced_work import carry, paced
from tests.support.probe import Probe
from tests.support.waiting import until

FORECAST = "queues/Q/forecast"


@pytest.fixture
def forecast_times(monkeypatch):
    """The core's next tick has a forecast for each time that is put in this list."""
    times, handle = [], Dispatcher.handle

    def with_forecasts(core, event, now):
        step = handle(core, event, now)
        while times and isinstance(event, Tick):
            step.effects.append(
                QueueForecast(queue="Q", time=times.pop(0), moves_per_hour=None, finish=None, next=())
            )
        return step

    monkeypatch.setattr(Dispatcher, "handle", with_forecasts)
    return times


async def test_a_forecast_comes_before_clock_done_and_is_retained(lockstep_terminal, probe, broker):
    terminal = lockstep_terminal
    terminal.report()
    probe.send("tasks", [paced("T2", 2), paced("T1", 1)])
    await terminal.step()
    sent = (await terminal.dispatched())["task"]
    assert terminal.now == sent["earliest"] <= sent["latest"] < terminal.now + 90
    probe.forget()
    await terminal.step(30)

    topics = [topic for topic, _ in probe.messages]
    assert (FORECAST in topics, topics[-1]) == (True, "clock/done")
    forecast = probe.seen(FORECAST)[-1]
    first, second = forecast["next"]
    assert forecast.keys() == {"time", "moves_per_hour", "finish", "next"}
    assert (first["id"], first["vehicle"], second["id"]) == ("T1", "AGV1", "T2")
    assert sent["earliest"] <= first["at"] <= second["at"] - 90
    assert forecast["finish"] == pytest.approx(second["at"] + sent["pickup_s"])
    with Probe(broker.port) as late:
        assert await late.expect(FORECAST) == forecast


async def test_no_hand_over_is_expected_before_ready_at(lockstep_terminal, probe):
    terminal = lockstep_terminal
    terminal.report()
    probe.send("locations/QC1/state", {"time": terminal.now, "ready_at": terminal.now + 300})
    probe.send("locations/QC2/state", {"time": terminal.now, "ready_at": "soon"})
    probe.send("tasks", paced("T1", 1))
    await terminal.step()
    assert probe.seen(FORECAST)[-1]["next"][0]["at"] == pytest.approx(terminal.now + 300, abs=30)
    assert [each["reason"].partition(":")[0] for each in probe.seen("rejected")] == ["ready_at"]


async def test_a_crane_with_no_vehicle_is_idle_unless_it_has_paused(lockstep_terminal, probe):
    terminal = lockstep_terminal
    probe.send("tasks", paced("T1", 1))
    await terminal.step()
    assert await terminal.daemon.metric("agv_crane_idle", crane="QC1") == 1
    probe.send("locations/QC1/state", {"time": terminal.now, "ready_at": terminal.now + 300})
    await terminal.step()
    assert await terminal.daemon.metric("agv_crane_idle", crane="QC1") == 0


async def test_a_task_with_no_time_and_no_queue_is_due_at_once(lockstep_terminal, probe):
    lockstep_terminal.report()
    probe.send("tasks", {"id": "T1", "from": "QC1", "to": "B1", "latest": None})
    await lockstep_terminal.step()
    sent = (await lockstep_terminal.dispatched())["task"]
    assert sent["earliest"] == sent["latest"] == lockstep_terminal.now - 1


async def test_forecasts_cause_no_sync(lockstep_terminal, probe):
    terminal = lockstep_terminal
    terminal.report()
    probe.send("tasks", [paced("T1", 1), paced("T2", 2)])
    await terminal.step()
    terminal.report(command=await terminal.dispatched())
    await terminal.step()
    syncs, forecasts = await terminal.daemon.metric("agv_commit_seconds_count"), len(probe.seen(FORECAST))
    for _ in range(2):
        await terminal.step(35)
    assert len(probe.seen(FORECAST)) >= forecasts + 2
    assert await terminal.daemon.metric("agv_commit_seconds_count") == syncs


async def test_of_the_forecasts_that_a_dying_broker_swallowed_only_the_last_is_sent_again(
    forecast_times, broker, probe, embed_daemon
):
    daemon = await embed_daemon().ready()
    broker.process.send_signal(signal.SIGSTOP)
    forecast_times += [1, 2, 3]
    await until(lambda: not forecast_times)
    broker.kill()
    await daemon.reports("no connection")
    broker.start()
    await probe.expect(FORECAST, time=3)
    assert {forecast["time"] for forecast in probe.seen(FORECAST)} == {3}


async def test_a_crane_s_counters_start_again_with_the_daemon(lockstep_terminal, probe, embed_daemon):
    terminal, daemon = lockstep_terminal, lockstep_terminal.daemon
    terminal.report()
    probe.send("tasks", [paced(f"T{seq}", seq) for seq in (1, 2, 3)])
    await terminal.step()
    for name in ("T1", "T2"):
        await carry(terminal, name)
    await terminal.step(31)

    assert await daemon.metric("agv_crane_moves_total", crane="QC1") == 2
    assert await daemon.metric("agv_crane_moves_per_hour", crane="QC1") == pytest.approx(3600 / 161, rel=0.1)
    assert await daemon.metric("agv_crane_wait_by_cause_seconds_total", crane="QC1", cause="driving") > 0
    [queue] = json.loads((await daemon.get("/console/state"))[1])["cranes"][0]["queues"]
    remaining_s = queue["finish"] - terminal.now
    assert await daemon.metric("agv_crane_remaining_seconds", crane="QC1") == pytest.approx(
        remaining_s, abs=5
    )
    assert await daemon.metric("agv_crane_moves_total", crane="QC2") == 0
    await daemon.stop()
    again = await embed_daemon(clock="external").ready()
    assert await again.metric("agv_crane_moves_total", crane="QC1") == 0
