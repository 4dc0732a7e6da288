"""Short simulated shifts against the real daemon and broker. The simulator keeps the score."""

import asyncio
import json
import math
import random
from contextlib import closing

import pytest

from adapters.files.instances import read_scenario, write_scenario
from adapters.settings.daemon import BrokerSettings
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import new_simulation
from adapters.simulator.remote import play_in_lock_step
from adapters.simulator.world.conditions import ShiftConditions
from adapters.store.backends import open_database
from adapters.store.history import journal_segments
from benchmarks.crashes import play_with_kills
from dispatcher.service import committer
from dispatcher.service.replay import replay
from tests.support.waiting import until


@pytest.fixture
def shift(tmp_path):
    path = tmp_path / "shift.json"
    write_scenario(path, generate_shift(ShiftSpec(cranes=2, hours=0.25, profile="paper", ordered=True)))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"dispatch": {"search_iterations": 20}}))
    return path


@pytest.fixture
def play(shift, broker, embed_daemon):
    async def play_one(prepare=lambda terminal: None, **settings):
        daemon = await embed_daemon(json.loads(shift.read_text()), clock="external", **settings).ready()
        terminal = new_simulation(read_scenario(shift), ShiftConditions(seed=1, noise=0.15))
        prepare(terminal)
        score = await play_in_lock_step(terminal, BrokerSettings(broker=broker.url))
        assert await daemon.faults() == []
        await daemon.stop()
        return score

    return play_one


def recorded(state):
    with closing(open_database(str(state), writing=False)) as database:
        return [
            (step.entry, step.as_recorded)
            for step in replay(journal_segments(database, "terminal/v1", -math.inf))
        ]


async def test_the_same_inputs_give_the_same_commands_and_so_does_replay(play, tmp_path, monkeypatch):
    monkeypatch.setattr(committer, "CHANGES_PER_SNAPSHOT", 200)
    scores = [await play(state=str(tmp_path / name)) for name in ("first", "second")]

    first, second = (recorded(tmp_path / name) for name in ("first", "second"))

    assert scores[0].problems() == []
    assert scores[0].done == scores[0].tasks > 10
    commands = [command for entry, _ in first for command in entry.commands]
    assert len({command.task.id for command in commands if command.task}) == scores[0].tasks
    assert commands == [command for entry, _ in second for command in entry.commands]
    assert all(as_recorded for _, as_recorded in first)


class UnreliableNetwork:
    """Drops, duplicates, delays and reorders. What is delayed comes with one of the next few steps."""

    def __init__(self, seed):
        self._rng = random.Random(seed)
        self._delayed = []

    def __call__(self, messages):
        copies = [each for each in messages for _ in range(self._rng.choice([0, 1, 1, 1, 1, 1, 2, 2]))]
        waiting, self._delayed, passed = self._delayed + copies, [], []
        for message in waiting:
            (self._delayed if self._rng.random() < 0.25 else passed).append(message)
        self._rng.shuffle(passed)
        return passed


async def test_every_task_is_done_once_over_a_network_that_drops_repeats_delays_and_reorders(play):
    def spoil(terminal):
        up, down, take_events, apply = (
            UnreliableNetwork(1),
            UnreliableNetwork(2),
            terminal.take_events,
            terminal.apply,
        )
        terminal.take_events = lambda: up(take_events())
        terminal.apply = lambda effects: apply(down(effects))

    score = await play(spoil)

    assert score.problems() == []
    assert score.done == score.tasks


async def test_every_task_is_done_once_though_the_broker_is_killed(play, broker):
    terminals = []
    playing = asyncio.create_task(play(terminals.append))
    await until(lambda: terminals and terminals[0].score.done >= 3)
    broker.kill()
    broker.start()
    assert not playing.done()

    score = await playing

    assert score.problems() == []
    assert score.done == score.tasks


async def test_every_task_is_done_once_though_the_daemon_is_killed(shift, tmp_path):
    score, restarts = await play_with_kills(tmp_path, shift, kills=2, seed=1)

    assert len(restarts) == 2
    assert score.problems() == []
    assert score.done == score.tasks
