"""What a vehicle's charge and position are worth when a plan ends and the work goes on."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from solver.model.physics import Physics
from solver.model.problem import Task
from solver.model.site import WORK_KINDS

# What a recharge adds to a vehicle's driving, in mean distances to an energy station. It is far under a
# round trip, since the plan sends vehicles that pass nearby, and less again where chargers spare most swaps.
DETOUR = 1.0
DETOUR_WITH_CHARGERS = 0.55


@lru_cache(maxsize=2)
def recharge_cost_per_kwh(physics: Physics) -> float:
    """The cost of a detour to recharge, spread over the kWh that one recharge gives."""
    site, reachable = physics.site, kwh_to_energy_stations(physics)
    if not reachable or not physics.energy_stations:
        return 0.0
    detour = DETOUR_WITH_CHARGERS if physics.stations and physics.chargers else DETOUR
    recharge = detour * float(np.mean(reachable)) * site.costs.energy_per_kwh
    recharge += site.costs.per_swap if physics.stations else 0.0
    return recharge / kwh_per_recharge(physics)


def kwh_to_energy_stations(physics: Physics) -> list[float]:
    """From each crane and block that has a way to one."""
    away = (
        physics.kwh_to_energy_station(name)
        for name, place in physics.locations.items()
        if place.kind in WORK_KINDS
    )
    return [kwh for kwh in away if math.isfinite(kwh)]


def kwh_per_recharge(physics: Physics) -> float:
    return max(0.1, 1 - physics.site.energy.must_swap_below) * physics.site.fleet.battery_kwh


def metres_to_work(physics: Physics, tasks: Sequence[Task]) -> dict[str, float]:
    """From each location, the mean distance to the pick-ups that it can reach."""
    origins = np.bincount([physics.index[task.origin] for task in tasks], minlength=len(physics.index))
    reachable = np.isfinite(physics.matrices.metres)
    total = np.where(reachable, physics.matrices.metres, 0.0) @ origins
    return dict(zip(physics.index, (total / np.maximum(1, reachable @ origins)).tolist(), strict=True))
