"""The order in which a crane takes the tasks of its queue, and where a task meets its crane."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence

from solver.model.problem import Problem, Task, is_queued
from solver.model.site import Location

DEFAULT_CYCLE_S = 90.0  # for the crane of a paced task, if it has no `cycle_s`

# A task with a low `seq` is taken for the next vessel's only on clear evidence, since it may just be late.
RESTART_GAP_S = 300.0  # more than a load's window lies ahead of its hand-over at the crane
TIMED_FALL, UNTIMED_FALL = 4, 10  # the least fall of `seq`, with a later window and without
MOST_VESSELS = 8  # that a task is compared with, so that a list of nothing but restarts stays quick


def drops_at_crane(locations: Mapping[str, Location], task: Task) -> bool:
    """Whether a task meets its crane at the drop. Any other task takes its turn at the pick-up."""
    return locations[task.destination].kind == "quay" != locations[task.origin].kind


def crane_of(locations: Mapping[str, Location], task: Task) -> str:
    """The location at which a task takes its turn."""
    return task.destination if drops_at_crane(locations, task) else task.origin


def start_of(problem: Problem) -> float:
    """When the first vehicle is free. No crane counts as waiting before then."""
    return min((vehicle.ready for vehicle in problem.vehicles), default=0.0)


def by_queue(tasks: Iterable[Task]) -> dict[str, list[Task]]:
    queues: dict[str, list[Task]] = {}
    for task in filter(is_queued, tasks):
        queues.setdefault(task.queue or "", []).append(task)
    return queues


def by_vessel(tasks: Iterable[Task], now: float, passed: Sequence[int] = ()) -> list[list[Task]]:
    """Splits the tasks of one queue where `seq` starts again, and sorts each part by `seq`.

    `tasks` are in the order in which they became known, and one with no `earliest` counts as opening `now`.
    `passed` has the `seq` of the latest tasks that the crane has taken from its present vessel.
    """
    vessels = [_Vessel(now, passed)]
    for task in sorted(tasks, key=lambda task: _opens(task, now)):
        fitting = [vessel for vessel in reversed(vessels[-MOST_VESSELS:]) if not vessel.is_restarted_by(task)]
        if not fitting:
            fitting = [_Vessel(now, ())]
            vessels = vessels + fitting if vessels[0].tasks else fitting
        min(fitting, key=lambda vessel: vessel.distance(task)).add(task)
    return [vessel.tasks for vessel in vessels]


def _opens(task: Task, now: float) -> float:
    return now if task.earliest == -math.inf else task.earliest


def _has_fallen(seq: int, before: float, least: int) -> bool:
    return 2 * seq <= before and before - seq >= least


class _Vessel:
    """The tasks of a queue between two restarts of `seq`, in order."""

    def __init__(self, now: float, passed: Sequence[int]) -> None:
        self._now, self._passed = now, passed
        self._seqs: list[int] = []
        self.tasks: list[Task] = []

    def add(self, task: Task) -> None:
        place = bisect_right(self._seqs, task.seq or 0)
        self._seqs.insert(place, task.seq or 0)
        self.tasks.insert(place, task)

    def is_restarted_by(self, task: Task) -> bool:
        seq, last = task.seq or 0, max(self._passed, default=-math.inf)
        if (place := bisect_left(self._seqs, seq)) < len(self._seqs):
            above = self._seqs[place]
            opens_later = task.earliest > _opens(self.tasks[place], self._now) + RESTART_GAP_S
            if opens_later and (seq == above or seq in self._passed or _has_fallen(seq, above, TIMED_FALL)):
                return True
        elif task.earliest > -math.inf:
            return False
        # Tasks may share a `seq`, so a twin shows a restart only once the count has gone beyond it.
        gone_on = seq in self._passed or (self._has(seq) and self._seqs[-1] > seq)
        return (seq <= 1 and gone_on) or _has_fallen(seq, last, UNTIMED_FALL)

    def distance(self, task: Task) -> tuple[bool, float]:
        """How badly a task fits: whether its `seq` is taken, and how far it is from the nearest one."""
        seq = task.seq or 0
        place = bisect_left(self._seqs, seq)
        near = [*self._seqs[max(0, place - 1) : place + 1], *self._passed[-1:]]
        return self._has(seq), min((abs(seq - other) for other in near), default=math.inf)

    def _has(self, seq: int) -> bool:
        place = bisect_left(self._seqs, seq)
        return self._seqs[place : place + 1] == [seq] or seq in self._passed
