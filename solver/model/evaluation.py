"""The reference evaluation: what given routes cost, or which rule they break."""

import heapq
import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

from solver.model.physics import Physics
from solver.model.plan import BrokenRule, CostBreakdown, Plan, Routes, Stop, Visit
from solver.model.problem import Outlook, Problem, Task, Vehicle
from solver.model.site import Costs
from solver.model.stations import StationQueue
from solver.model.validation import check_problem, check_routes


def delay_price(task: Task, costs: Costs) -> float:
    return costs.delay_per_s if task.delay_per_s is None else task.delay_per_s


class RouteEvaluation:
    """Follows one vehicle through its stops. It pauses at each swap, whose wait depends on the others."""

    def __init__(
        self, physics: Physics, tasks: Mapping[str, Task], vehicle: Vehicle, stops: Sequence[Stop]
    ) -> None:
        self._physics = physics
        self._tasks = tasks
        self._capacity = physics.site.fleet.battery_kwh
        self.vehicle = vehicle
        self.stops = deque(stops)
        self.visits: list[Visit] = []
        self.empty_kwh = self.loaded_kwh = self.charged_kwh = self.delay_cost = 0.0
        self.swaps = 0

    def advance(self) -> float | None:
        """Goes on to the next swap and returns the time of arrival there, or None at the end of the route."""
        while self.stops:
            stop = self.stops[0]
            if stop.kind == "swap":
                return self._approach(stop.id)
            if stop.kind == "task":
                self._carry(stop)
            else:
                self._charge(stop)
            self.stops.popleft()
        return None

    def swap(self, station: StationQueue) -> None:
        """Makes the swap at which `advance` stopped."""
        stop = self.stops.popleft()
        arrived = self._physics.drive(self.vehicle, stop.id)
        start = station.serve(arrived.ready)
        self.swaps += 1
        self._recharge(stop, arrived, start, self._physics.site.energy.swap_s, 1.0)

    def avoidable_cost(self) -> float:
        prices = self._physics.site.costs
        return prices.energy_per_kwh * self.empty_kwh + prices.per_swap * self.swaps + self.delay_cost

    def _carry(self, stop: Stop) -> None:
        before, task = self.vehicle, self._tasks[stop.id]
        trip = self._physics.carry(before, task)
        if math.isinf(trip.after.ready):
            raise BrokenRule(f"{before.id} has no way from {before.location} to carry {task.id}")
        if self._physics.is_low(before) or not self._physics.has_charge_for(trip):
            raise BrokenRule(f"{before.id} has too little charge ({before.soc:.1%}) to take {task.id}")
        delay_s = max(0.0, trip.start - task.latest)
        used_kwh = before.drain * (trip.empty_kwh + trip.loaded_kwh)
        self.empty_kwh += trip.empty_kwh
        self.loaded_kwh += trip.loaded_kwh
        if self._physics.chargers:
            self.charged_kwh += max(0.0, (trip.after.soc - before.soc) * self._capacity + used_kwh)
        self.delay_cost += delay_s * delay_price(task, self._physics.site.costs)
        self.vehicle = trip.after
        self.visits.append(
            Visit(
                stop=stop,
                leave=before.ready,
                arrive=trip.arrive,
                start=trip.start,
                end=trip.after.ready,
                soc_on_arrival=trip.soc_on_arrival,
                soc_after=trip.after.soc,
                delay_s=delay_s,
            )
        )

    def _approach(self, station: str) -> float:
        if station not in self._physics.stations:
            raise BrokenRule(f"{self.vehicle.id} cannot swap at {station}: it is not an open swap station")
        arrived = self._reach(station)
        if not self._physics.may_swap(self.vehicle, station) and not self._next_task_requires_swap():
            raise BrokenRule(f"{self.vehicle.id} is too full ({arrived.soc:.1%}) to swap at {station}")
        return arrived.ready

    def _next_task_requires_swap(self) -> bool:
        if len(self.stops) < 2 or self.stops[1].kind != "task":
            return False
        return self._physics.must_swap(self.vehicle, self._tasks[self.stops[1].id])

    def _charge(self, stop: Stop) -> None:
        if stop.id not in self._physics.chargers:
            raise BrokenRule(f"{self.vehicle.id} cannot charge at {stop.id}: it has no charger in use")
        if stop.until_soc is None or not 0 <= stop.until_soc <= 1:
            raise BrokenRule(f"{self.vehicle.id}'s charge at {stop.id} needs an until_soc from 0 to 1")
        arrived = self._reach(stop.id)
        soc = max(arrived.soc, stop.until_soc)
        self.charged_kwh += (soc - arrived.soc) * self._capacity
        self._recharge(stop, arrived, arrived.ready, self._physics.seconds_to_charge(arrived.soc, soc), soc)

    def _reach(self, location: str) -> Vehicle:
        """The vehicle on arriving to swap or charge. It may spend its reserve on the way there."""
        arrived = self._physics.drive(self.vehicle, location)
        if self._physics.is_overdrawn(arrived):
            raise BrokenRule(f"{self.vehicle.id} cannot reach {location} from {self.vehicle.location}")
        return arrived

    def _recharge(self, stop: Stop, arrived: Vehicle, start: float, seconds: float, soc: float) -> None:
        self.empty_kwh += self._physics.kwh(self.vehicle.location, stop.id)
        self.visits.append(
            Visit(
                stop=stop,
                leave=self.vehicle.ready,
                arrive=arrived.ready,
                start=start,
                end=start + seconds,
                soc_on_arrival=arrived.soc,
                soc_after=soc,
            )
        )
        self.vehicle = replace(arrived, soc=soc, ready=start + seconds)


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
            where there is no way, uses a closed station or charger, or breaks a battery rule.
    """
    check_problem(problem)
    check_routes("routes", routes)
    return plan_of(problem, routes)


def plan_of(problem: Problem, routes: Routes) -> Plan:
    """Like `evaluate`, for a problem that has been checked already."""
    tasks = {task.id: task for task in problem.tasks}
    served = _served_tasks(problem, tasks, routes)
    physics = Physics(problem.site, problem.outlook.pace)
    evaluations = [RouteEvaluation(physics, tasks, v, routes.get(v.id, ())) for v in problem.vehicles]
    _drive_together(physics, problem.outlook, evaluations)
    return Plan(
        visits={route.vehicle.id: tuple(route.visits) for route in evaluations},
        cost=_cost_of(evaluations, problem.site.costs),
        unserved={name: "it is in no route" for name in tasks if name not in served},
    )


def drive_alone(
    physics: Physics, outlook: Outlook, tasks: Mapping[str, Task], vehicle: Vehicle, stops: Sequence[Stop]
) -> tuple[Vehicle, float]:
    """The vehicle after the stops, and their avoidable cost, as if no other vehicle queued at a station.

    The cost is infinite if the stops break a rule.
    """
    route = RouteEvaluation(physics, tasks, vehicle, stops)
    try:
        _drive_together(physics, outlook, [route])
    except BrokenRule:
        return vehicle, math.inf
    return route.vehicle, route.avoidable_cost()


def _drive_together(physics: Physics, outlook: Outlook, evaluations: Sequence[RouteEvaluation]) -> None:
    """Evaluates routes to their ends. Stations serve in order of arrival, and on a tie in the order given."""
    swap_s = physics.site.energy.swap_s
    stations = {name: StationQueue(physics.locations[name], swap_s, outlook) for name in physics.stations}
    queue = sorted((at, k) for k, route in enumerate(evaluations) if (at := route.advance()) is not None)
    while queue:
        _, k = heapq.heappop(queue)
        evaluations[k].swap(stations[evaluations[k].stops[0].id])
        if (arrival := evaluations[k].advance()) is not None:
            heapq.heappush(queue, (arrival, k))


def _cost_of(evaluations: Sequence[RouteEvaluation], prices: Costs) -> CostBreakdown:
    loaded_kwh = math.fsum(route.loaded_kwh for route in evaluations)
    avoidable = math.fsum(route.avoidable_cost() for route in evaluations)
    return CostBreakdown(
        total=avoidable + prices.energy_per_kwh * loaded_kwh,
        avoidable=avoidable,
        empty_kwh=math.fsum(route.empty_kwh for route in evaluations),
        loaded_kwh=loaded_kwh,
        charged_kwh=math.fsum(route.charged_kwh for route in evaluations),
        delay_s=math.fsum(visit.delay_s for route in evaluations for visit in route.visits),
        swaps=sum(route.swaps for route in evaluations),
    )


def _served_tasks(problem: Problem, tasks: Mapping[str, Task], routes: Routes) -> set[str]:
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
    return served
