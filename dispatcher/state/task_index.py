"""Look-ups of tasks that would otherwise take a pass over all of them."""

from collections import deque
from collections.abc import Iterable, Iterator

from dispatcher.state.records import TaskRecord
from solver.model.problem import Task


class TaskIndex:
    """The open tasks, the tasks of each crane queue, and the finished tasks by age."""

    def __init__(self, records: Iterable[TaskRecord]) -> None:
        self.open: dict[str, TaskRecord] = {}
        self.queues: dict[str, dict[str, Task]] = {}  # without the held tasks, which a crane passes over
        self._finished: deque[TaskRecord] = deque()
        for record in sorted(records, key=lambda record: (record.since, record.id)):
            self.update(record)

    def update(self, record: TaskRecord) -> None:
        self._remove(record.id)
        if record.finished:
            self._finished.append(record)
            return
        self.open[record.id] = record
        task = record.task
        if task and task.queue is not None and task.seq is not None and record.status != "held":
            self.queues.setdefault(task.queue, {})[task.id] = task

    def pop_finished(self, before: float) -> Iterator[TaskRecord]:
        """The records that finished before a time. A task may have had a newer record since."""
        while self._finished and self._finished[0].since < before:
            yield self._finished.popleft()

    def _remove(self, task_id: str) -> None:
        record = self.open.pop(task_id, None)
        if record and record.task and record.task.queue in self.queues:
            self.queues[record.task.queue].pop(task_id, None)
            if not self.queues[record.task.queue]:
                del self.queues[record.task.queue]
