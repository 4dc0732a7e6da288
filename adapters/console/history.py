"""What the console remembers and the core does not: the plan behind each dispatch, and the recent moves."""

import asyncio
from collections import deque
from dataclasses import dataclass

from dispatcher.horizon.planning import PlanResult
from dispatcher.service.service import Service
from solver.model.plan import Routes, Stop
from solver.model.problem import Problem

POLL_S = 0.02  # a simulator on the external clock makes many plans a second
RATE_WINDOW_S = 900.0
SHORTEST_RATE_WINDOW_S = 120.0
SAMPLE_S = 10.0


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    """The part of a plan that is needed to price the alternatives to its assignments."""

    problem: Problem
    routes: Routes
    time: float

    def vehicle_for(self, task_id: str) -> str | None:
        stop = Stop("task", task_id)
        return next((vehicle for vehicle, route in self.routes.items() if stop in route), None)


class History:
    """Polls the service for new plans and for its count of moves, and keeps the recent ones."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._seen: PlanResult | None = None
        self._recent: deque[Decision] = deque(maxlen=3)  # a task may be dispatched during the next solve
        self._under_way: dict[tuple[str, str], Decision | None] = {}
        self._moves: deque[tuple[float, int]] = deque()

    async def poll(self) -> None:
        """Calls `refresh` every `POLL_S`, until it is cancelled."""
        while True:
            self.refresh()
            await asyncio.sleep(POLL_S)

    def refresh(self) -> None:
        """Samples the count of moves, and records the latest plan if it is new."""
        self._count_moves()
        seen, result = self._seen, self._service.latest_plan
        self._seen = result
        if result is None or result is seen:
            return
        state = self._service.core.state
        self._recent.appendleft(Decision(result.problem, result.event.routes, state.now))
        carried = [
            (task.id, vehicle.id)
            for vehicle in state.vehicles.values()
            if (active := vehicle.live_command) and (task := active.command.task)
        ]
        self._under_way = {pair: self.decision(*pair) for pair in carried}

    def plan_version(self) -> str | None:
        """A text that changes with the plan, so that a page need not fetch the same one twice."""
        self.refresh()
        return f"{self._recent[0].time} {self._seen.plan.cost.total}" if self._seen else None

    def decision(self, task_id: str, vehicle: str | None) -> Decision | None:
        """The plan that gave a task to its vehicle, or the latest plan for a task that has none yet."""
        if vehicle is None:
            return self._recent[0] if self._seen else None
        if (task_id, vehicle) in self._under_way:
            return self._under_way[task_id, vehicle]
        stop = Stop("task", task_id)
        return next((each for each in self._recent if stop in each.routes.get(vehicle, ())), None)

    def moves_per_hour(self) -> float | None:
        """The rate over the last `RATE_WINDOW_S`, or None if too little time has been sampled."""
        since, moves = self._moves[0] if self._moves else (self._service.core.state.now, 0)
        seconds = self._service.core.state.now - since
        if seconds < SHORTEST_RATE_WINDOW_S:
            return None
        return 3600 * (self._service.metrics.moves - moves) / seconds

    def _count_moves(self) -> None:
        now, samples = self._service.core.state.now, self._moves
        if not samples or abs(now - samples[-1][0]) >= SAMPLE_S:
            samples.append((now, self._service.metrics.moves))
        while not 0 <= now - samples[0][0] <= RATE_WINDOW_S and len(samples) > 1:
            samples.popleft()
