"""What charge and position are worth beyond the end of the window."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dispatcher.horizon import energy_planning
from dispatcher.state.context import DispatchContext
from solver.model import end_values
from solver.model.physics import Physics
from solver.model.problem import Task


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
    return context.settings.charge_value * end_values.recharge_cost_per_kwh(context.conditions.restored)


def visit_cost(context: DispatchContext) -> float:
    """The cost of a usual drive to a charger and back."""
    return context.site.costs.energy_per_kwh * 2 * _mean_kwh_to_charger(context.conditions.restored)


@lru_cache(maxsize=2)
def _mean_kwh_to_charger(physics: Physics) -> float:
    own = next((each for each in physics.of_each_type() if each.mode == "charge"), physics)
    return float(np.mean(end_values.kwh_to_energy_stations(own) or [0.0]))


def recharge_s_per_kwh(context: DispatchContext) -> float:
    """The time for which a forced swap takes a vehicle out, there and back, for each kWh that it gives."""
    physics = context.conditions.restored
    if not physics.stations or not (reachable := end_values.kwh_to_energy_stations(physics)):
        return 0.0
    metres = float(np.mean(reachable)) / physics.kwh_per_metre() if physics.kwh_per_metre() else 0.0
    seconds = physics.site.energy.swap_s + 2 * metres / physics.site.fleet.speed_empty_mps
    return context.settings.charge_value * seconds / end_values.kwh_per_recharge(physics)


def end_costs(context: DispatchContext, tasks: Sequence[Task]) -> dict[str, float]:
    """By location, the cost of ending a route there. The window's tasks stand in for those after it."""
    if not tasks:
        return {}
    price = context.settings.position_value * (energy_price(context) * context.physics.kwh_per_metre())
    return {
        name: price * metres for name, metres in end_values.metres_to_work(context.physics, tasks).items()
    }
