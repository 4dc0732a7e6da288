"""Whole shifts in closed loop: the dispatcher against three rules, in simulation.

Each shift is played in process with 15% travel noise, over the same seeds for every policy. Each rule gets
its best look-ahead for each run. The dispatcher has its default settings and counts iterations, so the
costs do not depend on the machine.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from adapters.files.instances import Scenario, read_scenario
from adapters.simulator.comparison import Variant, play_all
from adapters.simulator.policies import DISPATCHER, RULES
from adapters.simulator.scoring.estimates import saving
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import table, verdict

SHIFTS = Path(__file__).parent / "data" / "shifts"
NAMES = ("berth-hybrid", "berth-swap", "berth-ordered", "port-swap")
NOISE = ShiftConditions(noise=0.15)


def mean(scores: Sequence[Score], figure: str) -> float:
    return fmean(getattr(score, figure) for score in scores)


def play(
    scenario: Scenario, policy: str, seeds: int, workers: int, vehicles: int | None = None
) -> list[Score]:
    problem = scenario.problem
    variant = Variant(policy, problem.site.energy.mode, vehicles or len(problem.vehicles))
    return play_all(scenario, [variant], NOISE, range(1, seeds + 1), workers, lambda: None)[variant]


def report(name: str, scores: dict[str, list[Score]]) -> None:
    ours, nearest = scores[DISPATCHER], scores["nearest"]
    rows = []
    for policy, runs in scores.items():
        saved = saving(runs, nearest)
        figures = [round(mean(runs, figure)) for figure in ("avoidable", "delay_s", "swaps", "crane_wait_s")]
        problems = sum(len(run.problems()) for run in runs)
        rows.append([name, policy, *figures, f"{saved.mean:.1f} ± {saved.margin or 0:.1f}", problems])
    header = [
        "shift",
        "policy",
        "avoidable",
        "delay, s",
        "swaps",
        "crane wait, s",
        "% under nearest",
        "problems",
    ]
    print(table(header, rows))
    cost = mean(ours, "avoidable")
    print(verdict("every task done once and no battery flat", not any(run.problems() for run in ours)))
    print(verdict("45% under nearest", cost <= 0.55 * mean(nearest, "avoidable")))
    print(verdict("no more delay than nearest", mean(ours, "delay_s") <= mean(nearest, "delay_s")))
    print(verdict("under every rule", all(cost < mean(scores[rule], "avoidable") for rule in RULES)))
    if name == "berth-hybrid":
        print(verdict("at most half of nearest's swaps", mean(ours, "swaps") <= mean(nearest, "swaps") / 2))
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shifts", nargs="*", default=NAMES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    for name in options.shifts:
        scenario = read_scenario(SHIFTS / f"{name}.json")
        policies = (DISPATCHER, *RULES)
        report(name, {policy: play(scenario, policy, options.seeds, options.workers) for policy in policies})


if __name__ == "__main__":
    main()
