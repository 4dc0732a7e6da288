"""Calls on a lane grid: how much the dispatcher wins back of what zone control loses, in simulation.

The ghosts are the inventory rule with vehicles that pass through each other. Each policy plays the same seeds
with 15% travel noise, and the dispatcher has its default settings. Each rule plays at all of its settings,
and the best counts.
"""

import argparse

from adapters.files.instances import read_scenario
from adapters.simulator.comparison import Variant, play_all
from adapters.simulator.policies import CALL_BASELINE, CALL_RULES, DISPATCHER, ZONE_SETTINGS, ZONES
from adapters.simulator.scoring.score import Score
from benchmarks.calls import CALLS
from benchmarks.common import table, verdict
from benchmarks.shifts import NOISE, mean

WON_BACK = 2 / 3
NAMES = ("lanes-28", "lanes-44")
SETTINGS = {CALL_BASELINE: CALL_RULES[CALL_BASELINE], ZONES: ZONE_SETTINGS, DISPATCHER: (None,)}
HEADER = ["call", "policy", "moves an hour", "ceiling", "waiting for releases, min", "conflicts", "problems"]


def rate(runs: list[Score]) -> float:
    return mean(runs, "crane_moves_per_hour")


def play(name: str, policy: str, options: argparse.Namespace) -> list[Score]:
    """Prints a row for a policy at its best settings, and returns those runs."""
    scenario = read_scenario(CALLS / f"{name}.json")
    mode, fleet = scenario.problem.site.energy.mode, len(scenario.problem.vehicles)
    variants = [Variant(policy, mode, fleet, rule) for rule in SETTINGS[policy]]
    played = play_all(scenario, variants, NOISE, range(options.seeds), options.workers, lambda: None)
    best = max(played, key=lambda variant: rate(played[variant]))
    runs = played[best]
    counts = [sum(run.conflicts for run in runs), sum(len(run.problems()) for run in runs)]
    figures = [rate(runs), mean(runs, "ceiling"), round(mean(runs, "traffic_wait_s") / 60), *counts]
    print(table(HEADER, [[name, best.rule or policy, *figures]]).splitlines()[-1], flush=True)
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    for name in NAMES:
        print(table(HEADER, []))
        ghosts, zones, ours = (play(name, policy, options) for policy in SETTINGS)
        share = (rate(ours) - rate(zones)) / (rate(ghosts) - rate(zones))
        print("\nBy seed:", ", ".join(f"{run.crane_moves_per_hour:.2f}" for run in ours))
        print(verdict(f"two thirds of the loss won back ({share:.0%})", share >= WON_BACK))
        print(
            verdict("no conflict, and every task done once", not any(run.problems() for run in ours)),
            end="\n\n",
        )


if __name__ == "__main__":
    main()
