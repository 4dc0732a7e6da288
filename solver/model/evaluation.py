"""The reference evaluation: what given routes cost, or which rule they break."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence

from solver.model.equipment import Equipment
from solver.model.physics import Physics
from solver.model.plan import BrokenRule, CostBreakdown, Plan, Routes, Stop
from solver.model.problem import Outlook, Problem, Task, Vehicle
from solver.model.route import Arrival, RouteEvaluation
from solver.model.shift_outlook import shift_outlook
from solver.model.site import Costs
from solver.model.validation import check_routes, checked


def evaluate(problem: Problem, routes: Routes) -> Plan:
    """Works out the times, charge levels and cost of given routes, without a search.

    Args:
        problem: The site, vehicles and tasks.
        routes: By vehicle id, its stops in order. A vehicle that is left out stays idle.

    Returns:
        The plan of these routes. A task that is in none of them is in its `unserved`.

    Raises:
        InvalidProblem: A field of the problem is wrong, or a route is not made of stops.
        BrokenRule: A route names an unknown vehicle or task, carries a task twice or against its pin, goes
            where there is no way, uses a closed station or charger, breaks a battery rule or a load
            limit, or waits for ever for its turn at a crane.
    """
    problem = checked(problem)
    check_routes("routes", routes)
    return plan_of(problem, routes)


def plan_of(problem: Problem, routes: Routes, follower: type[RouteEvaluation] = RouteEvaluation) -> Plan:
    """Like `evaluate`, for a problem that has been checked already."""
    tasks = {task.id: task for task in problem.tasks}
    _check_tasks(problem, tasks, routes)
    physics = Physics(problem.site, problem.outlook.pace)
    equipment, underway = (
        Equipment(physics, problem.outlook, problem),
        shift_outlook(problem.outlook).underway,
    )
    evaluations = [follower(physics, equipment, tasks, vehicle) for vehicle in problem.vehicles]
    followed = {
        route.vehicle.id: route.follow(
            tuple(routes.get(route.vehicle.id, ())), underway.get(route.vehicle.id)
        )
        for route in evaluations
    }
    _drive_together(equipment, followed)
    served = {visit.stop.id for route in evaluations for visit in route.visits if visit.stop.kind == "task"}
    return Plan(
        visits={route.vehicle.id: tuple(route.visits) for route in evaluations},
        cost=_cost_of(evaluations, problem.site.costs),
        unserved={name: "it is in no route" for name in tasks if name not in served},
    )


def drive_alone(
    physics: Physics, outlook: Outlook, tasks: Mapping[str, Task], vehicle: Vehicle, stops: Sequence[Stop]
) -> tuple[Vehicle, float]:
    """The vehicle after the stops, and their avoidable cost, as if it never waited for another vehicle.

    The cost is infinite if the stops break a rule.
    """
    route = RouteEvaluation(physics, Equipment(physics, outlook), tasks, vehicle)
    try:
        for _ in route.follow(stops):
            pass
    except BrokenRule:
        return vehicle, math.inf
    return route.vehicle, route.avoidable_cost()


def _drive_together(equipment: Equipment, routes: Mapping[str, Iterator[Arrival]]) -> None:
    """Follows routes to their ends. Equipment serves in order of arrival, and on a tie in the order given.

    A vehicle that is ahead of its turn at a crane counts as arriving when that turn comes.
    """
    names = list(routes)
    queue: list[tuple[float, int, str | None]] = []
    waiting: dict[str | None, tuple[Arrival, int]] = {}  # by the task that must pass the crane first

    def enqueue(arrival: Arrival | None, number: int) -> None:
        if arrival is None:
            return
        if (turn_at := equipment.turn_at(arrival.turn_of)) is None:
            waiting[equipment.before(arrival.turn_of or "")] = arrival, number
        else:
            heapq.heappush(queue, (max(arrival.time, turn_at), number, arrival.turn_of))

    for number, name in enumerate(names):
        enqueue(next(routes[name], None), number)
    while queue:
        _, number, turn_of = heapq.heappop(queue)
        enqueue(next(routes[names[number]], None), number)
        if turn_of in waiting:
            enqueue(*waiting.pop(turn_of))
    held_up = {arrival.turn_of for arrival, _ in waiting.values()}
    for before, (arrival, number) in waiting.items():
        if before not in held_up:
            raise BrokenRule(
                f"{names[number]} would wait for ever with {arrival.turn_of}: its crane takes {before} "
                "first, which is in no route or behind a vehicle that waits too"
            )


def _cost_of(evaluations: Sequence[RouteEvaluation], prices: Costs) -> CostBreakdown:
    loaded_kwh = math.fsum(route.loaded_kwh for route in evaluations)
    avoidable = math.fsum(route.avoidable_cost() for route in evaluations)
    least_loaded_kwh = loaded_kwh - math.fsum(route.extra_loaded_kwh for route in evaluations)
    return CostBreakdown(
        total=avoidable + prices.energy_per_kwh * least_loaded_kwh,
        avoidable=avoidable,
        empty_kwh=math.fsum(route.empty_kwh for route in evaluations),
        loaded_kwh=loaded_kwh,
        charged_kwh=math.fsum(route.charged_kwh for route in evaluations),
        delay_s=math.fsum(visit.delay_s for route in evaluations for visit in route.visits),
        swaps=sum(route.swaps for route in evaluations),
    )


def _check_tasks(problem: Problem, tasks: Mapping[str, Task], routes: Routes) -> None:
    if unknown := set(routes) - {vehicle.id for vehicle in problem.vehicles}:
        raise BrokenRule(f"there is no vehicle {min(unknown)}")
    served: set[str] = set()
    for vehicle, stops in routes.items():
        for task in (stop.id for stop in stops if stop.kind == "task"):
            if task not in tasks:
                raise BrokenRule(f"there is no task {task}, which {vehicle} is to carry")
            if task in served:
                raise BrokenRule(f"{task} is carried more than once")
            if (owner := problem.outlook.pinned.get(task, vehicle)) != vehicle:
                raise BrokenRule(f"{task} is pinned to {owner}, but {vehicle} is to carry it")
            served.add(task)
