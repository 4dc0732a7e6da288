"""Warns of what is valid in a problem, but probably not what its author meant."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from adapters.files.energy_checks import warnings_for_recharging, warnings_for_tasks
from adapters.files.queue_checks import warnings_for_queues
from adapters.schema.fields import CALENDAR_FROM, LIGHTEST_CONTAINER_KG
from adapters.schema.validation import list_first_few
from solver.model.physics import Physics
from solver.model.problem import Problem, Task
from solver.model.site import Terminal

HEAVIEST_LOAD_KG = 200_000  # well above two full containers


def warnings_for(problem: Problem) -> Iterator[str]:
    """All but those of the lanes, which `lane_checks` finds."""
    if problem.tasks and not problem.vehicles:
        yield "there are tasks, but no vehicles for solve or simulate"
    yield from warnings_for_site_and_tasks(problem)
    on_calendar = any(task.earliest > CALENDAR_FROM for task in problem.tasks)
    undated = [vehicle.id for vehicle in problem.vehicles if vehicle.ready < CALENDAR_FROM]
    if on_calendar and undated:
        yield (
            f"the tasks have dates, but no `ready` is given for {list_first_few(undated)}; "
            "solve allows them any time to charge and drive before their first task"
        )


def warnings_for_site_and_tasks(problem: Problem) -> Iterator[str]:
    """Those that also hold for a live fleet, which is not the file's."""
    physics, terminal = Physics(problem.site), problem.site.terminal
    if _is_like_degrees(terminal):
        yield (
            "x and y look like degrees of longitude and latitude, but are read as metres; give metres, or "
            "list the locations in a CSV file with the columns lat and lon"
        )
    yield from warnings_for_recharging(physics)
    yield from warnings_for_queues(problem.tasks, terminal)
    if cut_off := _cut_off(physics):
        yield f"there is no way both to and from the rest of the terminal for {list_first_few(cut_off)}"
    if stuck := [name for name in physics.locations if math.isinf(physics.metres(name, name))]:
        yield (
            f"distance_m has no way from a location to itself for {list_first_few(stuck)}, so a vehicle "
            "cannot start a task where it stands; should the diagonal be 0?"
        )
    yield from warnings_for_tasks(problem, physics)
    yield from warnings_for_weights(problem.tasks)


def warnings_for_weights(tasks: Sequence[Task]) -> Iterator[str]:
    if light := [task.id for task in tasks if 0 < task.weight_kg < LIGHTEST_CONTAINER_KG]:
        yield f"weight_kg is under {LIGHTEST_CONTAINER_KG} for {list_first_few(light)}; is it in tonnes?"
    if heavy := [task.id for task in tasks if task.weight_kg > HEAVIEST_LOAD_KG]:
        yield f"weight_kg is over {HEAVIEST_LOAD_KG:,} for {list_first_few(heavy)}; is its unit right?"


def _is_like_degrees(terminal: Terminal) -> bool:
    """Whether distances follow from coordinates that put the whole terminal within half a metre."""
    if terminal.distance_m is not None or (terminal.lanes and all(lane.length_m for lane in terminal.lanes)):
        return False
    points = np.array([(place.x, place.y) for place in terminal.locations])
    return bool(np.abs(points).max() <= 360 and 0 < np.ptp(points, axis=0).max() < 0.5)


def _cut_off(physics: Physics) -> list[str]:
    if physics.site.terminal.distance_m is None:
        return []
    way = np.isfinite(physics.matrices.metres)
    both_ways = way & way.T
    hub = both_ways.sum(axis=1).argmax()
    return [name for name, linked in zip(physics.locations, both_ways[hub], strict=True) if not linked]
