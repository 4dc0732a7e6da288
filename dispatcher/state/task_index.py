"""Look-ups of tasks that would otherwise take a pass over all of them."""

from collections import deque
from collections.abc import Iterable, Iterator

from dispatcher.state.queue_order import in_crane_order
from dispatcher.state.records import QueueRecord, TaskRecord
from solver.model.problem import Task, is_queued


class TaskIndex:
    """The open tasks, the tasks of each crane queue, and the finished tasks by age."""

    def __init__(self, records: Iterable[TaskRecord]) -> None:
        self.open: dict[str, TaskRecord] = {}
        self.queues: dict[
            str, dict[str, TaskRecord]
        ] = {}  # without the held tasks, which a crane passes over
        self._lines: dict[str, tuple[QueueRecord | None, tuple[Task, ...]]] = {}
        self._finished: deque[TaskRecord] = deque()
        for record in sorted(records, key=lambda record: (record.since, record.id)):
            self.update(record)

    def update(self, record: TaskRecord) -> None:
        before = self._remove(record.id)
        if not (before and _same_place_in_line(before, record)):
            for each in (before, record):
                if each and each.task and each.task.queue is not None:
                    self._lines.pop(each.task.queue, None)
        if record.finished:
            self._finished.append(record)
            return
        self.open[record.id] = record
        task = record.task
        if task and task.queue is not None and is_queued(task) and record.status != "held":
            self.queues.setdefault(task.queue, {})[task.id] = record

    def line(self, queue: str, history: QueueRecord | None) -> tuple[Task, ...]:
        """A queue's open tasks in the crane's order. It is kept until they or the history change."""
        if queue not in self.queues:
            return ()
        if queue not in self._lines or self._lines[queue][0] is not history:
            self._lines[queue] = history, in_crane_order(self.queues[queue].values(), history)
        return self._lines[queue][1]

    def pop_finished(self, before: float) -> Iterator[TaskRecord]:
        """The records that finished before a time. A task may have had a newer record since."""
        while self._finished and self._finished[0].since < before:
            yield self._finished.popleft()

    def _remove(self, task_id: str) -> TaskRecord | None:
        record = self.open.pop(task_id, None)
        if record and record.task and record.task.queue in self.queues:
            self.queues[record.task.queue].pop(task_id, None)
            if not self.queues[record.task.queue]:
                del self.queues[record.task.queue]
        return record


def _same_place_in_line(before: TaskRecord, after: TaskRecord) -> bool:
    return before.task is after.task and not after.finished and "held" not in (before.status, after.status)
