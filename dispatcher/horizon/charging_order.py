"""Who should charge when there are too few chargers for all, or prices, and what the search is told of it.

It concerns the vehicles that live on chargers. The search keeps the emptiest of them free of work, unless
that would cost more in delay than their charging is worth.
"""

import math
from collections.abc import Sequence

from dispatcher.horizon import end_of_horizon, energy_planning, recharge_places
from dispatcher.settings import MUCH_FULLER
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model import power

WORTH_A_VISIT_BELOW = 0.8  # a fuller vehicle goes to a charger only if the price makes up for the drive
ROUNDING = 0.3  # of a charger, so that a small change in the plan starts no charge that the next one stops
USUAL_TASK_S = 150.0
LONGEST_WAIT_S = 300.0  # for a charger whose user can be sent away


def scheduled_vehicles(context: DispatchContext) -> list[VehicleRecord]:
    """The vehicles whose charging is scheduled for the fleet as a whole, the emptiest first."""
    if not is_scheduled(context):
        return []
    fleet = context.state.vehicles.values()
    scheduled = (each for each in fleet if each.in_service and context.physics.of(each).mode == "charge")
    return sorted(scheduled, key=lambda vehicle: (vehicle.soc, vehicle.id))


def is_scheduled(context: DispatchContext) -> bool:
    """With one price and plenty of chargers at the blocks, each vehicle can just charge where it waits."""
    physics = context.physics
    if energy_planning.present_step(context) or not physics.charges_during_tasks:
        return True
    has_stations = any(physics.locations[name].kind == "charger" for name in physics.chargers)
    positions = sum(power.charger_count(physics.locations[name]) for name in physics.chargers)
    return has_stations or positions < len(context.state.vehicles)


def wanted_kw(context: DispatchContext) -> float:
    """What the energy plan wants the chargers to give now. It is infinite while more is always better."""
    step = energy_planning.present_step(context)
    if step is None or step.worth > step.price + end_of_horizon.recharge_cost_per_kwh(context):
        return math.inf
    return step.charge_kw / energy_planning.IN_USE


def charger_kw(context: DispatchContext, place: str | None) -> float:
    location = context.physics.locations.get(place or "")
    return power.charge_kw(context.physics.site, location) if location else 0.0


def unused_kw(context: DispatchContext) -> float:
    """What the energy plan wants beyond the charges under way. It is negative if there are too many."""
    if math.isinf(kw := wanted_kw(context)):
        return kw
    return kw - sum(charger_kw(context, place) for place, _ in recharge_places.users(context, "charge"))


def worth_their_price(context: DispatchContext, places: Sequence[str]) -> list[str]:
    """The places at which the price allows one more charge that is not needed yet."""
    kw = unused_kw(context) if places else 0.0
    return [place for place in places if kw == math.inf or kw > ROUNDING * charger_kw(context, place)]


def is_charging(vehicle: VehicleRecord) -> bool:
    """Whether it is under a command to charge."""
    active = vehicle.live_command
    return active is not None and active.command.type == "charge" and active.recall is None


def head_start(context: DispatchContext, vehicle: VehicleRecord) -> float:
    """How much emptier another must be to take a vehicle's charger. In the taper it wastes that charger."""
    return MUCH_FULLER / (2 if vehicle.soc > context.physics.of(vehicle).fleet.taper_above else 1)


def is_worth_a_visit(context: DispatchContext, vehicle: VehicleRecord) -> bool:
    if vehicle.soc < WORTH_A_VISIT_BELOW:
        return True
    room_kwh = (1 - vehicle.soc) * context.physics.of(vehicle).fleet.battery_kwh
    return energy_planning.gain_per_kwh(context) * room_kwh / 2 > end_of_horizon.visit_cost(context)


def work_prices(context: DispatchContext) -> dict[str, float]:
    """By vehicle, what a second's work costs in charging that it misses, or that it will need too soon."""
    fleet = scheduled_vehicles(context)
    if not fleet:
        return {}
    gain, visit = energy_planning.gain_per_kwh(context), end_of_horizon.visit_cost(context)
    prices = {}
    for vehicle in fleet:
        own = context.physics.of(vehicle)
        nearness = min(1.0, 1 - (vehicle.soc - energy_planning.least_soc(context)) / MUCH_FULLER)
        if nearness > 0:
            kwh_per_s = own.kwh_per_metre(0.0) * own.fleet.speed_loaded_mps
            prices[vehicle.id] = nearness * (max(0.0, -gain) * kwh_per_s + visit / USUAL_TASK_S)
    able = [each for each in fleet if is_charging(each) or is_worth_a_visit(context, each)]
    able.sort(key=lambda each: each.soc - is_charging(each) * head_start(context, each))
    unused = wanted_kw(context)
    for vehicle, kw in zip(able, energy_planning.charger_powers(context, len(able)), strict=False):
        if unused > 0:
            missed = max(0.0, gain) * kw / 3600 + visit / USUAL_TASK_S
            prices[vehicle.id] = max(missed, prices.get(vehicle.id, 0.0))
        unused -= kw
    return prices


def chargers_free_at(context: DispatchContext) -> dict[str, tuple[float, ...]]:
    """By place, the ends of the charges that the plan will not have as stops."""
    if not is_scheduled(context):
        return {}
    busy: dict[str, tuple[float, ...]] = {}
    for place, user in recharge_places.users(context, "charge"):
        own, route = context.physics.of(user), context.state.routes.get(user.id, ())
        if own.charges_at(place) and not (route and route[0].kind == "charge"):
            seconds = own.seconds_to_charge(place, user.soc, 1.0)
            is_fixed = user.manual_recharge is not None or user.status != "ready"
            busy[place] = (
                *busy.get(place, ()),
                context.now + (seconds if is_fixed else min(seconds, LONGEST_WAIT_S)),
            )
    return busy
