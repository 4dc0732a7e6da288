"""Short simulated shifts in which much goes wrong: no battery may run flat, and nothing may deadlock.

Each seed draws its own terminal (mode, lanes, crane order, scarce chargers and batteries) and plays it with
breakdowns, cancellations, late announcements, outages, and batteries that drain up to 60% too fast.
"""

import argparse
import random
from dataclasses import replace
from functools import partial
from multiprocessing import Pool

from adapters.files.instances import Scenario
from adapters.simulator.call_generator import generate_call
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import DISPATCHER, simulate
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import table, verdict
from dispatcher.settings import DispatchSettings

SETTINGS = DispatchSettings(search_iterations=50)


def with_scarcity(scenario: Scenario, rng: random.Random) -> Scenario:
    site = scenario.problem.site
    places = tuple(
        replace(place, bays=1, batteries=2, recharge_s=900.0)
        if place.kind == "swap"
        else replace(place, chargers=rng.choice([0, 1, 1, 2]))
        for place in site.terminal.locations
    )
    site = replace(site, terminal=replace(site.terminal, locations=places))
    return replace(scenario, problem=replace(scenario.problem, site=site))


def draw_scenario(seed: int, call: bool, rng: random.Random, stations: int = 1) -> Scenario:
    """A short shift with windows or, with `call`, one that the cranes pace."""
    recipe = ShiftSpec(
        cranes=rng.randint(2, 3),
        hours=0.5,
        mode=rng.choice(["hybrid", "swap", "charge"]),
        profile="paper",
        lanes=rng.random() < 0.5,
        ordered=rng.random() < 0.7,
        seed=seed,
    )
    if recipe.mode != "charge":
        recipe = replace(recipe, stations=stations)
    scenario = (
        generate_call(replace(recipe, vehicles=rng.randint(3, 8)), 15) if call else generate_shift(recipe)
    )
    return with_scarcity(scenario, rng) if rng.random() < 0.5 else scenario


def play(seed: int, call: bool = False) -> Score:
    rng = random.Random(seed)
    scenario = draw_scenario(seed, call, rng)
    conditions = ShiftConditions(
        seed=seed,
        noise=0.15,
        drain=rng.choice([1.0, 1.3, 1.6]),
        breakdowns=0.06,
        late=0.1,
        cancellations=0.06,
        jitter_s=15,
        outages=3,
        pauses=0.05 * call,
    )
    return simulate(scenario, DISPATCHER, conditions, settings=SETTINGS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shifts", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument(
        "--calls", action="store_true", help="play calls with 3 to 8 vehicles, and crane pauses"
    )
    options = parser.parse_args()
    with Pool(options.workers) as pool:
        scores = pool.map(partial(play, call=options.calls), range(options.shifts))
    for seed, score in enumerate(scores):
        for problem in score.problems():
            print(f"seed {seed}: {problem}")
    totals = {
        "shifts": len(scores),
        "tasks": sum(score.tasks for score in scores),
        "breakdowns": sum(score.breakdowns for score in scores),
        "flat batteries": sum(len(score.flat) for score in scores),
        "deadlocks": sum(score.deadlock for score in scores),
        "done twice or never": sum(len(score.done_twice) + len(score.never_done) for score in scores),
        "breaches of the rules": sum(len(score.breaches) for score in scores),
    }
    print(table(list(totals), [list(totals.values())]))
    print(verdict("no flat battery and no deadlock", totals["flat batteries"] + totals["deadlocks"] == 0))
    mistakes = totals["done twice or never"] + totals["breaches of the rules"]
    print(verdict("every task done once, and no breach of the rules", mistakes == 0))


if __name__ == "__main__":
    main()
