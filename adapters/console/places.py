"""Builds the console's views of the layout, and of the queues at its cranes and stations."""

import heapq
from collections import defaultdict
from dataclasses import asdict

from adapters.console.views import View, in_slices
from dispatcher.core import Dispatcher
from dispatcher.service.overdue import overdue_cranes, overdue_tasks
from dispatcher.state.records import TaskRecord
from solver.model.problem import Task
from solver.model.site import Site

TASKS_SHOWN = 6

CraneQueue = list[tuple[Task, TaskRecord]]


def layout_view(site: Site) -> View:
    terminal = site.terminal
    return {
        "locations": [asdict(place) for place in terminal.locations],
        "junctions": [asdict(junction) for junction in terminal.junctions],
        "lanes": [(lane.origin, lane.destination) for lane in terminal.lanes or ()],
        "mode": site.energy.mode,
    }


async def crane_views(core: Dispatcher) -> list[View]:
    """A view of each crane, with the tasks that have yet to pass it."""
    cranes = [place.id for place in core.site.terminal.locations if place.kind == "quay"]
    queues: dict[str, CraneQueue] = defaultdict(list)
    async for record in in_slices(core.open_tasks.values()):
        if (task := record.task) and record.status != "held":
            ends = {task.destination} if record.status == "loaded" else {task.origin, task.destination}
            for end in ends:
                queues[end].append((task, record))
    now, overdue = core.state.now, {task.id for task, _ in overdue_tasks(core)}
    waiting = overdue_cranes(core)
    return [
        {
            "id": name,
            "open": len(queues[name]),
            "overdue_s": waiting.get(name, 0.0),
            "tasks": [
                _queued_task_view(task, record, now, task.id in overdue)
                for task, record in _next_in_queue(queues[name])
            ],
        }
        async for name in in_slices(cranes)
    ]


def _next_in_queue(queue: CraneQueue) -> CraneQueue:
    """The first `TASKS_SHOWN` tasks at a crane, by sequence number and then by deadline."""
    return heapq.nsmallest(TASKS_SHOWN, queue, key=lambda entry: (entry[0].seq or 0, entry[0].latest))


def _queued_task_view(task: Task, record: TaskRecord, now: float, overdue: bool) -> View:
    due_s = round(task.earliest - now)
    return {
        "id": task.id,
        "status": record.status,
        "vehicle": record.vehicle,
        "due_s": due_s,
        "overdue": overdue,
    }


def station_views(core: Dispatcher, vehicles: list[View]) -> list[View]:
    """A view of each swap station, with the vehicles sent to it in order of arrival."""
    sent = [vehicle for vehicle in vehicles if vehicle["activity"] == "swap"]
    sent.sort(key=lambda vehicle: (vehicle["job"]["arrival"] or 0.0, vehicle["id"]))
    return [
        {
            "id": place.id,
            "bays": place.bays,
            "batteries": _charged_spares(core, place.id, place.batteries),
            "queue": [vehicle["id"] for vehicle in sent if vehicle["job"]["target"] == place.id],
        }
        for place in core.site.terminal.locations
        if place.kind == "swap"
    ]


def _charged_spares(core: Dispatcher, station: str, configured: int | None) -> int | None:
    """The number of charged batteries at a station, or the configured stock if it has reported none."""
    record = core.state.locations.get(station)
    if record is None or record.batteries_ready_at is None:
        return configured
    return sum(time <= core.state.now for time in record.batteries_ready_at)


def closures(core: Dispatcher) -> View:
    """The locations and the lanes that are out of service."""
    state = core.state
    return {
        "locations": [each.id for each in state.locations.values() if not each.in_service or each.bays == 0],
        "lanes": [(lane.origin, lane.destination) for lane in state.terminal.lanes if not lane.open],
    }
