"""The true order of each crane queue, whose `seq` may start again for a later vessel."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from solver.model.problem import Task, is_queued

NEXT_VESSEL_S = 1800.0  # a lower `seq` that is due this much later is not just out of order
TWIN_S = 300.0  # two moves with one `seq` that are due within this time belong to one vessel


class _ListedMove(NamedTuple):
    id: str
    seq: int
    due: float
    timed: bool


class CraneOrder:
    """Orders the tasks of a queue by vessel, and those of a vessel by `seq`.

    A scenario names no vessels, so they are inferred from its tasks as first announced. A revision can move a
    task only within its vessel.
    """

    def __init__(self, tasks: Iterable[Task], announced: Mapping[str, float]) -> None:
        queues: dict[str | None, list[_ListedMove]] = defaultdict(list)
        for task in sorted(filter(is_queued, tasks), key=lambda task: announced[task.id]):
            time = own_time(task)
            due = announced[task.id] if time is None else time
            queues[task.queue].append(_ListedMove(task.id, task.seq or 0, due, time is not None))
        self._vessels = {name: vessel for moves in queues.values() for name, vessel in _vessels(moves)}

    def position(self, task: Task) -> tuple[int, int]:
        """A key that sorts the tasks of one queue."""
        return self._vessels.get(task.id, 0), task.seq or 0

    def precedes(self, first: Task, second: Task) -> bool:
        """Whether `first` comes before `second` in the same crane queue."""
        if first.queue != second.queue or not (is_queued(first) and is_queued(second)):
            return False
        return self.position(first) < self.position(second)


def own_time(task: Task) -> float | None:
    """A task's `earliest`, or else its `latest`, or None if it has neither."""
    return next(filter(math.isfinite, (task.earliest, task.latest)), None)


def _vessels(moves: list[_ListedMove]) -> Iterator[tuple[str, int]]:
    """Yields each move of one queue with the number of its vessel."""
    if all(move.timed for move in moves):
        moves = sorted(moves, key=lambda move: (move.due, move.seq))
    vessel = 0
    by_seq: dict[int, _ListedMove] = {}
    for run in _rising_runs(moves):
        if by_seq and _starts_again(run, by_seq):
            vessel, by_seq = vessel + 1, {}
        for move in run:
            by_seq[move.seq] = move
            yield move.id, vessel


def _rising_runs(moves: list[_ListedMove]) -> list[list[_ListedMove]]:
    """Splits a list wherever `seq` falls."""
    runs = [[moves[0]]]
    for move in moves[1:]:
        if move.seq < runs[-1][-1].seq:
            runs.append([])
        runs[-1].append(move)
    return runs


def _starts_again(run: list[_ListedMove], vessel: Mapping[int, _ListedMove]) -> bool:
    """Whether a run uses a `seq` of the vessel so far again, or begins below them all and much later."""
    if any(m.seq in vessel and (not m.timed or m.due - vessel[m.seq].due > TWIN_S) for m in run):
        return True
    return run[0].seq < min(vessel) and run[0].due - max(m.due for m in vessel.values()) >= NEXT_VESSEL_S
