"""Explains why a task went to its vehicle, by what each of the others would have cost."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile

from solver.model.evaluation import drive_alone, plan_of
from solver.model.physics import Physics
from solver.model.plan import BrokenRule, Routes, Stop, Visit
from solver.model.problem import Problem, Task, Vehicle
from solver.model.shift_outlook import is_synchronised, with_underway

Segment = tuple[Stop, ...]  # a task, after any recharges on the way to it
MOST_EXCHANGES = 8  # each takes an evaluation of the whole plan


@dataclass(frozen=True, slots=True)
class Alternative:
    """Another vehicle that could take a task."""

    vehicle: str
    extra_cost: float  # of giving it the task, less what the task's own vehicle saves


def alternatives(problem: Problem, routes: Routes, task_id: str) -> list[Alternative]:
    """Each other vehicle that could take the task, at its best position, cheapest first.

    No other task moves. Recharges stay as planned where the rules allow, and are dropped or added where they
    do not, so the routes need not be valid. Each vehicle is priced alone, without queueing behind the others.
    Where routes wait for each other at cranes or blocks, vehicles trade the rest of their routes instead.
    """
    if all(task.id != task_id for task in problem.tasks):
        return []
    if is_synchronised(problem):
        return _exchanges(problem, routes, task_id)
    pricer, moved = _Pricer(problem), Stop("task", task_id)
    saving, added = 0.0, {}
    for vehicle in problem.vehicles:
        segments = list(_segments(routes.get(vehicle.id, ())))
        others = [segment for segment in segments if segment[-1] != moved]
        if len(others) < len(segments):
            difference = pricer.cost(vehicle, segments) - pricer.cost(vehicle, others)
            saving = difference if math.isfinite(difference) else 0.0
        else:
            added[vehicle.id] = pricer.insertion_cost(vehicle, segments, moved)
    found = [Alternative(name, cost - saving) for name, cost in added.items() if math.isfinite(cost)]
    return sorted(found, key=lambda alternative: alternative.extra_cost)


def _exchanges(problem: Problem, routes: Routes, task_id: str) -> list[Alternative]:
    """Prices the vehicles that could be there first, each trading the rest of its route from the task on."""
    routes = with_underway(problem, routes)
    try:
        plan = plan_of(problem, routes)
    except BrokenRule:
        return []
    found = [
        (name, k)
        for name, each in plan.visits.items()
        for k, v in enumerate(each)
        if v.stop == Stop("task", task_id)
    ]
    if not found:
        return []
    (owner, place), physics = found[0], Physics(problem.site, problem.outlook.pace)
    tasks, turn = {task.id: task for task in problem.tasks}, _turn(plan.visits[owner][place])

    def head(vehicle: Vehicle) -> tuple[float, str, int]:
        """When the vehicle could be at the task's pick-up, and how many of its stops it makes first."""
        kept = list(takewhile(lambda visit: _turn(visit) < turn, plan.visits[vehicle.id]))
        if kept:
            stop = kept[-1].stop
            location = tasks[stop.id].destination if stop.kind == "task" else stop.id
            vehicle = replace(vehicle, location=location, ready=kept[-1].end)
        return physics.drive(vehicle, tasks[task_id].origin).ready, vehicle.id, len(kept)

    priced = []
    for _, name, cut in sorted(head(v) for v in problem.vehicles if v.id != owner)[:MOST_EXCHANGES]:
        own, other = routes[owner], routes[name]
        traded = {**routes, owner: (*own[:place], *other[cut:]), name: (*other[:cut], *own[place:])}
        with suppress(BrokenRule):
            priced.append(Alternative(name, plan_of(problem, traded).cost.avoidable - plan.cost.avoidable))
    return sorted(priced, key=lambda alternative: alternative.extra_cost)


def _turn(visit: Visit) -> float:
    return visit.start if visit.at_crane is None else visit.at_crane


def _segments(stops: Sequence[Stop]) -> Iterator[Segment]:
    begin = 0
    for end, stop in enumerate(stops, 1):
        if stop.kind == "task":
            yield tuple(stops[begin:end])
            begin = end


class _Pricer:
    """Avoidable costs of one vehicle's segments; infinite if it cannot drive them."""

    def __init__(self, problem: Problem) -> None:
        self._outlook = problem.outlook
        self._physics = Physics(problem.site, problem.outlook.pace)
        self._tasks = {task.id: task for task in problem.tasks}

    def cost(self, vehicle: Vehicle, segments: Sequence[Segment], limit: float = math.inf) -> float:
        """The cost of the segments, or infinity once it reaches `limit`."""
        total = 0.0
        for segment in segments:
            if total >= limit:
                return math.inf
            vehicle, cost = self._drive(vehicle, segment)
            total += cost
        return total

    def insertion_cost(self, vehicle: Vehicle, segments: Sequence[Segment], stop: Stop) -> float:
        heads = [(vehicle, 0.0)]
        for segment in segments:
            after, cost = self._drive(heads[-1][0], segment)
            heads.append((after, heads[-1][1] + cost))
        # Positions near the task's window first, so that the others can be given up early.
        opens, best = self._tasks[stop.id].earliest, math.inf
        for position in sorted(range(len(heads)), key=lambda k: abs(heads[k][0].ready - opens)):
            head, so_far = heads[position]
            best = min(best, so_far + self.cost(head, [(stop,), *segments[position:]], best - so_far))
        return best - heads[-1][1]

    def _drive(self, vehicle: Vehicle, segment: Segment) -> tuple[Vehicle, float]:
        def attempt(*stops: Stop) -> tuple[Vehicle, float]:
            return drive_alone(self._physics, self._outlook, self._tasks, vehicle, stops)

        for stops in (segment, segment[-1:]):
            if (outcome := attempt(*stops))[1] < math.inf:
                return outcome
        recharged = [
            attempt(recharge, segment[-1])
            for recharge in self._recharges(vehicle, self._tasks[segment[-1].id])
        ]
        return min(recharged, key=lambda outcome: outcome[1], default=outcome)

    def _recharges(self, vehicle: Vehicle, task: Task) -> Iterator[Stop]:
        physics = self._physics.of(vehicle)
        for place in physics.energy_stations:
            if place in physics.stations:
                yield Stop("swap", place)
            else:
                yield Stop("charge", place, min(1.0, physics.soc_needed(vehicle, place, task)))
