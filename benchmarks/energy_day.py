"""A day on chargers behind a limited connection: the dispatcher's bill against the `threshold` rule's.

The shift is played in process with 15% travel noise, over the same seeds for both. The rule gets its best
look-ahead for each run, and the dispatcher has its default settings. Each run's least bill is for the energy
that it used itself.
"""

import argparse
from pathlib import Path

from adapters.files.instances import read_scenario
from adapters.simulator.policies import DISPATCHER, THRESHOLD, baseline_for
from adapters.simulator.scoring.score import Score
from benchmarks.common import gap, table, verdict
from benchmarks.shifts import SHIFTS, mean, play

MOST_OVER_LEAST = 30  # per cent
FIGURES = {
    "bill": "bill",
    "charged_kwh": "charged, kWh",
    "peak_kw": "peak, kW",
    "delay_s": "delay, s",
    "avoidable": "avoidable",
}


def report(name: str, scores: dict[str, list[Score]]) -> None:
    rows = []
    over_least = {}
    for policy, runs in scores.items():
        least: int | str = "none"  # the limit is too low to buy back what was used
        if all(run.least_bill for run in runs):
            least = round(mean(runs, "least_bill"))
            over_least[policy] = gap(mean(runs, "bill"), mean(runs, "least_bill"))
        figures = [round(mean(runs, figure)) for figure in FIGURES]
        problems = sum(len(run.problems()) for run in runs)
        rows.append([name, policy, *figures, least, over_least.get(policy, ""), problems])
    print(table(["shift", "policy", *FIGURES.values(), "least bill", "% over it", "problems"], rows))
    ours, rule = scores[DISPATCHER], scores[THRESHOLD]
    is_cheap = DISPATCHER in over_least and over_least[DISPATCHER] <= MOST_OVER_LEAST
    print(verdict(f"a bill within {MOST_OVER_LEAST}% of the least bill", is_cheap))
    print(verdict("no more delay than the rule", mean(ours, "delay_s") <= mean(rule, "delay_s")))
    print(verdict("never over the limit", not any(run.over_limit_s for run in ours)))
    print(verdict("no vehicle overloaded", not any(run.overloaded for run in ours)))
    print(verdict("no battery flat", not any(run.flat for run in ours)))
    print(verdict("every task done once, with no breach", not any(run.problems() for run in ours)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shift", type=Path, default=SHIFTS / "day-charge.json", metavar="FILE")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    scenario = read_scenario(options.shift)
    if baseline_for(scenario) != THRESHOLD:
        parser.error("--shift: needs tasks with windows, and prices or a limit")
    policies = (DISPATCHER, THRESHOLD)
    report(scenario.name, {name: play(scenario, name, options.seeds, options.workers) for name in policies})


if __name__ == "__main__":
    main()
