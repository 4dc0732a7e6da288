"""The shared equipment of a terminal, as it is taken up during one evaluation."""

import math
from itertools import pairwise
from typing import NamedTuple

from solver.model.cranes import start_of
from solver.model.physics import Physics
from solver.model.problem import Outlook, Problem, Task, is_queued
from solver.model.resources import Resource, expected_start
from solver.model.shift_outlook import cycles, is_synchronised, lines_of, shift_outlook
from solver.model.stations import station_queues


class Handover(NamedTuple):
    """When a crane or block was ready for a hand-over, and when that started."""

    ready: float
    start: float


class Equipment:
    """Stations, chargers, cranes and blocks. Calls must come in order of the vehicles' arrival.

    Without a `problem`, only the stations and chargers are shared.
    """

    def __init__(self, physics: Physics, outlook: Outlook, problem: Problem | None = None) -> None:
        self.stations = station_queues(physics, outlook, len(problem.vehicles) if problem else 1)
        self.start = math.inf
        self._ready_at, self._spread_s = shift_outlook(outlook).ready_at, shift_outlook(outlook).spread_s
        self._cycles: dict[str, float] = {}
        self._before: dict[str, str] = {}
        self._passed_at: dict[str, float] = {}
        if problem and is_synchronised(problem):
            self.start, self._cycles = start_of(problem), cycles(problem)
            self._before = {task: before for line in lines_of(problem) for before, task in pairwise(line)}
        self._places = {name: Resource([self._ready_at.get(name, -math.inf)]) for name in self._cycles}

    def is_shared(self, location: str) -> bool:
        return location in self._places or location in self._ready_at

    def can_delay(self, task: Task) -> bool:
        return is_queued(task) or self.is_shared(task.origin) or self.is_shared(task.destination)

    def before(self, task: str) -> str | None:
        """The task that its crane takes just before this one."""
        return self._before.get(task)

    def turn_at(self, task: str | None) -> float | None:
        """When the hand-over before a task's ended; None if it has not been made yet."""
        before = self._before.get(task) if task else None
        return -math.inf if before is None else self._passed_at.get(before)

    def hand_over(self, location: str, arrival: float, seconds: float, turn_of: str | None) -> Handover:
        """Serves a vehicle. `turn_of` is its task, if this is that task's turn in a queue."""
        place, turn_at = self._places.get(location), self.turn_at(turn_of)
        assert turn_at is not None
        ready = max(turn_at, place.free_at if place else self._ready_at.get(location, -math.inf))
        start = expected_start(arrival, ready, self._spread_s.get(location, 0.0))
        if place:
            place.hold(start + max(seconds, self._cycles[location]))
        if turn_of:
            self._passed_at[turn_of] = start + seconds
        return Handover(ready, start)
