"""Where a task meets its crane, how long a crane or block takes for it, and when that is without chance."""

from collections.abc import Mapping

from adapters.files.instances import Scenario
from adapters.simulator.world.crane_order import CraneOrder, own_time
from solver.model.problem import Task, is_paced, is_queued
from solver.model.site import Location

DEFAULT_CRANE_CYCLE_S = 90.0  # for a paced task whose crane has no `cycle_s`


def drops_at_crane(places: Mapping[str, Location], task: Task) -> bool:
    """Whether a task meets its quay crane at the drop (a load) and not at the pick-up."""
    return places[task.destination].kind == "quay" and places[task.origin].kind != "quay"


def crane_of(places: Mapping[str, Location], task: Task) -> str:
    return task.destination if drops_at_crane(places, task) else task.origin


def mean_cycle_s(places: Mapping[str, Location], task: Task, location: str) -> float | None:
    """How long a task's hand-over occupies a place on average, or None if it serves any number at once."""
    cycle_s = places[location].cycle_s
    if cycle_s is None and is_paced(task) and location == crane_of(places, task):
        return DEFAULT_CRANE_CYCLE_S
    return cycle_s


def nominal_times(scenario: Scenario) -> dict[str, float]:
    """When each task is expected, by id.

    For a paced task that is its hand-over at the crane if every cycle is the mean and the crane never waits.
    For any other it is the task's own time.
    """
    tasks, announced = scenario.problem.tasks, scenario.announced
    places = {place.id: place for place in scenario.problem.site.terminal.locations}
    times = {t.id: announced[t.id] if (time := own_time(t)) is None else time for t in tasks}
    free_at: dict[str, float] = {}
    for task in sorted(filter(is_queued, tasks), key=CraneOrder(tasks, announced).position):
        crane = crane_of(places, task)
        start = max(times[task.id], free_at.get(crane, times[task.id]))
        free_at[crane] = start + (mean_cycle_s(places, task, crane) or 0.0)
        if is_paced(task):
            times[task.id] = start
    return times
