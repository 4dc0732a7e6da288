"""Whether a vehicle has charge enough for a task, for both the baseline rules and the command validator.

It uses the simulator's road network and none of the solver's physics, so that a mistake in the solver cannot
hide by also being in the check.
"""

from collections.abc import Callable

from adapters.simulator.world.road_network import RoadNetwork
from solver.model.problem import Task


def soc_needed_for_task(
    roads: RoadNetwork,
    location: str,
    task: Task,
    *,
    soc_to_station: Callable[[str], float],
    reserve: float,
    drain: float = 1.0,
) -> float:
    """The charge needed to do a task from `location` and then reach an energy station with `reserve` left.

    Charging on the way is not counted. `soc_to_station` gives the charge needed from a location to the
    nearest station; the caller supplies it because callers differ in which stations they count.
    """
    empty = roads.soc_for(roads.metres(location, task.origin), None, drain)
    loaded = roads.soc_for(roads.metres(task.origin, task.destination), task.weight_kg, drain)
    return empty + loaded + soc_to_station(task.destination) + reserve
