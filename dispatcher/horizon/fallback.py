"""The simple rule that keeps the fleet moving when the search fails."""

import heapq
from itertools import pairwise

import numpy as np

from dispatcher.horizon.crane_plan import after_underway
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.state.copying import replace
from dispatcher.state.events import Planned
from solver.model.physics import Physics
from solver.model.plan import Stop
from solver.model.problem import Problem, Task
from solver.model.shift_outlook import shift_outlook

FALLBACK_TASKS_PER_VEHICLE = 2  # enough to last until the next plan


def plan_by_rule(request: PlanRequest) -> Planned:
    """By deadline, each task goes to the vehicle that can start it first. The core adds the swaps.

    A task is placed only after the one before it at its crane, so the routes cannot deadlock. The cranes take
    turns, the one that has been ready longest first.
    """
    problem, outlook = request.problem, shift_outlook(request.problem.outlook)
    schedule, tasks = _ListSchedule(problem), {task.id: task for task in problem.tasks}
    behind = {task: following for line in outlook.lines for task, following in pairwise(line)}
    sent = {underway.task for underway in outlook.underway.values()}

    def urgency(name: str, depth: int) -> tuple[bool, int, float, float, str]:
        task = tasks[name]
        ready = max(outlook.ready_at.get(end, -np.inf) for end in (task.origin, task.destination))
        return name not in sent, depth, task.latest, ready, name

    due = sorted(urgency(name, 0) for name in tasks.keys() - set(behind.values()))
    wanted = FALLBACK_TASKS_PER_VEHICLE * schedule.able + len(outlook.lines)
    while due and (wanted > 0 or due[0][-1] in sent):
        _, depth, _, _, name = heapq.heappop(due)
        wanted -= name not in sent
        if schedule.place(tasks[name]) and name in behind:
            heapq.heappush(due, urgency(behind[name], depth + 1))
    routes, recalls = after_underway(problem, schedule.routes)
    return Planned(routes, recalls=(*request.recalls, *recalls))


class _ListSchedule:
    """Routes that grow at their ends."""

    def __init__(self, problem: Problem) -> None:
        self._physics = physics = Physics(problem.site, problem.outlook.pace)
        self._pinned, self._fleet = problem.outlook.pinned, list(problem.vehicles)
        self._names = np.array([vehicle.id for vehicle in self._fleet])
        self._places = np.array([physics.index[vehicle.location] for vehicle in self._fleet], dtype=np.intp)
        self._ready = np.array([np.inf if physics.is_low(v) else v.ready for v in self._fleet], np.float64)
        self._max_load_kg = np.array([physics.of(v).fleet.max_load_kg for v in self._fleet], np.float64)
        self._underway = dict(shift_outlook(problem.outlook).underway)
        self._owners = {
            self._underway[v.id].task: k for k, v in enumerate(self._fleet) if v.id in self._underway
        }
        self.able = int(np.isfinite(self._ready).sum())
        self.routes: dict[str, tuple[Stop, ...]] = {vehicle.id: () for vehicle in self._fleet}

    def place(self, task: Task) -> bool:
        """Appends a task to a route, if any vehicle can take it."""
        number = self._owners.pop(task.id) if task.id in self._owners else self._first_to_start(task)
        if number is None:
            return False
        vehicle = self._fleet[number]
        underway = self._underway.pop(vehicle.id, None)
        if underway:
            self._owners.pop(underway.task, None)
        if underway and underway.stage == "loaded":
            after = self._physics.drop(vehicle, task, vehicle.ready)
        else:
            after = self._physics.carry(vehicle, task).after
        self.routes[vehicle.id] += (Stop("task", task.id),)
        self._fleet[number], self._places[number] = after, self._physics.index[task.destination]
        self._ready[number] += after.ready - vehicle.ready
        return True

    def _first_to_start(self, task: Task) -> int | None:
        """A vehicle that waits for a later turn is taken only if there is no other."""
        physics = self._physics
        driving_s = (
            physics.travel_time_factor * physics.matrices.empty_s[self._places, physics.index[task.origin]]
        )
        starts = np.maximum(self._ready + driving_s, task.earliest)
        starts[self._max_load_kg < task.weight_kg] = np.inf  # no limit is NaN, for which this is false
        if pinned := self._pinned.get(task.id):
            starts[self._names != pinned] = np.inf
        waits = np.zeros(len(starts), bool)
        for number in self._owners.values():
            waits[number] = True
            if self._underway[self._fleet[number].id].stage != "recallable":
                starts[number] = np.inf
        if not np.isfinite(starts).any():
            return None
        first = int(np.lexsort((driving_s, starts, waits, np.isinf(starts)))[0])
        return (
            first
            if physics.has_charge_for(physics.carry(replace(self._fleet[first], soc=1.0), task))
            else None
        )
