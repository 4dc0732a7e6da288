"""The daemon's life: stand by, take the store, dispatch. After any fault of the store, begin again.

What is in memory may then be ahead of what is on disk, so it is thrown away, as in a crash.
"""

import asyncio
from contextlib import suppress
from dataclasses import replace
from functools import partial

import structlog

from dispatcher.core import Dispatcher
from dispatcher.horizon.planning import PlanResult
from dispatcher.service.broker_session import BrokerSession
from dispatcher.service.committer import Committer
from dispatcher.service.journal import Setup, Snapshot
from dispatcher.service.leader_session import LeaderSession
from dispatcher.service.metrics import Metrics
from dispatcher.service.pipeline import Pipeline
from dispatcher.service.planner import Planner, Searcher
from dispatcher.service.ports import (
    Ports,
    StoreError,
    Unavailable,
)
from dispatcher.service.publisher import Publisher
from dispatcher.service.racing import race
from dispatcher.service.threads import Worker
from dispatcher.state.effects import Refusal
from dispatcher.state.events import Override
from solver.routing.preparation import prepare
from solver.warmup import is_compiled

log = structlog.get_logger()

STANDBY_POLL_S = 0.2
STORE_RETRY_S = 1.0
STOP_S = 4.0  # for a clean stop; cutting it short loses nothing


class Service:
    """The daemon. It is the leader while it holds the store, and a standby otherwise."""

    def __init__(self, setup: Setup, ports: Ports, search: Searcher, metrics: Metrics) -> None:
        self.metrics = metrics
        self.lockstep = setup.lockstep
        self._setup = setup
        self._ports = ports
        self._planner = Planner(search, metrics)
        self._writer = Worker("store")
        self._stopping = asyncio.Event()
        self._session_over = asyncio.Event()
        self._session: LeaderSession | None = None
        self._idle_core = setup.core()
        self._why_idle = "starting"

    @property
    def core(self) -> Dispatcher:
        return self._session.pipeline.core if self._session else self._idle_core

    @property
    def latest_plan(self) -> PlanResult | None:
        return self._planner.latest if self._session else None

    @property
    def active(self) -> bool:
        return self._session is not None

    @property
    def broker(self) -> BrokerSession | None:
        return self._session.broker if self._session else None

    @property
    def unready(self) -> str | None:
        """Why the daemon cannot dispatch now, or None if it can."""
        return self._session.unready if self._session else self._why_idle

    async def override(self, override: Override) -> Refusal | None:
        """Applies an operator's override, and returns once it is on disk."""
        if self._session is None:
            raise Unavailable(self._why_idle)
        pipeline = self._session.pipeline
        refusal = pipeline.handle(override, pipeline.now)
        log.info(
            "override",
            action=override.action,
            task=override.task_id,
            vehicle=override.vehicle,
            location=override.location,
            refused=refusal and refusal.reason,
        )
        await race(pipeline.committer.caught_up(), self._fail_when_session_ends())
        return refusal

    async def run(self) -> None:
        """Serves until it is cancelled, and then stops cleanly."""
        serving = asyncio.create_task(self._serve())
        try:
            await asyncio.shield(serving)
        finally:
            self._stopping.set()
            with suppress(TimeoutError):
                await asyncio.wait_for(serving, STOP_S if self.active else 0)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._writer.run(self._ports.store.release), 1.0)
            self._planner.close()
            self._writer.close()

    async def _serve(self) -> None:
        if not is_compiled():
            self._idle("compiling the solver, once")
        await self._planner.warm_up()
        if self._setup.site.traffic.enabled:  # it runs in this process, wherever the search does
            await self._writer.run(partial(prepare, self._setup.site))
        while not self._stopping.is_set():
            try:
                if await self._writer.run(self._ports.store.acquire):
                    await self._dispatch(await self._writer.run(self._load))
                else:
                    self._idle("standing by")
                    await asyncio.sleep(STANDBY_POLL_S)
            except StoreError as error:
                self.metrics.store_failures += 1
                self._why_idle = f"the store failed: {error}"
                log.error("store_failed", reason=str(error))
                await asyncio.sleep(STORE_RETRY_S)

    def _idle(self, reason: str) -> None:
        if reason != self._why_idle:
            log.info("waiting", reason=reason)
        self._why_idle = reason

    def _load(self) -> Snapshot:
        """Recovers the state and saves it again, which tests the store and records the setup for replay."""
        store = self._ports.store
        found = store.recover(self._setup)
        # The journal does not follow the standing plan, so the snapshot's is out of date.
        state = found.state.without_plan()
        snapshot = replace(found, state=state)
        store.save(snapshot)
        return snapshot

    async def _dispatch(self, snapshot: Snapshot) -> None:
        ports, core = self._ports, self._setup.core(snapshot.state)
        log.info("active", open_tasks=len(core.open_tasks), vehicles=len(core.state.vehicles))
        self.metrics.cranes.start_from(core.cranes())
        self._session_over = asyncio.Event()
        pipeline = Pipeline(
            core=core,
            lockstep=self.lockstep,
            terminal=ports.terminal(core),
            vehicles=ports.vehicles(core),
            publisher=Publisher(ports.store, self.metrics),
            bad_input=ports.bad_input,
            committer=Committer(ports.store, self._writer, snapshot, self.metrics.commit_time),
            metrics=self.metrics,
        )
        self._session = LeaderSession(pipeline, self._planner, ports, self._stopping)
        try:
            await self._session.run()
        finally:
            self._session, self._why_idle = None, "stopping"
            self._session_over.set()

    async def _fail_when_session_ends(self) -> None:
        await self._session_over.wait()
        raise Unavailable("the daemon lost its store, and the override may not have been stored")
