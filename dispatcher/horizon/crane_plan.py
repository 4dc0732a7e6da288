"""Reads a plan whose problem had the work under way: what to recall, and what to expect at the cranes."""

from dispatcher.state.copying import replace
from dispatcher.state.events import Planned, PlannedMove
from solver.model.cranes import crane_of, drops_at_crane
from solver.model.physics import Physics
from solver.model.plan import Plan, Routes, Stop
from solver.model.problem import Problem, Task, is_paced
from solver.model.shift_outlook import shift_outlook

MARGIN_SPREADS = 6.0  # how early a vehicle is wanted at its crane, in the spreads of `expected_start`


def after_underway(problem: Problem, routes: Routes) -> tuple[dict[str, tuple[Stop, ...]], tuple[str, ...]]:
    """The routes without the tasks that vehicles keep, and the tasks that they must give up."""
    remaining, recalls = {name: tuple(route) for name, route in routes.items()}, []
    for name, underway in shift_outlook(problem.outlook).underway.items():
        if remaining.get(name, ())[:1] == (Stop("task", underway.task),):
            remaining[name] = remaining[name][1:]
        elif underway.stage != "loaded":
            recalls.append(underway.task)
    return remaining, tuple(recalls)


def planned_event(problem: Problem, plan: Plan, recalls: tuple[str, ...]) -> Planned:
    routes, given_up = after_underway(problem, plan.routes)
    tasks, physics = {task.id: task for task in problem.tasks}, Physics(problem.site, problem.outlook.pace)
    types = {vehicle.id: physics.of(vehicle) for vehicle in problem.vehicles}
    moves = {
        visit.stop.id: PlannedMove(
            name,
            visit.start,
            visit.at_crane,
            _wanted_at(problem, types[name], tasks[visit.stop.id], visit.at_crane),
        )
        for name, visits in plan.visits.items()
        for visit in visits
        if visit.at_crane is not None
    }
    return Planned(routes, plan.unserved, (*recalls, *given_up), moves=moves)


def _wanted_at(problem: Problem, physics: Physics, task: Task, at_crane: float) -> float | None:
    """The time at the pick-up from which being earlier still is worth next to nothing."""
    if not is_paced(task):
        return None
    spread_s = shift_outlook(problem.outlook).spread_s
    margin_s = MARGIN_SPREADS * spread_s.get(crane_of(physics.locations, task), 0.0)
    if drops_at_crane(physics.locations, task):
        margin_s += physics.delivery(task, 0.0) + shift_outlook(problem.outlook).cycle_s.get(task.origin, 0.0)
    return at_crane - margin_s


def without_underway(plan: Plan, event: Planned) -> Plan:
    """The plan with only the visits that are yet to be dispatched."""
    visits = {name: each[len(each) - len(event.routes[name]) :] for name, each in plan.visits.items()}
    return replace(plan, visits=visits)
