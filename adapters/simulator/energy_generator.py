"""Gives a generated scenario a mixed fleet, charging stations, a limit and prices."""

import math
import random
from dataclasses import replace

from adapters.files.instances import Scenario
from adapters.simulator.generator import ShiftSpec
from adapters.simulator.world.cycles import nominal_times
from solver.model.prices import Prices
from solver.model.problem import Problem

CHARGERS = 2  # at each charging station
CHARGE_KW = 200.0
TAPER_ABOVE = 0.8
LOW_SOC = 0.15  # a fleet on chargers uses most of its battery
RESERVE = 0.1

HEAVY = "heavy"
HEAVY_EVERY = 3  # every third vehicle is of that type
PLAIN_LOAD_KG, HEAVY_LOAD_KG = 40_000, 65_000
HEAVY_EXTRA_KG = 5000
HEAVY_BATTERY_SHARE = 2 / 3
HEAVY_SPEED_SHARE = 5 / 6

MEAN_PRICE = 0.75
SWING = (0.15, 0.45)  # of the daily and of the half-daily wave, as a share of the mean
PRICE_NOISE = 0.05
LOWEST_PRICE = 0.05


def with_energy(scenario: Scenario, spec: ShiftSpec) -> Scenario:
    """Adds what the spec asks for. Each part draws its own chances, and so leaves the others as they were."""
    problem = scenario.problem
    site = replace(problem.site, energy=replace(problem.site.energy, site_limit_kw=spec.limit_kw))
    problem = replace(problem, site=site)
    if spec.charging_stations:
        problem = _with_charging_stations(problem, spec)
    if spec.heavy:
        problem = _with_heavy_loads(problem, spec)
    prices = _prices(max(nominal_times(scenario).values()), spec.seed) if spec.prices else ()
    return replace(scenario, problem=problem, prices=prices)


def _with_charging_stations(problem: Problem, spec: ShiftSpec) -> Problem:
    """Makes the last stations of the layout charging stations, and takes the chargers from the blocks."""
    site = problem.site
    stations = [place for place in site.terminal.locations if place.kind == "swap"]
    names = {place.id: f"C{n}" for n, place in enumerate(stations[-spec.charging_stations :], start=1)}
    places = tuple(
        replace(p, id=names[p.id], kind="charger", bays=None, chargers=CHARGERS, positions=CHARGERS)
        if p.id in names
        else replace(p, chargers=0 if p.kind == "yard" else None)
        for p in site.terminal.locations
    )
    lanes = site.terminal.lanes and tuple(
        replace(e, origin=names.get(e.origin, e.origin), destination=names.get(e.destination, e.destination))
        for e in site.terminal.lanes
    )
    energy = replace(site.energy, charge_kw=CHARGE_KW)
    if energy.mode == "charge":
        energy = replace(energy, must_swap_below=LOW_SOC, may_swap_below=LOW_SOC, reserve=RESERVE)
    terminal = replace(site.terminal, locations=places, lanes=lanes)
    site = replace(site, terminal=terminal, energy=energy, fleet=replace(site.fleet, taper_above=TAPER_ABOVE))
    vehicles = tuple(replace(v, location=names.get(v.location, v.location)) for v in problem.vehicles)
    return replace(problem, site=site, vehicles=vehicles)


def _with_heavy_loads(problem: Problem, spec: ShiftSpec) -> Problem:
    """Makes some loads too heavy for the plain fleet, and some vehicles a slower type that carries them."""
    rng, plain = random.Random(f"heavy {spec.seed}"), problem.site.fleet
    heavy = replace(
        plain,
        mass_kg=plain.mass_kg + HEAVY_EXTRA_KG,
        battery_kwh=round(HEAVY_BATTERY_SHARE * plain.battery_kwh),
        speed_empty_mps=round(HEAVY_SPEED_SHARE * plain.speed_empty_mps, 2),
        speed_loaded_mps=round(HEAVY_SPEED_SHARE * plain.speed_loaded_mps, 2),
        max_load_kg=HEAVY_LOAD_KG,
        can_swap=not spec.charging_stations,
    )
    site = replace(problem.site, fleet=replace(plain, max_load_kg=PLAIN_LOAD_KG, types={HEAVY: heavy}))
    vehicles = tuple(v if n % HEAVY_EVERY else replace(v, type=HEAVY) for n, v in enumerate(problem.vehicles))
    tasks = tuple(
        replace(task, weight_kg=rng.randrange(PLAIN_LOAD_KG + 500, HEAVY_LOAD_KG, 500))
        if rng.random() < spec.heavy
        else task
        for task in problem.tasks
    )
    return replace(problem, site=site, vehicles=vehicles, tasks=tasks)


def _prices(until: float, seed: int) -> Prices:
    """A price for each hour: a daily wave and a half-daily one, of random height and phase, with noise."""
    rng = random.Random(f"prices {seed}")
    waves = [(hours, rng.uniform(*SWING), rng.uniform(0, hours)) for hours in (24, 12)]

    def price(hour: int) -> float:
        wave = sum(swing * math.cos(math.tau * (hour - peak) / hours) for hours, swing, peak in waves)
        return max(LOWEST_PRICE, round(MEAN_PRICE * (1 + wave + rng.gauss(0, PRICE_NOISE)), 2))

    return tuple((3600.0 * hour, price(hour)) for hour in range(int(until // 3600) + 1))
