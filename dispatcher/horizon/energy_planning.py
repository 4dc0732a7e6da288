"""Plans the fleet's stored energy over the next day, from the prices and the expected work."""

import math
from dataclasses import dataclass
from itertools import pairwise

from dispatcher.horizon import expected_use, power_draw
from dispatcher.state.context import DispatchContext
from dispatcher.state.energy_status import EnergyPlan, EnergyStep
from solver.model import power
from solver.model.prices import Prices, from_time, price_at, tariff_prices
from solver.stored_energy import Period, PooledBattery, plan_purchases

HORIZON_S, STEP_S, REPLAN_S = 86_400.0, 1800.0, 300.0
STALE_S = 1800.0  # an older plan is not followed, and vehicles charge whenever they can
BUFFER = 0.2  # the fleet's mean charge stays this far above the level at which a vehicle must recharge
IN_USE = 0.85  # the share of its time for which a charger gives power, and does not wait for a vehicle


@dataclass(frozen=True, slots=True)
class EnergyRequest:
    """All that the linear programme needs. `times` are the bounds of the periods."""

    battery: PooledBattery
    periods: tuple[Period, ...]
    times: tuple[float, ...]
    basis: int


def prices_until(context: DispatchContext, end: float) -> Prices:
    """The prices from now on. The tariff holds before the reported ones, and from a day after the last."""
    now, reported, tariff = context.now, context.state.grid.prices, context.site.tariff
    if tariff is None:
        return from_time(((-math.inf, context.site.costs.energy_per_kwh), *reported), now) if reported else ()
    first, lapse = (reported[0][0], reported[-1][0] + HORIZON_S) if reported else (math.inf, math.inf)
    before = (price for price in tariff_prices(tariff, now, end) if price[0] < first)
    after = tariff_prices(tariff, max(now, lapse), end) if lapse <= end else ()
    return from_time((*before, *reported, *((max(lapse, time), price) for time, price in after)), now)


def price_now(context: DispatchContext) -> float:
    price = price_at(prices_until(context, context.now), context.now)
    return context.site.costs.energy_per_kwh if price is None else price


def least_soc(context: DispatchContext) -> float:
    """At this charge, a vehicle recharges at any price."""
    return max(context.site.energy.reserve, context.site.energy.must_swap_below)


def present_step(context: DispatchContext) -> EnergyStep | None:
    steps = context.state.energy_plan.steps
    if not steps or not 0 <= context.now - steps[0].start < STALE_S:
        return None
    return next((step for step in steps if context.now < step.end), None)


def gain_per_kwh(context: DispatchContext) -> float:
    """What is saved by buying a kWh now. It is negative if later is cheaper."""
    step = present_step(context)
    return step.worth - step.price if step else 0.0


def energy_request(context: DispatchContext) -> EnergyRequest | None:
    """A request, if prices are known and a new plan is due."""
    if not (context.state.grid.prices or context.site.tariff) or not (battery := _pooled_battery(context)):
        return None
    now, plan = context.now, context.state.energy_plan
    basis = hash((context.state.grid.prices, battery.charge_kw, battery.full_kwh))
    if plan.steps and plan.basis == basis and 0 <= now - plan.steps[0].start < REPLAN_S:
        return None
    prices, end = prices_until(context, now + HORIZON_S), now + HORIZON_S
    regular = (STEP_S * k for k in range(math.ceil(now / STEP_S), math.ceil(end / STEP_S)))
    times = sorted({now, end, *regular, *(time for time, _ in prices if now < time < end)})
    periods = tuple(
        Period((stop - start) / 3600, price_at(prices, start) or 0.0, kwh)
        for (start, stop), kwh in zip(pairwise(times), expected_use.kwh_between(context, times), strict=True)
    )
    return EnergyRequest(battery, periods, tuple(times), basis)


def plan_energy(request: EnergyRequest) -> EnergyPlan:
    purchases = plan_purchases(request.battery, request.periods)
    steps = (
        EnergyStep(start, end, period.price, bought.kwh / period.hours, bought.stored_kwh, bought.worth)
        for (start, end), period, bought in zip(
            pairwise(request.times), request.periods, purchases, strict=False
        )
    )
    return EnergyPlan(tuple(steps), request.basis)


def _pooled_battery(context: DispatchContext) -> PooledBattery | None:
    fleet = [(v.soc, context.physics.of(v).fleet) for v in context.state.vehicles.values() if v.in_service]
    if not fleet:
        return None
    full_kwh = sum(own.battery_kwh for _, own in fleet)
    return PooledBattery(
        stored_kwh=sum(soc * own.battery_kwh for soc, own in fleet),
        least_kwh=min(least_soc(context) + BUFFER, (1 + least_soc(context)) / 2) * full_kwh,
        taper_kwh=sum(own.taper_above * own.battery_kwh for _, own in fleet),
        full_kwh=full_kwh,
        charge_kw=IN_USE * _most_kw(context, len(fleet), full_kwh / len(fleet)),
    )


def charger_powers(context: DispatchContext, most: int) -> list[float]:
    """The powers of the chargers that can be in use together under the limit, the strongest first."""
    site, powers = context.physics.site, list[float]()
    places = (context.physics.locations[name] for name in context.physics.chargers)
    spare_kw = math.inf if (limit := power_draw.limit_kw(context)) is None else limit + power.TOLERANCE_KW
    for place in sorted(places, key=lambda place: -power.charge_kw(site, place)):
        rated_kw = power_draw.rated_kw(context, place.id)
        count = int(min(power.charger_count(place), most - len(powers), spare_kw / max(rated_kw, 1e-9)))
        powers += [power.charge_kw(site, place)] * count
        spare_kw -= count * rated_kw
    return powers


def _most_kw(context: DispatchContext, vehicles: int, battery_kwh: float) -> float:
    """What the fleet can take in, if half of it can be spared."""
    physics, energy, spared = context.physics, context.site.energy, math.ceil(vehicles / 2)
    bays = min(spared, sum(physics.locations[name].bays or vehicles for name in physics.stations))
    swap_kw = bays * (1 - energy.may_swap_below) * battery_kwh * 3600 / max(60.0, energy.swap_s)
    most_kw, limit_kw = sum(charger_powers(context, spared)) + swap_kw, power_draw.limit_kw(context)
    return most_kw if limit_kw is None else min(most_kw, limit_kw)
