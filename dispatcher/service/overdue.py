"""Pick-ups whose windows have closed, for the console and the metrics."""

from collections.abc import Iterable, Iterator

from dispatcher.core import Dispatcher
from dispatcher.state.crane_status import CraneStatus
from solver.model.problem import Task, is_queued


def overdue_tasks(core: Dispatcher) -> Iterator[tuple[Task, float]]:
    """The tasks that are not picked up by their `latest`, each with the seconds since then."""
    now = core.state.now
    for record in core.open_tasks.values():
        if record.status in ("accepted", "assigned") and record.task and record.task.latest < now:
            yield record.task, now - record.task.latest


def overdue_cranes(core: Dispatcher, statuses: Iterable[CraneStatus]) -> dict[str, float]:
    """The cranes that wait, each with the seconds of its most overdue task.

    A queue whose crane is at work is only behind its windows, and does not count.
    """
    working = {status.queue for status in statuses if status.waiting is None and status.moves_per_hour}
    cranes = {place.id for place in core.site.terminal.locations if place.kind == "quay"}
    waiting: dict[str, float] = {}
    for task, seconds in overdue_tasks(core):
        if task.queue in working and is_queued(task):
            continue
        for crane in cranes.intersection((task.origin, task.destination)):
            waiting[crane] = max(seconds, waiting.get(crane, 0.0))
    return waiting
