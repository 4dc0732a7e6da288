"""Runs the search beside the event loop, and falls back on a rule when it fails."""

import asyncio
import math
import time
from typing import Protocol

import structlog

from dispatcher.horizon import planning
from dispatcher.horizon.fallback import plan_by_rule
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.service.metrics import Metrics
from dispatcher.service.threads import Worker
from dispatcher.state.events import Planned
from solver.warmup import compile_kernels

log = structlog.get_logger()

GRACE_S = 2.0
GRACE_PER_TASK_S = 0.001  # preparing and checking a plan is outside the budget of its search
BUDGETS_ALLOWED = 4  # a plan may take two searches, and the cores may be busy
# A fallback in lock step would make the run depend on the machine, so only a hung search gets one.
LOCKSTEP_LIMIT_S = 60.0
HUNG_S = 60.0  # beyond its limit, after which a search is stopped if it can be


class Searcher(Protocol):
    """Where plans are searched for. Its methods block."""

    def warm_up(self) -> None: ...

    def plan(self, request: PlanRequest) -> planning.PlanResult: ...

    def stop(self) -> None:
        """Ends the search that is running, if that is possible. It may be called from any thread."""


class SearchInThread:
    """Implements `Searcher` in the calling thread, which is enough where nothing else happens meanwhile."""

    def warm_up(self) -> None:
        compile_kernels()

    def plan(self, request: PlanRequest) -> planning.PlanResult:
        return planning.plan(request)

    def stop(self) -> None:
        """A thread cannot be stopped."""


class Planner:
    """Turns plan requests into plans, always within a time limit."""

    def __init__(self, search: Searcher, metrics: Metrics) -> None:
        self.latest: planning.PlanResult | None = None
        self._metrics = metrics
        self._search = search
        self._worker = Worker("search")
        self._hung_at = 0.0

    async def warm_up(self) -> None:
        await self._worker.run(self._search.warm_up)

    async def plan(self, request: PlanRequest) -> Planned:
        if self._worker.busy:  # a search that overran is still at it
            if time.monotonic() > self._hung_at:
                log.error("search_hung", action="it is stopped, if it has a process of its own")
                self._hung_at = math.inf
                self._search.stop()
            return await self._fall_back(request, "overrun")
        limit = _time_limit(request)
        began = time.monotonic()
        self._hung_at = began + limit + HUNG_S
        try:
            async with asyncio.timeout(limit):
                self.latest = await self._worker.run(lambda: self._search.plan(request))
        except TimeoutError:
            log.error("search_overran", limit_s=round(limit, 1))
            return await self._fall_back(request, "overrun")
        except Exception:
            log.exception("search_failed")
            return await self._fall_back(request, "error")
        self._metrics.solve_time.observe(time.monotonic() - began)
        self._metrics.fallback_active = False
        return self.latest.event

    def close(self) -> None:
        self._search.stop()
        self._worker.close()

    async def _fall_back(self, request: PlanRequest, cause: str) -> Planned:
        self.latest = None
        self._metrics.fallbacks[cause] += 1
        self._metrics.fallback_active = True
        return await asyncio.to_thread(plan_by_rule, request)


def _time_limit(request: PlanRequest) -> float:
    if request.seconds is None:
        return LOCKSTEP_LIMIT_S
    return GRACE_S + GRACE_PER_TASK_S * len(request.problem.tasks) + BUDGETS_ALLOWED * request.seconds
