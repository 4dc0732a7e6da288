"""Where a task meets its crane, and from when a crane counts as waiting."""

from collections.abc import Mapping

from solver.model.problem import Problem, Task
from solver.model.site import Location

DEFAULT_CYCLE_S = 90.0  # for the crane of a paced task, if it has no `cycle_s`


def drops_at_crane(locations: Mapping[str, Location], task: Task) -> bool:
    """Whether a task meets its crane at the drop. Any other task takes its turn at the pick-up."""
    return locations[task.destination].kind == "quay" != locations[task.origin].kind


def crane_of(locations: Mapping[str, Location], task: Task) -> str:
    """The location at which a task takes its turn."""
    return task.destination if drops_at_crane(locations, task) else task.origin


def start_of(problem: Problem) -> float:
    """When the first vehicle is free. No crane counts as waiting before then."""
    return min((vehicle.ready for vehicle in problem.vehicles), default=0.0)
