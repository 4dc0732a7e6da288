"""Why a task has its vehicle and what the next best would cost, or why a task or a vehicle waits."""

import asyncio
from functools import lru_cache

from aiohttp import web

from adapters.console.history import Decision, History
from adapters.console.traffic import whole_way
from adapters.console.views import View, respond
from adapters.schema.tasks import task_to_json
from dispatcher.service.service import Service
from dispatcher.state.records import TaskRecord
from solver.alternatives import alternatives
from solver.model.plan import Stop

ALTERNATIVES_SHOWN = 4


class Explanations:
    """The handlers of `/console/task` and `/console/vehicle`."""

    def __init__(self, service: Service, history: History) -> None:
        self._service = service
        self._history = history
        self._one_at_a_time = asyncio.Lock()
        self._choice = lru_cache(maxsize=16)(_choice)

    async def task(self, request: web.Request) -> web.Response:
        record = self._service.core.state.tasks.get(request.query.get("id", ""))
        if record is None:
            return respond({"error": "no such task is known"}, 404)
        return respond(await self._task(record))

    async def vehicle(self, request: web.Request) -> web.Response:
        core = self._service.core
        name = request.query.get("id", "")
        if name in core.state.retired:
            return respond({"id": name, "why_idle": None, "errors": (), "task": None})
        vehicle = core.state.vehicles.get(name)
        if vehicle is None:
            return respond({"error": "no such vehicle is known"}, 404)
        active = vehicle.live_command
        carried = [active.command.task.id] if active and active.command.task else []
        planned = [stop.id for stop in core.state.routes.get(vehicle.id, ()) if stop.kind == "task"]
        record = next((core.open_tasks[each] for each in carried + planned if each in core.open_tasks), None)
        view = {"id": vehicle.id, "why_idle": core.why_idle(vehicle.id), "errors": vehicle.errors}
        if nodes := whole_way(core, vehicle):
            view["whole_way"] = nodes
        return respond(view | {"task": await self._task(record) if record else None})

    async def _task(self, record: TaskRecord) -> View:
        """A task's view. For one in a plan, the alternatives are priced on a thread, one task at a time."""
        view = {
            **(task_to_json(record.task) if record.task else {"id": record.id}),
            "status": record.status,
            "vehicle": record.vehicle,
            "pinned": record.pinned,
            "reason": record.reason,
            "why_waiting": self._service.core.why_waiting(record.id),
        }
        if record.status not in ("accepted", "assigned", "loaded"):
            return view
        self._history.refresh()
        decision = self._history.decision(record.id, None if record.status == "accepted" else record.vehicle)
        if decision is None:
            return view
        async with self._one_at_a_time:
            return view | {"choice": await asyncio.to_thread(self._choice, decision, record.id)}


def _choice(decision: Decision, task_id: str) -> View | None:
    """The vehicle that a plan gave a task, and how much more the next best vehicles would cost."""
    vehicle = decision.vehicle_for(task_id)
    if vehicle is None:
        return None
    route = decision.routes[vehicle]
    place = route.index(Stop("task", task_id))
    others = alternatives(decision.problem, decision.routes, task_id)
    return {
        "time": decision.time,
        "vehicle": vehicle,
        "after": route[place - 1].id if place else None,
        "others": [{"vehicle": o.vehicle, "extra_cost": o.extra_cost} for o in others[:ALTERNATIVES_SHOWN]],
    }
