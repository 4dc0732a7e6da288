"""Builds the console's view of each crane: its next tasks, and how its queues are doing."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice

from adapters.console.views import View, in_slices
from dispatcher.core import Dispatcher
from dispatcher.service.overdue import overdue_cranes, overdue_tasks
from dispatcher.state.crane_status import CraneStatus
from dispatcher.state.records import TaskRecord
from solver.model.problem import Task, is_paced

TASKS_SHOWN = 6

OpenTask = tuple[Task, TaskRecord]


async def crane_views(core: Dispatcher) -> list[View]:
    """A view of each crane, with the tasks that have yet to pass it."""
    cranes = [place.id for place in core.site.terminal.locations if place.kind == "quay"]
    statuses: dict[str, list[CraneStatus]] = defaultdict(list)
    expected: dict[str, float] = {}
    queues = core.cranes()
    for status in queues:
        statuses[status.crane].append(status)
        expected |= {move.id: move.at for move in status.forecast.next} if status.forecast else {}
    lines = await _lines_by_location(core)
    now, overdue = core.state.now, {task.id for task, _ in overdue_tasks(core)}
    waiting = overdue_cranes(core, queues)
    return [
        {
            "id": name,
            "open": sum(map(len, lines[name])),
            "overdue_s": waiting.get(name, 0.0),
            "queues": [_queue_view(status) for status in _worth_showing(statuses[name])],
            "tasks": [
                {
                    "id": task.id,
                    "status": record.status,
                    "vehicle": record.vehicle,
                    "due_s": _due_s(task, expected, now),
                    "overdue": task.id in overdue,
                }
                for task, record in _next_tasks(lines[name], expected)
            ],
        }
        async for name in in_slices(cranes)
    ]


async def _lines_by_location(core: Dispatcher) -> dict[str, list[list[OpenTask]]]:
    """The tasks that have yet to pass each location: a line for each queue, and one for each other task."""
    places = {task.id: place for line in core.crane_lines().values() for place, task in enumerate(line)}
    queued: dict[tuple[str, str | None], list[OpenTask]] = defaultdict(list)
    lines: dict[str, list[list[OpenTask]]] = defaultdict(list)
    async for record in in_slices(core.open_tasks.values()):
        if (task := record.task) and record.status != "held":
            for end in {task.destination} if record.status == "loaded" else {task.origin, task.destination}:
                if task.id in places:
                    queued[end, task.queue].append((task, record))
                else:
                    lines[end].append([(task, record)])
    async for (end, _), line in in_slices(queued.items()):
        lines[end].append(sorted(line, key=lambda entry: places[entry[0].id]))
    return lines


def _next_tasks(lines: Sequence[Sequence[OpenTask]], expected: Mapping[str, float]) -> list[OpenTask]:
    """The first `TASKS_SHOWN` tasks of some lines by their times, but with each line in its own order."""
    merged = heapq.merge(*lines, key=lambda entry: expected.get(entry[0].id, entry[0].latest))
    return list(islice(merged, TASKS_SHOWN))


def _due_s(task: Task, expected: Mapping[str, float], now: float) -> int | None:
    """The seconds until a task is due. None for a paced one that is not in its queue's forecast."""
    if is_paced(task):
        return round(expected[task.id] - now) if task.id in expected else None
    return round(task.earliest - now) if math.isfinite(task.earliest) else 0


def _worth_showing(statuses: Sequence[CraneStatus]) -> Sequence[CraneStatus]:
    """A crane's queues that have work. If it has only ever had one, that stays when it is done."""
    return statuses if len(statuses) == 1 else [status for status in statuses if status.open_moves]


def _queue_view(status: CraneStatus) -> View:
    return {
        "id": status.queue,
        "open": status.open_moves,
        "moves": status.moves,
        "moves_per_hour": status.moves_per_hour,
        "wait_s": dict(status.wait_s),
        "waiting": status.waiting,
        "finish": status.forecast.finish if status.forecast else None,
    }
