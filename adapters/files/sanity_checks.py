"""Warns of what is valid in a problem, but probably not what its author meant."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from adapters.files.energy_checks import warnings_for_recharging, warnings_for_tasks
from adapters.files.queue_checks import warnings_for_queues
from adapters.schema.fields import CALENDAR_FROM, LIGHTEST_CONTAINER_KG
from adapters.schema.validation import list_first_few
from solver.model.physics import Physics
from solver.model.problem import Problem


def warnings_for(problem: Problem) -> Iterator[str]:
    physics = Physics(problem.site)
    yield from warnings_for_recharging(physics)
    if problem.tasks and not problem.vehicles:
        yield "there are tasks, but no vehicles for solve or simulate"
    yield from warnings_for_planning(problem)
    # lane_checks.py finds these on lanes, and says why.
    if problem.site.terminal.lanes is None and (cut_off := _cut_off(physics)):
        yield f"there is no way both to and from the rest of the terminal for {list_first_few(cut_off)}"
    if stuck := list(compress(physics.locations, np.isinf(physics.matrices.metres.diagonal()))):
        yield (
            f"distance_m has no way from a location to itself for {list_first_few(stuck)}, so a vehicle "
            "cannot start a task where it stands; should the diagonal be 0?"
        )
    yield from warnings_for_tasks(problem, physics)
    if light := [task.id for task in problem.tasks if 0 < task.weight_kg < LIGHTEST_CONTAINER_KG]:
        yield f"weight_kg is under {LIGHTEST_CONTAINER_KG} for {list_first_few(light)}; is it in tonnes?"


def warnings_for_planning(problem: Problem) -> Iterator[str]:
    """The warnings of what a plan would not show by itself."""
    yield from warnings_for_queues(problem.tasks, problem.site.terminal)
    on_calendar = any(task.earliest > CALENDAR_FROM for task in problem.tasks)
    undated = [vehicle.id for vehicle in problem.vehicles if vehicle.ready < CALENDAR_FROM]
    if on_calendar and undated:
        yield (
            f"the tasks have dates, but no `ready` is given for {list_first_few(undated)}; "
            "solve allows them any time to charge and drive before their first task"
        )


def _cut_off(physics: Physics) -> list[str]:
    way = np.isfinite(physics.matrices.metres)
    both_ways = way & way.T
    hub = both_ways.sum(axis=1).argmax()
    return [name for name, linked in zip(physics.locations, both_ways[hub], strict=True) if not linked]
