"""The one way to change the state, so that every change and every effect is accounted for."""

from collections import deque
from dataclasses import dataclass, field

from dispatcher.settings import DispatchSettings
from dispatcher.state.conditions import assess
from dispatcher.state.effects import Effect, Refusal
from dispatcher.state.records import Change, Forgotten, State, TaskRecord, VehicleRecord
from solver.model.physics import Physics
from solver.model.problem import Task
from solver.model.site import Site


@dataclass(slots=True)
class Step:
    """What one event brought about. The changes must be on disk before the effects go out."""

    effects: list[Effect] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)


class DispatchContext:
    def __init__(self, site: Site, settings: DispatchSettings, state: State) -> None:
        self.site = site
        self.settings = settings
        self.state = state
        self.conditions = assess(site, state, settings)
        self.now = state.now  # when the present event happened
        self.step = Step()
        self.replan_requested_at: float | None = None  # of the oldest news that no search has seen
        self.open_tasks: dict[str, TaskRecord] = {}
        self.queues: dict[str, dict[str, Task]] = {}  # the tasks that each crane still expects
        self._finished: deque[tuple[float, str]] = deque()
        for record in sorted(state.tasks.values(), key=lambda record: (record.since, record.id)):
            self._index(record)

    @property
    def physics(self) -> Physics:
        return self.conditions.physics

    def put(self, change: Change) -> None:
        if isinstance(change, TaskRecord):
            self._unindex(change.id)
            self._index(change)
        elif isinstance(change, VehicleRecord):
            self.state.review_at.pop(change.id, None)
        self.state.apply(change)
        self.step.changes.append(change)

    def emit(self, effect: Effect) -> None:
        self.step.effects.append(effect)

    def refuse(self, reason: str) -> None:
        self.emit(Refusal(reason))

    def request_replan(self) -> None:
        if self.replan_requested_at is None:
            self.replan_requested_at = self.now

    def reassess(self) -> None:
        self.conditions = assess(self.site, self.state, self.settings)

    def forget_old_tasks(self) -> None:
        while self._finished and self._finished[0][0] < self.now - self.settings.remember_s:
            since, task_id = self._finished.popleft()
            record = self.state.tasks.get(task_id)
            if record and record.finished and record.since == since:
                self.put(Forgotten(task_id))

    def _index(self, record: TaskRecord) -> None:
        if record.finished:
            self._finished.append((record.since, record.id))
            return
        self.open_tasks[record.id] = record
        task = record.task
        if task and task.queue is not None and task.seq is not None and record.status != "held":
            self.queues.setdefault(task.queue, {})[task.id] = task

    def _unindex(self, task_id: str) -> None:
        record = self.open_tasks.pop(task_id, None)
        if record and record.task and record.task.queue in self.queues:
            self.queues[record.task.queue].pop(task_id, None)
            if not self.queues[record.task.queue]:
                del self.queues[record.task.queue]
