"""Measures how long the cranes wait for vehicles, and why."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from adapters.simulator.scoring.score import CraneScore, Score
from adapters.simulator.world.tasks import SimulatedTask
from solver.model.site import Location


class CraneWaiting:
    """Adds the cranes' moves and waiting to the score. A crane that is out of service does not wait."""

    def __init__(self, places: Mapping[str, Location], start: float, score: Score) -> None:
        self._places = places
        self._start = start
        self._score = score
        self._free_since: dict[str, float] = {}
        self._outages: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def set_in_service(self, crane: str, in_service: bool, now: float) -> None:
        outages = self._outages[crane]
        was_out = bool(outages) and outages[-1][1] == math.inf
        if in_service and was_out:
            outages[-1] = (outages[-1][0], now)
            self.free_from(crane, now)
        elif not in_service and not was_out:
            outages.append((now, math.inf))

    def free_from(self, crane: str, time: float) -> None:
        """Notes the end of a hand-over, a pause or an outage."""
        self._free_since[crane] = max(time, self._free_since.get(crane, time))

    def count_without_cycle(self, crane: str, due: float, arrived: float) -> None:
        """Counts the wait of a quay crane that has no cycle, from when the move was due and it was free."""
        if self._places[crane].kind == "quay":
            self._score.crane_wait_s += max(0.0, arrived - max(due, self._free_since.get(crane, due)))

    def count_wait(self, crane: str, sim_task: SimulatedTask, since: float, now: float) -> float:
        """Counts the wait of a crane with a cycle for a task, by where its vehicle was, and returns it."""
        figures = self._score.cranes.setdefault(crane, CraneScore())
        figures.finish_s = now - self._start
        waited_s = 0.0
        for (begin, cause), (end, _) in pairwise([*sim_task.wait_causes, (now, "driving")]):
            seconds = self._in_service_s(crane, max(begin, since, self._start), end)
            figures.wait_s[cause] += seconds
            waited_s += seconds
        self._score.crane_wait_s += waited_s
        return waited_s

    def count_move(self, crane: str, end: float) -> None:
        """Counts a hand-over whose wait has been counted."""
        figures = self._score.cranes[crane]
        figures.moves += 1
        figures.finish_s = end - self._start

    def _in_service_s(self, crane: str, begin: float, end: float) -> float:
        out_s = sum(max(0.0, min(end, back) - max(begin, out)) for out, back in self._outages[crane])
        return max(0.0, end - begin - out_s)
