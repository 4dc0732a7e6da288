"""The time in which this daemon is the leader: from loading the state until giving it up."""

import asyncio
import random
import time
from contextlib import suppress
from functools import partial

import structlog

from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.service.broker_session import BrokerSession
from dispatcher.service.pipeline import Pipeline
from dispatcher.service.planner import Planner
from dispatcher.service.ports import BrokerError, Connection, Ports, StoreError
from dispatcher.service.racing import race
from dispatcher.service.throttle import Throttle
from dispatcher.state.events import Tick

log = structlog.get_logger()

TICK_S = 0.25
FIRST_RETRY_S, LAST_RETRY_S = 0.05, 2.0
FLUSH_S = 2.0
HANG_UPS_WITH_EXTRAS = 2
# Preparing a plan and taking it in keep the interpreter busy, so a large fleet is planned less often.
PERIOD_PER_PREPARATION, LONGEST_PERIOD_S = 40, 3.0


class LeaderSession:
    """Runs the leader's tasks side by side: the store, the lease, the search and the broker connection."""

    def __init__(self, pipeline: Pipeline, planner: Planner, ports: Ports, stopping: asyncio.Event) -> None:
        self.pipeline = pipeline
        self.broker: BrokerSession | None = None
        self._planner = planner
        self._ports = ports
        self._stopping = stopping
        self._requests: asyncio.Queue[partial[PlanRequest]] = asyncio.Queue(1)
        self._searching = False
        self._retry_s = FIRST_RETRY_S
        self._last_failure: str | None = None
        self._shortcomings: list[str] = []
        self._hang_ups = 0  # in a row, before a probe had come back
        self._grid_hang_ups = 0  # the same, at the subscription to the grid's state

    @property
    def unready(self) -> str | None:
        """Why the daemon cannot hear or be heard, if so."""
        if self.broker is None:
            return ": ".join(filter(None, ("no connection to the broker", self._last_failure)))
        return self.broker.fault

    async def run(self) -> None:
        """Returns once told to stop. Raises StoreError."""
        self.pipeline.repeat_outbox()
        await race(self.pipeline.committer.run(), self._watch_lease(), self._search(), self._stay_connected())

    async def _watch_lease(self) -> None:
        while True:
            self._require_lease()
            await asyncio.sleep(TICK_S)

    def _require_lease(self) -> None:
        if not self._ports.store.held:
            raise StoreError("the lease has run out")

    async def _stay_connected(self) -> None:
        while not self._stopping.is_set():
            try:
                await self._run_connection()
            except (BrokerError, self._ports.bad_input) as error:  # a password file may have gone
                if str(error) != self._last_failure:
                    log.warning("broker_unavailable", reason=str(error))
                self._last_failure = str(error)
                await race(asyncio.sleep(self._retry_s * random.uniform(0.5, 1.0)), self._stopping.wait())
                self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        await self.pipeline.committer.write_everything()

    async def _run_connection(self) -> None:
        """Serves one connection to the broker, until it fails or the daemon is stopped."""
        pipeline, ports = self.pipeline, self._ports
        self._require_lease()  # connecting would evict a successor
        will = pipeline.terminal.presence(online=False)
        async with ports.connect(session=ports.store.identity, will=will) as connection:
            self._require_lease()
            self._note_shortcomings(connection.shortcomings)
            began = time.monotonic()
            # A broker may hang up on a topic that its rules forbid, so then try without those we can spare.
            extras = self._hang_ups < HANG_UPS_WITH_EXTRAS
            grid = self._grid_hang_ups < HANG_UPS_WITH_EXTRAS
            broker = BrokerSession(
                connection, pipeline, self._planner, ports.round_trip_s, extras=extras, grid=grid
            )
            self.broker = broker
            pipeline.publisher.attach(connection)
            try:
                await race(broker.run(), self._tick(broker), self._stopping.wait())
                await self._say_offline(connection)
            finally:
                self.broker = None
                pipeline.publisher.detach()
                if connection.hung_up and broker.is_asking_for_grid:
                    self._grid_hang_ups += 1
                elif connection.hung_up and extras and not broker.round_trip.probe_returned:
                    self._hang_ups += 1
                else:
                    self._hang_ups = self._grid_hang_ups = 0
                if time.monotonic() - began > LAST_RETRY_S:
                    self._retry_s, self._last_failure = FIRST_RETRY_S, None

    def _note_shortcomings(self, shortcomings: list[str]) -> None:
        for shortcoming in shortcomings:
            if shortcoming not in self._shortcomings:
                log.warning("broker_limited", reason=shortcoming)
        self._shortcomings = shortcomings

    async def _say_offline(self, connection: Connection) -> None:
        pipeline = self.pipeline
        # A backlog of statuses can wait for the next start.
        pipeline.send(pipeline.terminal.presence(online=False), urgent=True)
        await pipeline.committer.caught_up()
        with suppress(TimeoutError):
            await asyncio.wait_for(connection.flush(), FLUSH_S)

    async def _tick(self, broker: BrokerSession) -> None:
        """Ticks on the wall clock, but only while connected, or vehicles would wrongly count as silent."""
        pipeline = self.pipeline
        if pipeline.lockstep:
            await self._stopping.wait()
            return
        await broker.round_trip.said_online.wait()
        while True:
            await asyncio.sleep(TICK_S)
            with pipeline.catching_errors():
                pipeline.take(pipeline.vehicles.tick(pipeline.now))
                pipeline.handle(Tick(), pipeline.now)
                if not self._searching and (prepare := pipeline.plan_request()):
                    self._searching = True
                    self._requests.put_nowait(prepare)

    async def _search(self) -> None:
        while True:
            prepare = await self._requests.get()
            next_at = time.monotonic()
            with self.pipeline.catching_errors():
                request, took_s = await asyncio.to_thread(_timed, prepare)
                next_at += min(PERIOD_PER_PREPARATION * took_s, LONGEST_PERIOD_S)
                planned = await self._planner.plan(request)
                if self.broker:  # else no vehicle would hear what follows from it
                    self.pipeline.handle(planned, self.pipeline.now)
            await asyncio.sleep(next_at - time.monotonic())
            self._searching = False


def _timed(prepare: partial[PlanRequest]) -> tuple[PlanRequest, float]:
    began = time.thread_time()
    return prepare(Throttle()), time.thread_time() - began
