"""The time in which this daemon is the leader: from loading the state until giving it up."""

import asyncio
import random
import time
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import structlog

from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.service.pipeline import Pipeline
from dispatcher.service.planner import Planner
from dispatcher.service.ports import BrokerError, ClockSet, Connection, Delivery, Ports, StoreError
from dispatcher.state.effects import TaskStatus
from dispatcher.state.events import Connected, Tick

log = structlog.get_logger()

TICK_S = 0.25
TURN_S = 0.002  # the longest that messages keep the event loop from everything else
FIRST_RETRY_S, LAST_RETRY_S = 0.05, 2.0
FLUSH_S = 2.0


async def race(*work: Coroutine[Any, Any, None]) -> None:
    """Runs until the first ends, and ends as it did. The others are cancelled and waited for."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class LeaderSession:
    """Runs the leader's tasks side by side: the store, the lease, the search and the broker connection."""

    def __init__(self, pipeline: Pipeline, planner: Planner, ports: Ports, stopping: asyncio.Event) -> None:
        self.pipeline = pipeline
        self._planner = planner
        self._ports = ports
        self._stopping = stopping
        self._requests: asyncio.Queue[PlanRequest] = asyncio.Queue()
        self._searching = False
        self._turn_ends = 0.0
        self._retry_s = FIRST_RETRY_S

    async def run(self) -> None:
        """Returns once told to stop. Raises StoreError."""
        await race(self.pipeline.committer.run(), self._watch_lease(), self._search(), self._stay_connected())

    async def _watch_lease(self) -> None:
        while True:
            self._require_lease()
            await asyncio.sleep(TICK_S)

    def _require_lease(self) -> None:
        if not self.pipeline.store.held:
            raise StoreError("the lease has run out")

    async def _stay_connected(self) -> None:
        while not self._stopping.is_set():
            try:
                await self._run_connection()
            except (BrokerError, self._ports.bad_input) as error:  # a password file may have gone
                log.warning("broker_unavailable", reason=str(error))
                await race(asyncio.sleep(self._retry_s * random.uniform(0.5, 1.0)), self._stopped())
                self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        self.pipeline.committer.demand(sync=True)
        await self.pipeline.committer.caught_up()

    async def _stopped(self) -> None:
        await self._stopping.wait()

    async def _run_connection(self) -> None:
        """Serves one connection to the broker, until it fails or the daemon is stopped."""
        pipeline = self.pipeline
        offline = pipeline.terminal.presence(online=False)
        self._require_lease()  # connecting would evict a successor
        async with self._ports.connect(session=pipeline.store.identity, will=offline) as connection:
            self._require_lease()
            await connection.subscribe({**pipeline.terminal.subscriptions, **pipeline.vehicles.subscriptions})
            began = time.monotonic()
            pipeline.connection = connection
            try:
                self._on_connect()
                await race(self._consume(connection), self._tick(), self._stopped())
                pipeline.send(offline, urgent=True)  # a backlog of statuses can wait for the next start
                await pipeline.committer.caught_up()
                with suppress(TimeoutError):
                    await asyncio.wait_for(connection.flush(), FLUSH_S)
            finally:
                pipeline.connection = None
                if time.monotonic() - began > LAST_RETRY_S:
                    self._retry_s = FIRST_RETRY_S

    def _on_connect(self) -> None:
        """Says online, and publishes what the broker has yet to confirm."""
        pipeline = self.pipeline
        pipeline.metrics.connections += 1
        log.info("online")
        pipeline.send(pipeline.terminal.presence(online=True))
        pipeline.repeat_unconfirmed()
        with self._catch_errors():
            pipeline.handle(Connected(), pipeline.now)
            pipeline.take(pipeline.vehicles.connected(pipeline.now))

    async def _consume(self, connection: Connection) -> None:
        pipeline = self.pipeline
        while True:
            delivery = await connection.receive()
            pipeline.metrics.messages += 1
            with self._catch_errors(delivery):
                await self._take(delivery)
            pipeline.committer.then(partial(connection.acknowledge, delivery))
            await self._yield_to_event_loop()

    async def _take(self, delivery: Delivery) -> None:
        pipeline, message = self.pipeline, delivery.message
        if pipeline.terminal.kind_of(message.topic) is None:
            pipeline.take_report(delivery)
            return
        for output in pipeline.terminal.decode(message, pipeline.now):
            if isinstance(output, ClockSet):
                await self._advance_clock(output.time, delivery)
            elif isinstance(output, TaskStatus):
                pipeline.metrics.statuses[output.status] += 1
                pipeline.send(pipeline.terminal.task_status(output))
            else:
                pipeline.take([output], delivery)
            await self._yield_to_event_loop()

    async def _yield_to_event_loop(self) -> None:
        if time.monotonic() > self._turn_ends:
            await asyncio.sleep(0)
            self._turn_ends = time.monotonic() + TURN_S

    async def _advance_clock(self, clock: float, cause: Delivery) -> None:
        """Follows the external clock. A late or repeated one is answered too, but time never goes back."""
        pipeline = self.pipeline
        if clock >= pipeline.now:
            with self._catch_errors():
                pipeline.take(pipeline.vehicles.tick(clock))
                pipeline.handle(Tick(), clock, cause)
                if request := pipeline.plan_request():
                    pipeline.handle(await self._planner.plan(request), clock, cause)
            pipeline.committer.demand(sync=False)
        pipeline.send(pipeline.terminal.clock_done(clock))

    async def _tick(self) -> None:
        """Ticks on the wall clock, but only while connected, or vehicles would wrongly count as silent."""
        pipeline = self.pipeline
        if pipeline.lockstep:
            await self._stopped()
            return
        while True:
            await asyncio.sleep(TICK_S)
            with self._catch_errors():
                pipeline.take(pipeline.vehicles.tick(pipeline.now))
                pipeline.handle(Tick(), pipeline.now)
                if not self._searching and (request := pipeline.plan_request()):
                    self._searching = True
                    self._requests.put_nowait(request)

    async def _search(self) -> None:
        while True:
            request = await self._requests.get()
            with self._catch_errors():
                planned = await self._planner.plan(request)
                if self.pipeline.connection:  # else no vehicle would hear what follows from it
                    self.pipeline.handle(planned, self.pipeline.now)
            self._searching = False

    @contextmanager
    def _catch_errors(self, cause: Delivery | None = None) -> Iterator[None]:
        """Turns bad input into a rejection, and a bug into a log entry, so that neither ends the session."""
        try:
            yield
        except self._ports.bad_input as error:
            self.pipeline.reject(str(error), cause)
        except Exception:
            self.pipeline.survive_fault(cause)
