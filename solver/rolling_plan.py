"""A first plan for a long list of tasks with windows, made a few tasks at a time.

A move in a long route shifts every later stop, so a search over the whole list makes few moves. Here the
next tasks are searched by themselves, the first half is kept, and the search goes on from where that leaves
the fleet.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from operator import attrgetter

from solver.model import end_values
from solver.model.physics import Physics
from solver.model.plan import Plan, Routes, Stop, Visit
from solver.model.problem import Outlook, Problem, Task, Vehicle
from solver.model.stations import station_queues

LONG_LIST, LONG_ROUTE = 300, 15  # tasks in all and for each vehicle, from which a list is long
WINDOW_PER_VEHICLE, LEAST_WINDOW = 6, 48  # tasks
PAIRS_PER_TASK = 1500  # each window sets up tables for all pairs of locations, so a large terminal gets few
# Shares of what `end_values` gives. A window sees the coming work, so it needs less of a push.
CHARGE_VALUE, POSITION_VALUE = 0.7, 0.3

# Searches a window from a warm start, until the given share of the whole budget is spent.
WindowSearch = Callable[[Problem, Routes | None, float], Plan]


def is_long(problem: Problem) -> bool:
    return len(problem.tasks) >= max(LONG_LIST, LONG_ROUTE * len(problem.vehicles))


def rolling_routes(problem: Problem, search: WindowSearch) -> Routes:
    """Routes that are independent of each other.

    A vehicle may get to a station ahead of one that an earlier window has sent there. That one is then late
    and has less time to charge, so the routes can break a battery rule.
    """
    horizon = _Horizon(problem)
    tasks = sorted(problem.tasks, key=attrgetter("earliest", "latest"))
    pairs = len(problem.site.terminal.locations) ** 2
    size = max(LEAST_WINDOW, WINDOW_PER_VEHICLE * len(problem.vehicles), pairs // PAIRS_PER_TASK)
    kwh_left = list(accumulate(map(horizon.kwh_for, reversed(tasks)), initial=0.0))[::-1]
    window: list[Task] = []
    taken, warm = 0, None
    while taken < len(tasks):
        more = tasks[taken : taken + size - len(window)]
        window, taken = window + more, taken + len(more)
        later = tasks[taken : taken + size]
        part = Problem(problem.site, horizon.vehicles, tuple(window), horizon.outlook(later, kwh_left[taken]))
        plan = search(part, warm, taken / len(tasks) if warm or not later else size / 2 / len(tasks))
        due = {task.id for task in (window[: size // 2] if later else window)}
        until = window[size // 2].earliest if later else math.inf
        kept = {name: _up_to_last_due(visits, due, until) for name, visits in plan.visits.items()}
        warm = {name: stops[len(kept[name]) :] for name, stops in plan.routes.items()}
        horizon.advance(kept, {task.id: task for task in window})
        due |= {visit.stop.id for visits in kept.values() for visit in visits if visit.stop.kind == "task"}
        window = [task for task in window if task.id not in due]
    return horizon.routes


def _up_to_last_due(visits: Sequence[Visit], due: set[str], until: float) -> Sequence[Visit]:
    """A route as far as its last task that is due, or its last recharge that starts before `until`."""
    are_due = (visit.stop.id in due if visit.stop.kind == "task" else visit.start < until for visit in visits)
    return visits[: max((count for count, is_due in enumerate(are_due, start=1) if is_due), default=0)]


class _Horizon:
    """The routes so far, and how they leave the vehicles and the stations."""

    def __init__(self, problem: Problem) -> None:
        self.vehicles = problem.vehicles
        self.routes: dict[str, list[Stop]] = {vehicle.id: [] for vehicle in problem.vehicles}
        self._outlook = problem.outlook
        self._physics = Physics(problem.site, problem.outlook.pace)
        self._queues = station_queues(self._physics, problem.outlook, len(problem.vehicles))

    def kwh_for(self, task: Task) -> float:
        """About what a task takes, with a drive to it that is as long."""
        kwh = 2 * self._physics.kwh(task.origin, task.destination, task.weight_kg)
        return kwh if math.isfinite(kwh) else 0.0

    def outlook(self, later: Sequence[Task], kwh_left: float) -> Outlook:
        """For a window that `later` follows, with `kwh_left` of work to the end of the list."""
        physics, queues = self._physics, self._queues.items()
        outlook = replace(
            self._outlook,
            bays_free_at={name: tuple(filter(math.isfinite, q.bays)) for name, q in queues if q.bays},
            batteries_ready_at={name: tuple(q.batteries) for name, q in queues if q.batteries is not None},
        )
        if not later:
            return outlook
        # Charge is worth little once the fleet has enough to finish the list.
        need = min(1.0, kwh_left / max(1e-9, sum(map(self._spare_kwh, self.vehicles)))) ** 2
        price = POSITION_VALUE * physics.site.costs.energy_per_kwh * physics.kwh_per_metre()
        return replace(
            outlook,
            kwh_value=max(outlook.kwh_value, CHARGE_VALUE * need * end_values.recharge_cost_per_kwh(physics)),
            end_cost={name: price * m for name, m in end_values.metres_to_work(physics, later).items()},
        )

    def _spare_kwh(self, vehicle: Vehicle) -> float:
        above = vehicle.soc - self._physics.site.energy.must_swap_below
        return max(0.0, above) * self._physics.of(vehicle).fleet.battery_kwh

    def advance(self, kept: Mapping[str, Sequence[Visit]], tasks: Mapping[str, Task]) -> None:
        for name, visits in kept.items():
            self.routes[name] += [visit.stop for visit in visits]
        recharges = (visit for visits in kept.values() for visit in visits if visit.stop.kind != "task")
        for visit in sorted(recharges, key=attrgetter("arrive")):
            self._queues[visit.stop.id].serve(visit.arrive, visit.end - visit.start)
        self.vehicles = tuple(_after(vehicle, kept[vehicle.id], tasks) for vehicle in self.vehicles)


def _after(vehicle: Vehicle, visits: Sequence[Visit], tasks: Mapping[str, Task]) -> Vehicle:
    if not visits:
        return vehicle
    last = visits[-1]
    location = tasks[last.stop.id].destination if last.stop.kind == "task" else last.stop.id
    return replace(vehicle, location=location, soc=max(0.0, last.soc_after), ready=last.end)
