"""In lock step the core meets the same events and gives the same commands, whatever the timing."""

import json
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from adapters.files.instances import read_scenario
from adapters.mqtt.connection import connect
from adapters.settings.daemon import BrokerSettings
from adapters.simulator import remote
from adapters.simulator.policies import new_simulation, simulate
from adapters.simulator.world.conditions import ShiftConditions
from dispatcher.core import Dispatcher
from dispatcher.horizon import planning
from dispatcher.state.effects import Command
from dispatcher.state.events import Connected
from tests.support.daemon import SMALL_TERMINAL

SHIFT = SMALL_TERMINAL | {
    "vehicles": [{"id": f"AGV{n}", "location": f"B{n}", "soc": 0.6} for n in (1, 2)],
    "tasks": [{"id": f"T{n}", "from": f"QC{n}", "to": f"B{n}", "earliest": 30, "latest": 60} for n in (1, 2)],
}
CONDITIONS = ShiftConditions(noise=0.15)


@pytest.fixture
def scenario(save):
    return read_scenario(save(SHIFT))


@pytest.fixture
def history(monkeypatch):
    """The time, the kind and the commands of each event that a core handles."""
    handled, handle = [], Dispatcher.handle

    def record(core, event, now):
        step = handle(core, event, now)
        if not isinstance(event, Connected):
            handled.append((now, event.kind, [each for each in step.effects if isinstance(each, Command)]))
        return step

    monkeypatch.setattr(Dispatcher, "handle", record)
    return handled


@pytest.fixture
def in_process(scenario, history):
    assert simulate(scenario, "alns", CONDITIONS).done == 2
    expected = history.copy()
    history.clear()
    return expected


@pytest.fixture
def play(scenario, broker, embed_daemon, monkeypatch):
    """Plays the shift over MQTT. `lost` says which of the fleet's messages never arrive."""

    async def play_it(lost=lambda message: False):
        @asynccontextmanager
        async def lossy(settings):
            async with connect(settings) as connection:
                yield SimpleNamespace(
                    subscribe=connection.subscribe,
                    receive=connection.receive,
                    publish=lambda message: lost(message) or connection.publish(message),
                )

        monkeypatch.setattr(remote, "connect", lossy)
        monkeypatch.setattr(remote, "RESEND_S", 0.1)
        await embed_daemon(SHIFT, clock="external").ready()
        await remote.play_in_lock_step(
            new_simulation(scenario, CONDITIONS), BrokerSettings(broker=broker.url)
        )

    return play_it


@pytest.mark.parametrize("missed", [1, 2, 5])
async def test_a_daemon_that_subscribes_late_gets_the_whole_first_step(play, history, in_process, missed):
    early = iter(range(missed))
    await play(lost=lambda _: next(early, None) is not None)
    assert history == in_process


async def test_a_daemon_that_is_slow_gets_no_step_twice(play, history, in_process, monkeypatch):
    pauses, plan = iter([0.35, 0, 0.35]), planning.plan

    def plan_slowly(request):
        time.sleep(next(pauses, 0))
        return plan(request)

    monkeypatch.setattr(planning, "plan", plan_slowly)
    await play()
    assert history == in_process


async def test_a_step_that_was_lost_is_sent_again(play, history, in_process):
    clocks = []

    def lose_the_third_step(message):
        lost = len(clocks) == 2
        if message.topic.endswith("/clock") and (moment := json.loads(message.payload)["time"]) >= 0:
            clocks.append(moment)
        return lost

    await play(lose_the_third_step)
    assert clocks[2] == clocks[3]
    assert history == in_process
