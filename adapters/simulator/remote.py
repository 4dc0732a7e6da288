"""Runs a simulation as an MQTT fleet against a running daemon.

It survives restarts of the daemon and of the broker.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from adapters.files.instances import Scenario
from adapters.mqtt.connection import MqttConnection, connect
from adapters.mqtt.schemas import ClockDone, Presence
from adapters.schema.errors import InputError
from adapters.settings.daemon import BrokerSettings
from adapters.simulator.mqtt_codec import MqttCodec
from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import STEP_S, Simulation, Watch
from dispatcher.service.ports import BrokerError, Message
from dispatcher.state.effects import Effect, TaskStatus

CONNECT_TIMEOUT_S = 10.0  # how long to try for the first connection to the broker
ANSWER_TIMEOUT_S = 180.0  # how long to wait for a lost broker or a silent daemon, which may be compiling
RECONNECT_S = 0.2
RESEND_S = 5.0
WALL_STEP_S = 0.1
LONG_AGO = -1e9  # a clock from before any shift is answered and changes nothing, so it serves as a ping


async def play_in_lock_step(
    simulation: Simulation, settings: BrokerSettings, speed: float | None = None, watch: Watch | None = None
) -> Score:
    """Plays a shift against a daemon on the external clock, and returns its score.

    It runs as fast as both sides can go, or at most `speed` times real time.
    """
    fleet = _MqttFleet(simulation, settings, watch)
    return await fleet.stay_connected(lambda connection: fleet.lock_step(connection, speed))


def play_over_mqtt(
    simulation: Simulation,
    settings: BrokerSettings,
    clock: Literal["external", "wall"] = "external",
    speed: float | None = None,
    watch: Watch | None = None,
) -> Score:
    """Plays a shift against a daemon on either clock, and returns its score.

    For the wall clock, the simulation's scenario must have come from `starting_now`. A fleet with no tasks of
    its own carries those that others submit, until Ctrl-C.
    """
    if clock == "external":
        return asyncio.run(play_in_lock_step(simulation, settings, speed, watch))
    fleet = _MqttFleet(simulation, settings, watch)
    try:
        return asyncio.run(fleet.stay_connected(fleet.real_time))
    except KeyboardInterrupt:
        if simulation.score.tasks:
            raise
        return simulation.close()


def starting_now(scenario: Scenario) -> Scenario:
    """Returns the scenario with all its times shifted, so that it starts now on the wall clock."""
    offset, problem = time.time() - scenario.start, scenario.problem
    tasks = tuple(replace(t, earliest=t.earliest + offset, latest=t.latest + offset) for t in problem.tasks)
    vehicles = tuple(replace(vehicle, ready=vehicle.ready + offset) for vehicle in problem.vehicles)
    announced = {name: moment + offset for name, moment in scenario.announced.items()}
    prices = tuple((moment + offset, price) for moment, price in scenario.prices)
    problem = replace(problem, tasks=tasks, vehicles=vehicles)
    return replace(scenario, problem=problem, announced=announced, prices=prices)


class _MqttFleet:
    """Passes a simulation's events to the broker, and the dispatcher's replies back to the simulation."""

    def __init__(self, simulation: Simulation, settings: BrokerSettings, watch: Watch | None) -> None:
        self._simulation = simulation
        self._settings = settings
        self._watch = watch or (lambda _: None)
        self._codec = MqttCodec(settings.prefix)
        # Both outlast a connection: the step that awaits its `clock/done`, and the replies to it so far.
        self._step: list[Message] = []
        self._effects: list[Effect] = []
        self._ping_time = LONG_AGO

    async def stay_connected(self, play: Callable[[MqttConnection], Awaitable[None]]) -> Score:
        """Runs `play` until it ends, reconnecting whenever the connection is lost, and returns the score."""
        give_up_at = time.monotonic() + CONNECT_TIMEOUT_S
        while True:
            connected = False
            try:
                async with connect(self._settings) as connection:
                    await connection.subscribe(self._codec.subscriptions)
                    connected = True
                    await play(connection)
                return self._simulation.close()
            except BrokerError as error:
                if connected:
                    give_up_at = time.monotonic() + ANSWER_TIMEOUT_S
                if time.monotonic() > give_up_at:
                    raise InputError(f"--broker: cannot use the broker: {error}") from None
                await asyncio.sleep(RECONNECT_S)

    async def lock_step(self, connection: MqttConnection, speed: float | None) -> None:
        """Publishes each step's events and clock, and advances only once `clock/done` has come back."""
        simulation, due, listening = self._simulation, time.monotonic(), False
        while True:
            if not self._step:
                self._step = [
                    *self._codec.encode(simulation.take_events()),
                    self._codec.clock(simulation.now),
                ]
            await self._send_until_done(connection, listening)
            self._step, listening = [], True
            self._apply_effects()
            if simulation.over:
                return
            before = simulation.now
            # When someone watches, short steps keep the picture moving.
            simulation.advance(STEP_S if speed is None else min(STEP_S, speed))
            if speed:
                due = max(due + (simulation.now - before) / speed, time.monotonic() - 1)
                await asyncio.sleep(due - time.monotonic())

    async def real_time(self, connection: MqttConnection) -> None:
        """Exchanges messages while keeping the simulation's time level with the wall clock."""
        simulation = self._simulation
        while not (simulation.score.tasks and simulation.over):
            for message in self._codec.encode(simulation.take_events()):
                connection.publish(message)
            with suppress(TimeoutError):
                async with asyncio.timeout(WALL_STEP_S):
                    while True:
                        await self._receive_one(connection)
            while (behind_s := time.time() - simulation.now) > WALL_STEP_S / 2:
                simulation.advance(behind_s)
            self._apply_effects()

    async def _send_until_done(self, connection: MqttConnection, listening: bool) -> None:
        """Publishes the current step until the daemon confirms it.

        A daemon that gets half a step, or one twice, decides differently. So the step goes out only while the
        daemon is known to be `listening`, and a silence is met with a ping. The daemon answers in order, so
        the step was lost only if the ping is answered first.
        """
        give_up_at = time.monotonic() + ANSWER_TIMEOUT_S
        while time.monotonic() < give_up_at:
            if listening:
                self._ping_time -= 1  # the answers to earlier pings say nothing about this step
            for message in self._step if listening else [self._codec.clock(self._ping_time)]:
                connection.publish(message)
            listening = False
            with suppress(TimeoutError):
                async with asyncio.timeout(RESEND_S):
                    if await self._wait_for_clock_done(connection):
                        return
                    listening = True
        raise InputError(
            f"--broker: no dispatcher answered under {self._settings.prefix} for {ANSWER_TIMEOUT_S:.0f} s; "
            "start one with `agv-dispatch run --clock external`"
        )

    async def _wait_for_clock_done(self, connection: MqttConnection) -> bool:
        """Returns True at this step's `clock/done`, or False if the daemon shows that it lacks the step."""
        while True:
            match await self._receive_one(connection):
                case ClockDone(time=moment) if moment == self._simulation.now:
                    return True
                case ClockDone(time=moment) if moment == self._ping_time:
                    return False
                case Presence(status="online"):
                    return False

    async def _receive_one(self, connection: MqttConnection) -> ClockDone | Presence | None:
        """Receives one message. An effect is kept for `_apply_effects`, and a retained one is ignored."""
        message = (await connection.receive()).message
        decoded = self._codec.decode(message)
        if message.retain:
            return None
        if isinstance(decoded, ClockDone | Presence):
            return decoded
        self._effects.append(decoded)
        return None

    def _apply_effects(self) -> None:
        """Hands the received effects to the simulation.

        Raises InputError if they show that the daemon remembers these tasks from an earlier run.
        """
        tasks = self._simulation.world.tos.tasks
        for status in self._effects:
            if isinstance(status, TaskStatus) and status.status == "done":
                sim_task = tasks.get(status.id)
                if sim_task and sim_task.status is None and not sim_task.started:
                    raise InputError(
                        f"--broker: the dispatcher has done {status.id} before; give it a new --state"
                    )
        self._simulation.apply(self._effects)
        self._effects = []
        self._watch(self._simulation)
