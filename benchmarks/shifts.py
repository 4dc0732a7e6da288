"""Whole shifts in closed loop: the dispatcher against the strongest rule, and against a lower bound.

The three berth shifts have 5 cranes and last 4 hours. berth-hybrid has 14 vehicles that charge and swap,
berth-swap has 14 that only swap, and berth-ordered has 16 that charge and swap, with cranes that keep their
order. port-swap has 28 cranes, lasts 8 hours, and has 90 vehicles that only swap. All are played with the
default energy use, 2.8 kWh/km. The berths are then played with the paper's 56 kWh/km, as in their files.

Each shift is played in process with 15% travel noise, over the same seeds for every policy. Each rule is
tuned in hindsight for each run. The dispatcher has its default settings and counts iterations, so the costs
do not depend on the machine. shift_bound.py says how the bound is made.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean

from adapters.files.instances import Scenario, read_scenario
from adapters.files.starter import PROFILES
from adapters.simulator.comparison import Variant, play_all
from adapters.simulator.policies import ASSIGNMENT, DISPATCHER, OPENTCS_DISTANCE
from adapters.simulator.scoring.estimates import saving
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import gap, table, verdict
from benchmarks.shift_bound import bound_in_hindsight

SHIFTS = Path(__file__).parent / "data" / "shifts"
PORT = "port-swap"
NAMES = ("berth-hybrid", "berth-swap", "berth-ordered", PORT)
NOISE = ShiftConditions(noise=0.15)
# openTCS is imitated at its better setting. With its default, it ignores distance and costs far more.
RIVAL_RULES = (ASSIGNMENT, "matching", "nearest", OPENTCS_DISTANCE)
TITLES = {"realistic": "The default energy use", "paper": "The paper's energy use"}


@dataclass(frozen=True)
class Played:
    """One shift's runs under each policy, and its bound, each in the order of the seeds."""

    name: str
    scores: dict[str, list[Score]]
    bounds: list[float]

    def cost(self, policy: str) -> float:
        return mean(self.scores[policy], "avoidable")

    @property
    def best_rule(self) -> str:
        return min(RIVAL_RULES, key=self.cost)

    def saved_against(self, rule: str) -> str:
        saved = saving(self.scores[DISPATCHER], self.scores[rule])
        return f"{saved.mean:z.1f}" + ("" if saved.margin is None else f" ± {saved.margin:.1f}")


def mean(scores: Sequence[Score], figure: str) -> float:
    return fmean(getattr(score, figure) for score in scores)


def play(
    scenario: Scenario, policy: str, seeds: int, workers: int, vehicles: int | None = None
) -> list[Score]:
    problem = scenario.problem
    variant = Variant(policy, problem.site.energy.mode, vehicles or len(problem.vehicles))
    return play_all(scenario, [variant], NOISE, range(1, seeds + 1), workers, lambda: None)[variant]


def play_shift(name: str, profile: str, seeds: range, workers: int) -> Played:
    """Plays a shift with a profile's energy use. The rest stays as in its file."""
    scenario = read_scenario(SHIFTS / f"{name}.json")
    site = scenario.problem.site
    site = replace(site, fleet=replace(site.fleet, alpha=PROFILES[profile][0].alpha))
    problem = replace(scenario.problem, site=site)
    variants = [Variant(each, site.energy.mode, len(problem.vehicles)) for each in (DISPATCHER, *RIVAL_RULES)]
    played = play_all(replace(scenario, problem=problem), variants, NOISE, seeds, workers, lambda: None)
    with Pool(workers) as pool:
        bounds = pool.map(partial(bound_in_hindsight, problem, noise=NOISE.noise), seeds)
    return Played(name, {variant.policy: scores for variant, scores in played.items()}, bounds)


def summary(shifts: list[Played]) -> str:
    header = ["shift", "seeds", "lower bound", "`alns`", "% over the bound", "best rule", "its cost"]
    rows = [
        [
            each.name,
            len(each.bounds),
            f"{fmean(each.bounds):,.1f}",
            f"{each.cost(DISPATCHER):,.1f}",
            f"{gap(each.cost(DISPATCHER), fmean(each.bounds)):.0f}",
            f"`{each.best_rule}`",
            f"{each.cost(each.best_rule):,.1f}",
            each.saved_against(each.best_rule),
            each.saved_against("nearest"),
        ]
        for each in shifts
    ]
    return table([*header, "% saved against it", "% saved against `nearest`"], rows)


def details(shifts: list[Played]) -> str:
    figures = ("avoidable", "delay_s", "swaps")
    rows = [
        [each.name, *(" / ".join(f"{mean(runs, f):,.0f}" for f in figures) for runs in each.scores.values())]
        for each in shifts
    ]
    return table(["cost / delay, s / swaps", *(f"`{policy}`" for policy in shifts[0].scores)], rows)


def verdicts(shift: Played, profile: str) -> list[str]:
    ours, nearest = shift.scores[DISPATCHER], shift.scores["nearest"]
    runs = [pair for scores in shift.scores.values() for pair in zip(scores, shift.bounds, strict=True)]
    targets = {
        "every run of every policy is sound": not any(score.problems() for score, _ in runs),
        "no run is under its bound": all(score.avoidable >= bound for score, bound in runs),
        "under every rule": shift.cost(DISPATCHER) < shift.cost(shift.best_rule),
    }
    if profile == "paper" or shift.name == PORT:  # these targets were set for the shifts as in their files
        targets["45% under nearest"] = shift.cost(DISPATCHER) <= 0.55 * shift.cost("nearest")
        targets["no more delay than nearest"] = mean(ours, "delay_s") <= mean(nearest, "delay_s")
        if shift.name == "berth-hybrid":
            targets["at most half of nearest's swaps"] = mean(ours, "swaps") <= mean(nearest, "swaps") / 2
    return [f"{shift.name}: {verdict(target, met)}" for target, met in targets.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shifts", nargs="*", default=NAMES)
    parser.add_argument("--profile", choices=TITLES, help="default: both")
    parser.add_argument("--seeds", type=int, default=5, help="for each berth shift")
    parser.add_argument("--port-seeds", type=int, default=1, help=f"for {PORT}, with 12 times the tasks")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    for profile in [options.profile] if options.profile else TITLES:
        shifts = []
        for name in options.shifts:
            if name != PORT or profile == "realistic":  # its one station could not keep up at 56 kWh/km
                seeds = range(1, 1 + (options.port_seeds if name == PORT else options.seeds))
                shifts.append(play_shift(name, profile, seeds, options.workers))
        if shifts:
            lines = [line for shift in shifts for line in verdicts(shift, profile)]
            print(f"### {TITLES[profile]}", summary(shifts), details(shifts), "\n".join(lines), sep="\n\n")
            print(flush=True)


if __name__ == "__main__":
    main()
