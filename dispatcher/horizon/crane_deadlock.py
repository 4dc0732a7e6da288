"""Keeps a plan free of deadlock at the cranes.

The solver sees crane order only as times. Under delay it may put a task behind one that waits for it.
"""

from collections import deque
from dataclasses import replace

from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.state.events import Planned
from solver.model.physics import Physics
from solver.model.plan import Stop


class PrecedenceCheck:
    """Walks the routes without times. A task is done once all before it in its crane queue are."""

    def __init__(self, request: PlanRequest, planned: Planned) -> None:
        self.lines = [deque(line) for line in request.lines]
        self.line_of = {task: line for line in self.lines for task in line}
        self.committed = {vehicle: commitment.task.id for vehicle, commitment in request.committed.items()}
        self.ahead = {vehicle: deque(route) for vehicle, route in planned.routes.items()}
        self.passed: dict[str, list[Stop]] = {vehicle: [] for vehicle in planned.routes}
        self.planned_on = {
            stop.id: vehicle
            for vehicle, route in planned.routes.items()
            for stop in route
            if stop.kind == "task"
        }

    def advance_all(self) -> None:
        """Advances every vehicle until each has finished or waits for its turn."""
        vehicles = sorted({*self.committed, *self.ahead})
        while sum(self._advance(vehicle) for vehicle in vehicles):
            pass

    def _advance(self, vehicle: str) -> bool:
        moved = False
        if vehicle in self.committed:
            if not self._take_turn(self.committed[vehicle]):
                return False
            del self.committed[vehicle]
            moved = True
        route = self.ahead.get(vehicle)
        while route and (route[0].kind != "task" or self._take_turn(route[0].id)):
            self.passed[vehicle].append(route.popleft())
            moved = True
        return moved

    def _take_turn(self, task: str) -> bool:
        line = self.line_of.get(task)
        if line is not None and task in line:
            if line[0] != task:
                return False
            line.popleft()
        return True

    def bring_forward(self, task: str, vehicle: str) -> None:
        self.ahead[self.planned_on[task]].remove(Stop("task", task))
        self.ahead[vehicle].appendleft(Stop("task", task))

    def drop_line(self, line: deque[str]) -> dict[str, str]:
        """Takes the tasks behind a line's blocked head out of the routes, and returns the reasons."""
        dropped = {
            task: f"it waits for {line[0]} at the crane" for task in list(line)[1:] if task in self.planned_on
        }
        for task in dropped:
            self.ahead[self.planned_on.pop(task)].remove(Stop("task", task))
        return dropped


def resolve_deadlocks(request: PlanRequest, planned: Planned) -> Planned:
    """The plan with the tasks that others wait for brought forward, and with stuck vehicles recalled."""
    if not request.lines:
        return planned
    check = PrecedenceCheck(request, planned)
    unserved = dict(planned.unserved)
    check.advance_all()
    while choice := _next_to_bring_forward(request, check):
        check.bring_forward(*choice)
        check.advance_all()
    for line in check.lines:
        unserved |= check.drop_line(line)
    stuck = [task for vehicle, task in check.committed.items() if request.committed[vehicle].if_recalled]
    routes = {vehicle: (*stops, *check.ahead[vehicle]) for vehicle, stops in check.passed.items()}
    return replace(planned, routes=routes, unserved=unserved, recalls=(*planned.recalls, *sorted(stuck)))


def _next_to_bring_forward(request: PlanRequest, check: PrecedenceCheck) -> tuple[str, str] | None:
    """A task at the head of a line, and a vehicle that is not stuck at a crane to take it next."""
    problem = request.problem
    free = [vehicle for vehicle in problem.vehicles if vehicle.id not in check.committed]
    for line in check.lines:
        if not line or line[0] not in check.planned_on:
            continue
        owner = check.planned_on[line[0]]
        if owner not in check.committed:
            return line[0], owner
        if free and line[0] not in problem.outlook.pinned:
            physics = Physics(problem.site, problem.outlook.pace)
            origin = next(task.origin for task in problem.tasks if task.id == line[0])
            return line[0], min(free, key=lambda vehicle: physics.drive(vehicle, origin).ready).id
    return None
