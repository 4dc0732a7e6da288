"""How few vehicles the dispatcher needs to match the nearest-vehicle rule's delay, in simulation.

The rule plays the shift with the whole fleet, and the dispatcher with ever fewer vehicles until its mean
delay is the greater. Travel noise is 15%.
"""

import argparse

from adapters.files.instances import read_scenario
from adapters.simulator.policies import DISPATCHER
from adapters.simulator.scoring.score import Score
from benchmarks.common import table
from benchmarks.shifts import SHIFTS, mean, play


def print_row(policy: str, vehicles: int, scores: list[Score]) -> None:
    """At once, since each takes minutes."""
    delay_s, avoidable = mean(scores, "delay_s"), mean(scores, "avoidable")
    print(f"| {policy} | {vehicles} | {delay_s:.0f} | {avoidable:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shift", nargs="?", default="port-swap")
    parser.add_argument("--largest", type=int, help="the fleet to start from (default: the whole)")
    parser.add_argument("--step", type=int, default=5)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    scenario = read_scenario(SHIFTS / f"{options.shift}.json")
    fleet = len(scenario.problem.vehicles)
    rule = play(scenario, "nearest", options.seeds, options.workers)
    print(table(["policy", "vehicles", "delay, s", "avoidable"], []))
    print_row("nearest", fleet, rule)
    for vehicles in range(options.largest or fleet, 0, -options.step):
        ours = play(scenario, DISPATCHER, options.seeds, options.workers, vehicles)
        print_row(DISPATCHER, vehicles, ours)
        if mean(ours, "delay_s") > mean(rule, "delay_s"):
            break


if __name__ == "__main__":
    main()
