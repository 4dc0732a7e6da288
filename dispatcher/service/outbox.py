"""The transactional outbox: a task's status is stored with its change, and kept until the broker has it."""

from dispatcher.state.effects import TaskStatus


class Outbox:
    """Keeps each task's latest status, so that neither a crash nor an outage can swallow it."""

    def __init__(self, stored: dict[str, TaskStatus]) -> None:
        self.pending = dict(stored)  # by task
        self._changes: dict[str, TaskStatus | None] = {}

    def add(self, status: TaskStatus) -> None:
        self.pending[status.id] = self._changes[status.id] = status

    def confirm(self, status: TaskStatus) -> None:
        """The broker has this status. A newer one of the same task stays pending."""
        if self.pending.get(status.id) is status:
            del self.pending[status.id]
            self._changes[status.id] = None

    def take_changes(self) -> dict[str, TaskStatus | None]:
        """What has been added, or confirmed (None), since the last call."""
        changes, self._changes = self._changes, {}
        return changes
