"""Plays a shift as an MQTT fleet against a running daemon, through restarts of it and of the broker."""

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

FIRST_CONTACT_S = 10.0  # with the broker
PATIENCE_S = 180.0  # with a daemon that does not answer; it may be compiling
RECONNECT_S = 0.2
RESEND_S = 5.0
WALL_STEP_S = 0.1


async def play_in_lock_step(
    terminal: Simulation, settings: BrokerSettings, speed: float | None = None, watch: Watch | None = None
) -> Score:
    """On the external clock: as fast as both sides can go, or at most `speed` times real time."""
    fleet = _Fleet(terminal, settings, watch)
    return await fleet.stay_connected(lambda connection: fleet.lock_step(connection, speed))


def play_over_mqtt(
    terminal: Simulation,
    settings: BrokerSettings,
    clock: Literal["external", "wall"] = "external",
    speed: float | None = None,
    watch: Watch | None = None,
) -> Score:
    """For the wall clock, the terminal's scenario must be `starting_now`.

    A fleet with no tasks of its own carries what others submit, until Ctrl-C.
    """
    if clock == "external":
        return asyncio.run(play_in_lock_step(terminal, settings, speed, watch))
    fleet = _Fleet(terminal, settings, watch)
    try:
        return asyncio.run(fleet.stay_connected(fleet.real_time))
    except KeyboardInterrupt:
        if terminal.score.tasks:
            raise
        return terminal.close()


def starting_now(scenario: Scenario) -> Scenario:
    offset, problem = time.time() - scenario.start, scenario.problem
    tasks = tuple(replace(t, earliest=t.earliest + offset, latest=t.latest + offset) for t in problem.tasks)
    vehicles = tuple(replace(vehicle, ready=vehicle.ready + offset) for vehicle in problem.vehicles)
    announced = {name: moment + offset for name, moment in scenario.announced.items()}
    return replace(scenario, problem=replace(problem, tasks=tasks, vehicles=vehicles), announced=announced)


class _Fleet:
    def __init__(self, terminal: Simulation, settings: BrokerSettings, watch: Watch | None) -> None:
        self._terminal = terminal
        self._settings = settings
        self._watch = watch or (lambda _: None)
        self._codec = MqttCodec(settings.prefix)
        # Both outlast a connection: the step that awaits its `clock/done`, and what has come of it so far.
        self._step: list[Message] = []
        self._effects: list[Effect] = []

    async def stay_connected(self, play: Callable[[MqttConnection], Awaitable[None]]) -> Score:
        give_up_at = time.monotonic() + FIRST_CONTACT_S
        while True:
            connected = False
            try:
                async with connect(self._settings) as connection:
                    await connection.subscribe(self._codec.subscriptions)
                    connected = True
                    await play(connection)
                return self._terminal.close()
            except BrokerError as error:
                if connected:
                    give_up_at = time.monotonic() + PATIENCE_S
                if time.monotonic() > give_up_at:
                    raise InputError(f"--broker: cannot use the broker: {error}") from None
                await asyncio.sleep(RECONNECT_S)

    async def lock_step(self, connection: MqttConnection, speed: float | None) -> None:
        terminal, due = self._terminal, time.monotonic()
        while True:
            if not self._step:
                self._step = [*self._codec.encode(terminal.take_news()), self._codec.clock(terminal.now)]
            await self._send_until_done(connection)
            self._step = []
            self._apply_effects()
            if terminal.over:
                return
            before = terminal.now
            # When someone watches, short steps keep the picture moving.
            terminal.advance(STEP_S if speed is None else min(STEP_S, speed))
            if speed:
                due = max(due + (terminal.now - before) / speed, time.monotonic() - 1)
                await asyncio.sleep(due - time.monotonic())

    async def real_time(self, connection: MqttConnection) -> None:
        terminal = self._terminal
        while not (terminal.score.tasks and terminal.over):
            for message in self._codec.encode(terminal.take_news()):
                connection.publish(message)
            with suppress(TimeoutError):
                async with asyncio.timeout(WALL_STEP_S):
                    while True:
                        await self._listen(connection)
            while (behind_s := time.time() - terminal.now) > WALL_STEP_S / 2:
                terminal.advance(behind_s)
            self._apply_effects()

    async def _send_until_done(self, connection: MqttConnection) -> None:
        """The whole step goes out again after a silence, and when the daemon comes back."""
        give_up_at = time.monotonic() + PATIENCE_S
        while time.monotonic() < give_up_at:
            for message in self._step:
                connection.publish(message)
            with suppress(TimeoutError):
                async with asyncio.timeout(RESEND_S):
                    if await self._answered(connection):
                        return
        raise InputError(
            f"--broker: no dispatcher answered under {self._settings.prefix} for {PATIENCE_S:.0f} s; "
            "start one with `agv-dispatch run --clock external`"
        )

    async def _answered(self, connection: MqttConnection) -> bool:
        while True:
            match await self._listen(connection):
                case ClockDone(time=moment) if moment == self._terminal.now:
                    return True
                case Presence(status="online"):
                    return False

    async def _listen(self, connection: MqttConnection) -> ClockDone | Presence | None:
        message = (await connection.receive()).message
        heard = self._codec.decode(message)
        if message.retain:
            return None
        if isinstance(heard, ClockDone | Presence):
            return heard
        self._effects.append(heard)
        return None

    def _apply_effects(self) -> None:
        jobs = self._terminal.world.tos.jobs
        for status in self._effects:
            if isinstance(status, TaskStatus) and status.status == "done":
                job = jobs.get(status.id)
                if job and job.status is None and not job.started:
                    raise InputError(
                        f"--broker: the dispatcher has done {status.id} before; give it a new --state"
                    )
        self._terminal.apply(self._effects)
        self._effects = []
        self._watch(self._terminal)
