"""Short simulated shifts with a mixed fleet behind a tight limit, in which much goes wrong.

Each seed draws a mode, 4 to 12 vehicles for two cranes, heavy loads, charging stations, prices and a limit.
Odd seeds are calls, and some have traffic control. Driving takes ten times the default energy, so that
an hour empties a battery. Vehicles break down and drain fast, chargers are weaker than configured or out of
service, and on sites that only charge the limit is halved for a quarter of the shift.
"""

import argparse
import random
from dataclasses import replace

from adapters.files.instances import Scenario
from adapters.simulator.call_generator import generate_call
from adapters.simulator.energy_generator import with_energy
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import DISPATCHER, simulate
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import play_seeds, table, verdict
from benchmarks.fault_injection import SETTINGS

ALPHA = 2.5
PRICE_S = 600.0  # for which each price holds


def draw_scenario(seed: int, rng: random.Random) -> Scenario:
    spec = ShiftSpec(
        cranes=2,
        vehicles=rng.randint(4, 12),
        hours=1,
        mode=rng.choice(["charge", "charge", "hybrid", "swap"]),
        grid=rng.random() < 0.2,
        heavy=0.1,
        charging_stations=2,
        limit_kw=rng.choice([400, 600, 800]),
        seed=seed,
    )
    scenario = with_energy(generate_call(spec, 30) if seed % 2 else generate_shift(spec), spec)
    site = scenario.problem.site
    types = {name: replace(each, alpha=ALPHA) for name, each in site.fleet.types.items()}
    places = tuple(
        replace(place, batteries=3, recharge_s=600.0) if place.kind == "swap" else place
        for place in site.terminal.locations
    )
    site = replace(
        site,
        fleet=replace(site.fleet, alpha=ALPHA, types=types),
        terminal=replace(site.terminal, locations=places),
    )
    prices = tuple((PRICE_S * number, round(rng.uniform(-0.1, 1.5), 2)) for number in range(12))
    return replace(scenario, problem=replace(scenario.problem, site=site), prices=prices)


def play(seed: int) -> Score:
    rng = random.Random(seed)
    scenario = draw_scenario(seed, rng)
    conditions = ShiftConditions(
        seed=seed,
        noise=0.15,
        drain=rng.choice([1.0, 1.3]),
        breakdowns=0.03,
        outages=2,
        charger_power=rng.choice([1.0, 0.7]),
        curtail=0.5 * (scenario.problem.site.energy.mode == "charge"),  # a spare battery cannot be stopped
    )
    return simulate(scenario, DISPATCHER, conditions, settings=SETTINGS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shifts", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.shifts)
    scores = play_seeds(play, seeds, options.workers)
    totals = {
        "shifts": len(scores),
        "tasks": sum(score.tasks for score in scores),
        "seconds over the limit": sum(score.over_limit_s for score in scores),
        "overloaded": sum(score.overloaded for score in scores),
        "flat batteries": sum(len(score.flat) for score in scores),
        "done twice or never": sum(len(score.done_twice) + len(score.never_done) for score in scores),
        "shifts with any problem": sum(bool(score.problems()) for score in scores),
    }
    print(table(list(totals), [list(totals.values())]))
    print(verdict("no problem in any shift", not totals["shifts with any problem"]))


if __name__ == "__main__":
    main()
