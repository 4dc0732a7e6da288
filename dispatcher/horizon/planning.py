"""Searches for a plan on a snapshot. Nothing here touches the core, so it can run in a thread."""

from dataclasses import dataclass

import solver
from dispatcher.horizon import crane_plan, energy_planning
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.state.copying import replace
from dispatcher.state.events import Planned
from solver.model.physics import Physics
from solver.model.plan import Plan, Routes, Stop
from solver.model.problem import Problem, Vehicle, delay_price
from solver.model.shift_outlook import is_synchronised

# Of the time for a plan with cranes. The rest is for reading it, and for a pause of the garbage collector.
SEARCH_SHARE = 0.75


@dataclass(frozen=True, slots=True)
class PlanResult:
    """The event for the core, with the solver's plan and problem for the console and the metrics."""

    event: Planned
    plan: Plan
    problem: Problem


def plan(request: PlanRequest) -> PlanResult:
    """Searches for a plan, decides which vehicles to recall, and plans the energy if that is due."""
    result = _plan_routes(request)
    if request.energy is None:
        return result
    return replace(result, event=replace(result.event, energy=energy_planning.plan_energy(request.energy)))


def _plan_routes(request: PlanRequest) -> PlanResult:
    if is_synchronised(request.problem):
        seconds = request.seconds and SEARCH_SHARE * request.seconds
        found = _search(replace(request, seconds=seconds), request.problem, request.start)
        event = crane_plan.planned_event(request.problem, found, request.recalls)
        return PlanResult(event, crane_plan.without_underway(found, event), request.problem)
    found = _search(request, request.problem, request.start)
    candidate = _recall_candidate(request, found)
    recalls = (
        (request.committed[candidate.id].task.id,)
        if candidate and _recall_pays(request, found, candidate)
        else ()
    )
    return PlanResult(Planned(found.routes, found.unserved, recalls), found, request.problem)


def _search(request: PlanRequest, problem: Problem, start: Routes) -> Plan:
    return solver.solve(
        problem, seconds=request.seconds, iterations=request.iterations, seed=request.seed, start=start
    )


def _recall_candidate(request: PlanRequest, found: Plan) -> Vehicle | None:
    """A dispatched vehicle whose recall could save much on the costliest late task, by a rough estimate."""
    problem, costs = request.problem, request.problem.site.costs
    late = {visit.stop.id: visit for visits in found.visits.values() for visit in visits if visit.delay_s > 0}
    losses = {
        task: late[task.id].delay_s * delay_price(task, costs) for task in problem.tasks if task.id in late
    }
    urgent = max(losses, key=losses.__getitem__, default=None)
    if urgent is None or losses[urgent] <= request.recall_gain:
        return None
    physics, planned = Physics(problem.site, problem.outlook.pace), late[urgent.id].start

    def saving(vehicle: Vehicle) -> float:
        """The estimated saving, if the vehicle's own task starts when the urgent one would have."""
        own = request.committed[vehicle.id].task
        start = max(physics.drive(vehicle, urgent.origin).ready, urgent.latest)
        put_off_s = max(0.0, planned - max(own.latest, vehicle.ready))
        return (planned - start) * delay_price(urgent, costs) - put_off_s * delay_price(own, costs)

    recallable = [
        c.if_recalled for name, c in request.committed.items() if c.if_recalled and name in found.visits
    ]
    best = max((each for each in recallable if physics.of(each).can_carry(urgent)), key=saving, default=None)
    return best if best and saving(best) > request.recall_gain else None


def _recall_pays(request: PlanRequest, found: Plan, candidate: Vehicle) -> bool:
    """Whether a second search, with the vehicle and its task set free, is clearly better."""
    problem, displaced = request.problem, request.committed[candidate.id].task
    freed = replace(
        problem,
        vehicles=tuple(candidate if vehicle.id == candidate.id else vehicle for vehicle in problem.vehicles),
        tasks=(*problem.tasks, displaced),
    )
    kept = {**found.routes, candidate.id: (Stop("task", displaced.id), *found.routes[candidate.id])}
    other = _search(request, freed, kept)
    own_loss = max(0.0, candidate.ready - displaced.latest) * delay_price(displaced, problem.site.costs)
    gain = found.cost.avoidable + own_loss - other.cost.avoidable
    changes_course = other.routes[candidate.id][:1] != kept[candidate.id][:1]
    return changes_course and other.unserved.keys() <= found.unserved.keys() and gain > request.recall_gain
