"""Look-ups of tasks that would otherwise take a pass over all of them."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping

from dispatcher.state.queue_order import in_crane_order
from dispatcher.state.records import TaskRecord
from solver.model.cranes import drops_at_crane
from solver.model.problem import Task, is_queued
from solver.model.site import Location


class TaskIndex:
    """The open tasks, the tasks that each crane still expects, and the finished tasks by age."""

    def __init__(self, records: Iterable[TaskRecord], locations: Mapping[str, Location]) -> None:
        self.open: dict[str, TaskRecord] = {}
        self.queues: dict[str, dict[str, TaskRecord]] = {}
        self._locations = locations
        self._lines: dict[str, dict[bool, tuple[Task, ...]]] = {}  # by queue and `other_order`
        self._finished: deque[TaskRecord] = deque()
        for record in sorted(records, key=lambda record: (record.since, record.id)):
            self.update(record)

    def update(self, record: TaskRecord) -> None:
        before = self.open.pop(record.id, None)
        left, joined = self._queue_of(before) if before else None, self._queue_of(record)
        if left is not None:
            del self.queues[left][record.id]
            if not self.queues[left]:
                del self.queues[left]
        if joined is not None:
            self.queues.setdefault(joined, {})[record.id] = record
        if left != joined or (before and (before.task is not record.task or before.vessel != record.vessel)):
            self._lines.pop(left or "", None)
            self._lines.pop(joined or "", None)
        if record.finished:
            self._finished.append(record)
        else:
            self.open[record.id] = record

    def for_reading(self) -> "TaskIndex":
        """A copy of the open tasks and the queues, which later updates leave alone."""
        copy = TaskIndex((), self._locations)
        copy.open = dict(self.open)
        copy.queues = {queue: dict(tasks) for queue, tasks in self.queues.items()}
        copy._lines = {queue: dict(lines) for queue, lines in self._lines.items()}
        return copy

    def line(self, queue: str, *, other_order: bool) -> tuple[Task, ...]:
        """A queue's tasks in the crane's order. It is kept until they change."""
        if queue not in self.queues:
            return ()
        known = self._lines.setdefault(queue, {})
        if other_order not in known:
            known[other_order] = in_crane_order(self.queues[queue].values(), other_order=other_order)
        return known[other_order]

    def pop_finished(self, before: float) -> Iterator[TaskRecord]:
        """The records that finished before a time. A task may have had a newer record since."""
        while self._finished and self._finished[0].since < before:
            yield self._finished.popleft()

    def _queue_of(self, record: TaskRecord) -> str | None:
        """The queue whose crane still expects a task. A crane passes over a held one."""
        task = record.task
        if task is None or not is_queued(task) or record.finished or record.status == "held":
            return None
        if task.origin not in self._locations or task.destination not in self._locations:
            return None  # it is about to be held
        return None if record.status == "loaded" and not drops_at_crane(self._locations, task) else task.queue
