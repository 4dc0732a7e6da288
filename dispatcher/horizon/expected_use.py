"""The energy that the fleet is expected to use: for the tasks that are known, or else as much as lately."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean

from dispatcher.state.calibration import expected_drain
from dispatcher.state.context import DispatchContext
from solver.model.problem import Task

WITH_EMPTY_DRIVING = 1.25  # on the energy of the loaded legs
LATELY_S = 7200.0  # the use of this long a past holds for about as long, and then gives way to the day's mean
DAY_S = 86_400.0
MOST_TASKS_PER_VEHICLE_S = 1 / 180  # at which a backlog, or a list with no times, is worked off


def kwh_between(context: DispatchContext, times: Sequence[float]) -> Iterator[float]:
    """The use in each period between the times, of which the first is now."""
    fleet = [vehicle for vehicle in context.state.vehicles.values() if vehicle.in_service]
    types, factor = [context.physics.of(vehicle) for vehicle in fleet], WITH_EMPTY_DRIVING
    factor *= fmean(expected_drain(vehicle.drain) for vehicle in fleet)
    # Energy is linear in the load.
    unloaded = fmean(own.kwh_per_metre(0.0) for own in types)
    per_kg = fmean(own.kwh_per_metre(1.0) for own in types) - unloaded

    def kwh(task: Task) -> float:
        if not {task.origin, task.destination} <= context.physics.index.keys():
            return 0.0
        metres = context.conditions.configured.metres(task.origin, task.destination)
        return factor * metres * (unloaded + per_kg * task.weight_kg) if math.isfinite(metres) else 0.0

    known: list[list[float]] = [[] for _ in times]
    for record in context.open_tasks.values():
        if record.task and record.status != "held":
            known[max(0, bisect_right(times, record.task.earliest) - 1)].append(kwh(record.task))
    done = [
        (context.now - r.since, kwh(r.task))
        for r in context.state.tasks.values()
        if r.status == "done" and r.task
    ]
    lately, usually = _rate(done, LATELY_S), _rate(done, DAY_S)
    waiting, waiting_kwh = 0.0, 0.0
    for (start, end), due in zip(pairwise(times), known, strict=False):
        waiting, waiting_kwh = waiting + len(due), waiting_kwh + sum(due)
        share = min(1.0, MOST_TASKS_PER_VEHICLE_S * len(fleet) * (end - start) / max(waiting, 1e-9))
        rate = usually + (lately - usually) * math.exp((context.now - start) / LATELY_S)
        yield max(share * waiting_kwh, rate * (end - start))
        waiting, waiting_kwh = (1 - share) * waiting, (1 - share) * waiting_kwh


def _rate(done: Sequence[tuple[float, float]], longest_s: float) -> float:
    """The kWh a second, from tasks with their ages. A short history counts as a quarter of an hour."""
    history_s = max((age for age, _ in done), default=0.0)
    return sum(kwh for age, kwh in done if age <= longest_s) / min(longest_s, max(history_s, 900.0))
