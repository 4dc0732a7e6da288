"""The order of a crane queue's tasks: by rising `seq`, which may start again for the next vessel.

A low `seq` may also just have arrived late, so it is taken for the next vessel's only on clear evidence.
"""

import math
from bisect import bisect_left, insort
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from solver.model.problem import Task, is_queued

LEAST_FALL = 4
LATER_S = 300.0  # more than a load's window lies ahead of its hand-over at the crane
FAR = 10  # a `seq` this far from a vessel's others may be of another vessel


@dataclass(frozen=True, slots=True)
class SeqCount:
    """How far the numbering of a queue's newest vessel has come."""

    vessel: int = 0
    tasks: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    passed: float = -math.inf  # the `seq` that its crane took last
    previous_highest: float = math.inf  # of the vessel before it

    def admit(self, seq: int, *, continues: bool = False) -> tuple["SeqCount", int]:
        """The count after a new task, and the number of that task's vessel.

        `continues` rules out a restart, as for a task that takes the place of a cancelled one.
        """
        if not continues and self._is_restarted_by(seq):
            return SeqCount(self.vessel + 1, 1, seq, seq, previous_highest=self.highest), self.vessel + 1
        if seq > self.previous_highest and seq - self.highest >= FAR and self.previous_highest > self.highest:
            return replace(self, previous_highest=seq), self.vessel - 1
        lowest, highest = min(self.lowest, seq), max(self.highest, seq)
        return replace(self, tasks=self.tasks + 1, lowest=lowest, highest=highest), self.vessel

    def _is_restarted_by(self, seq: int) -> bool:
        # Tasks may share a `seq`, so a repeat of the first shows a restart only once the count has gone on.
        if seq == self.lowest and (self.highest > seq or self.passed >= seq):
            return True
        # A list that is merely shuffled has no unbroken run so far above its start.
        is_a_run = self.tasks >= 2 and self.highest - self.lowest < self.tasks
        return _has_fallen(seq, self.passed) or (seq <= 1 and is_a_run and self.lowest - seq >= FAR)


def _has_fallen(seq: int, before: float) -> bool:
    return 2 * seq <= before and before - seq >= LEAST_FALL


def place_in_queue(task: Task) -> tuple[int, float, str]:
    return task.seq or 0, task.earliest, task.id


def by_queue(tasks: Iterable[Task]) -> dict[str, list[Task]]:
    queues: dict[str, list[Task]] = {}
    for task in filter(is_queued, tasks):
        queues.setdefault(task.queue or "", []).append(task)
    return queues


def as_listed(tasks: Sequence[Task], now: float) -> list[list[Task]]:
    """The tasks of one queue vessel by vessel, if they became known in this order."""
    count, vessels = SeqCount(), {}
    for task in tasks:
        count, vessels[task.id] = count.admit(task.seq or 0)
    return by_vessel(tasks, vessels, now)


def by_vessel(tasks: Iterable[Task], vessels: Mapping[str, int], now: float) -> list[list[Task]]:
    """The tasks of one queue, vessel by vessel and each vessel's by rising `seq`.

    `vessels` has each task's number from `SeqCount`. Windows can show more: that one number holds two
    vessels, or that a vessel was announced before the one that it follows. With no `earliest`, a task counts
    as opening `now`.
    """
    numbered: dict[int, list[Task]] = {}
    for task in tasks:
        numbered.setdefault(vessels[task.id], []).append(task)
    ordered: list[list[Task]] = []
    for number in sorted(numbered):
        for part in _split_by_windows(numbered[number], now):
            is_earlier = bool(ordered) and -math.inf < max(t.earliest for t in part) < min(
                t.earliest for t in ordered[-1]
            )
            ordered.insert(len(ordered) - is_earlier, sorted(part, key=place_in_queue))
    return ordered


def _split_by_windows(tasks: Sequence[Task], now: float) -> list[list[Task]]:
    """Starts a new part at a task that opens long after the one which its `seq` would put it before."""
    parts: list[list[Task]] = [[]]
    known: list[tuple[int, float]] = []  # the `seq` and the opening of each task in the last part
    for opens, seq, _, task in sorted(
        (now if t.earliest == -math.inf else t.earliest, t.seq or 0, t.id, t) for t in tasks
    ):
        if (place := bisect_left(known, (seq, -math.inf))) < len(known):
            above, above_opens = known[place]
            if task.earliest > above_opens + LATER_S and (seq == above or _has_fallen(seq, above)):
                parts.append([])
                known = []
        insort(known, (seq, opens))
        parts[-1].append(task)
    return parts
