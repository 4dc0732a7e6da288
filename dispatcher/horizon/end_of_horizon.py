"""What charge and position are worth beyond the end of the window."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dispatcher.horizon import energy_planning
from dispatcher.state.context import DispatchContext
from solver.model.physics import Physics
from solver.model.problem import Task
from solver.model.site import WORK_KINDS

# What a recharge adds to a vehicle's driving, in mean distances to an energy station. It is far under a
# round trip, since the plan sends vehicles that pass nearby, and less again where chargers spare most swaps.
DETOUR = 1.0
DETOUR_WITH_CHARGERS = 0.55


def energy_price(context: DispatchContext) -> float:
    """What the search pays for a kWh of driving. With `kwh_value`, it comes to the worth of that kWh."""
    step = energy_planning.present_step(context)
    if step is None:
        return context.site.costs.energy_per_kwh
    return max(0.0, min(step.price, step.worth) if context.physics.stations else step.worth)


def kwh_value(context: DispatchContext) -> float:
    """What a kWh that is left at the window's end is worth, over what it costs now.

    A low price moves the search to swap early. Chargers are kept busy through `charging_order` instead.
    """
    gain = energy_planning.gain_per_kwh(context)
    return max(0.0, recharge_cost_per_kwh(context) + (gain if context.physics.stations else min(0.0, gain)))


def recharge_cost_per_kwh(context: DispatchContext) -> float:
    return context.settings.charge_value * _recharge_cost_per_kwh(context.conditions.restored)


def visit_cost(context: DispatchContext) -> float:
    """The cost of a usual drive to a charger and back."""
    return context.site.costs.energy_per_kwh * 2 * _mean_kwh_to_charger(context.conditions.restored)


@lru_cache(maxsize=2)
def _mean_kwh_to_charger(physics: Physics) -> float:
    own = next((each for each in physics.of_each_type() if each.mode == "charge"), physics)
    return float(np.mean(_kwh_to_energy_stations(own) or [0.0]))


@lru_cache(maxsize=2)
def _recharge_cost_per_kwh(physics: Physics) -> float:
    """The cost of a detour to recharge, spread over the kWh that one recharge gives."""
    site, reachable = physics.site, _kwh_to_energy_stations(physics)
    if not reachable or not physics.energy_stations:
        return 0.0
    detour = DETOUR_WITH_CHARGERS if physics.stations and physics.chargers else DETOUR
    recharge = detour * float(np.mean(reachable)) * site.costs.energy_per_kwh
    recharge += site.costs.per_swap if physics.stations else 0.0
    return recharge / _kwh_per_recharge(physics)


def recharge_s_per_kwh(context: DispatchContext) -> float:
    """The time for which a forced swap takes a vehicle out, there and back, for each kWh that it gives."""
    physics = context.conditions.restored
    if not physics.stations or not (reachable := _kwh_to_energy_stations(physics)):
        return 0.0
    metres = float(np.mean(reachable)) / physics.kwh_per_metre() if physics.kwh_per_metre() else 0.0
    seconds = physics.site.energy.swap_s + 2 * metres / physics.site.fleet.speed_empty_mps
    return context.settings.charge_value * seconds / _kwh_per_recharge(physics)


def _kwh_to_energy_stations(physics: Physics) -> list[float]:
    """From each crane and block that has a way to one."""
    away = (
        physics.kwh_to_energy_station(name)
        for name, place in physics.locations.items()
        if place.kind in WORK_KINDS
    )
    return [kwh for kwh in away if math.isfinite(kwh)]


def _kwh_per_recharge(physics: Physics) -> float:
    return max(0.1, 1 - physics.site.energy.must_swap_below) * physics.site.fleet.battery_kwh


def metres_to_work(physics: Physics, tasks: Sequence[Task]) -> dict[str, float]:
    """From each location, the mean distance to the pick-ups that it can reach."""
    origins = np.bincount([physics.index[task.origin] for task in tasks], minlength=len(physics.index))
    reachable = np.isfinite(physics.matrices.metres)
    total = np.where(reachable, physics.matrices.metres, 0.0) @ origins
    return dict(zip(physics.index, (total / np.maximum(1, reachable @ origins)).tolist(), strict=True))


def end_costs(context: DispatchContext, tasks: Sequence[Task]) -> dict[str, float]:
    """By location, the cost of ending a route there. The window's tasks stand in for those after it."""
    if not tasks:
        return {}
    price = context.settings.position_value * (energy_price(context) * context.physics.kwh_per_metre())
    return {name: price * metres for name, metres in metres_to_work(context.physics, tasks).items()}
