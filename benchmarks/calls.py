"""Calls in closed loop: the dispatcher against the best rule at its best settings, in simulation.

Each call is played in process with 15% travel noise, over the same seeds for every policy. The dispatcher has
its default settings. Each rule's best settings are those with the least mean crane waiting; `--search` finds
them again. The published figures in data/calls/baseline.csv are from another simulator, and one seed.
"""

import argparse
import csv
import time
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path
from statistics import fmean

from adapters.files.instances import Scenario, read_scenario
from adapters.simulator.baselines.call_rules import CallRule, Gangs, Inventory, Weighted
from adapters.simulator.comparison import Variant, play_all
from adapters.simulator.in_process import InProcessLink
from adapters.simulator.policies import CALL_RULES, DISPATCHER, new_simulation
from adapters.simulator.scoring.score import Score
from benchmarks.common import table, verdict
from benchmarks.shifts import NOISE, mean
from dispatcher.horizon import planning
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.state.events import Planned
from solver.warmup import compile_kernels

CALLS = Path(__file__).parent / "data" / "calls"
LESS_WAITING = {"call-tight": 0.3, "call-even": 0.2, "call-ample": 0.0, "call-port": 0.2}
TIMED_CALL = "call-port"
ESTIMATED_ONCE_CALL = "call-tight"
ESTIMATED_ONCE_MOVES_PER_HOUR = 35
# The best found with five seeds. On call-port, only part of each grid has been tried.
BEST_SETTINGS: dict[str, tuple[CallRule, ...]] = {
    "call-tight": (Gangs(), Weighted(2, 1.3, 100), Inventory(2, 1.6, 120)),
    "call-even": (Gangs(), Weighted(2, 1.8, 100), Inventory(2, 1.6, 120)),
    "call-ample": (Gangs(), Weighted(4, 1.3, 200), Inventory(4, 1.6, 120)),
    "call-port": (Gangs(), Weighted(2, 1.8, 100), Inventory(3, 2, 120)),
}
HEADER = ["call", "policy", "moves an hour", "ceiling", "crane waiting, %", "empty, kWh", "swaps", "problems"]


def play(
    scenario: Scenario,
    policy: str,
    options: argparse.Namespace,
    rule: CallRule | None = None,
    estimated_once: bool = False,
) -> list[Score]:
    problem, seeds = scenario.problem, range(1, options.seeds + 1)
    variant = Variant(policy, problem.site.energy.mode, len(problem.vehicles), rule, estimated_once)
    return play_all(scenario, [variant], NOISE, seeds, options.workers, lambda: None)[variant]


def print_row(name: str, policy: str, runs: Sequence[Score]) -> None:
    """At once, since each can take minutes."""
    rates = [mean(runs, "crane_moves_per_hour"), mean(runs, "ceiling"), 100 * mean(runs, "crane_waiting")]
    rest = [round(mean(runs, "empty_kwh")), mean(runs, "swaps"), sum(len(run.problems()) for run in runs)]
    print(table(HEADER, [[name, policy, *rates, *rest]]).splitlines()[-1], flush=True)


def print_published(name: str) -> None:
    with (CALLS / "baseline.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == name]
    best = max(rows, key=lambda row: float(row["moves_per_hour"]))
    rate, ceiling = float(best["moves_per_hour"]), float(best["ceiling"])
    label = f"baseline.csv: {best['rule']} {best['settings']}"
    row = [name, label, rate, ceiling, 100 * (1 - rate / ceiling), best["empty_kwh"], best["swaps"], ""]
    print(table(HEADER, [row]).splitlines()[-1], flush=True)


def rank(runs: Sequence[Score]) -> tuple[bool, float]:
    return any(run.problems() for run in runs), mean(runs, "crane_waiting")


def play_rules(name: str, scenario: Scenario, options: argparse.Namespace) -> list[Score]:
    """Prints a row for each rule at its best settings, and returns the runs of the best rule."""
    best = []
    for (policy, grid), known in zip(CALL_RULES.items(), BEST_SETTINGS[name], strict=True):
        tried = {
            rule: play(scenario, policy, options, rule) for rule in (grid if options.search else [known])
        }
        rule = min(tried, key=lambda each: rank(tried[each]))
        print_row(name, " ".join([policy, *(f"{value:g}" for value in astuple(rule))]), tried[rule])
        best.append(tried[rule])
    return min(best, key=rank)


def against_rule(name: str, ours: Sequence[Score], rule: Sequence[Score]) -> list[str]:
    less = 1 - mean(ours, "crane_waiting") / mean(rule, "crane_waiting")
    wanted = f"{LESS_WAITING[name]:.0%} less" if LESS_WAITING[name] else "no more"
    return [
        verdict(f"{wanted} crane waiting than the best rule ({-less:+.1%})", less >= LESS_WAITING[name]),
        verdict("no more empty driving than that rule", mean(ours, "empty_kwh") <= mean(rule, "empty_kwh")),
    ]


class TimedPlans(InProcessLink):
    """Plays a call as usual, and makes every tenth plan once more under the daemon's budget in seconds."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario.problem.site, scenario.dispatch)
        self.seconds: list[float] = []
        self._budget_s, self._plans = scenario.dispatch.search_s, 0

    def plan(self, request: PlanRequest) -> Planned:
        self._plans += 1
        if self._plans % 10 == 0:
            began = time.perf_counter()
            planning.plan(replace(request, seconds=self._budget_s, iterations=None))
            self.seconds.append(time.perf_counter() - began)
        return super().plan(request)


def planning_time(scenario: Scenario) -> str:
    compile_kernels()
    link = TimedPlans(scenario)
    new_simulation(scenario, NOISE).play(link)
    budget_s, mean_s, longest_s = scenario.dispatch.search_s, fmean(link.seconds), max(link.seconds)
    times = f"{len(link.seconds)} plans: mean {mean_s:.3f} s, longest {longest_s:.3f} s"
    return verdict(f"planned within {budget_s} s ({times})", longest_s <= budget_s)


def report(name: str, options: argparse.Namespace) -> None:
    scenario = read_scenario(CALLS / f"{name}.json")
    print(table(HEADER, []))
    print_published(name)
    rule = play_rules(name, scenario, options) if "rules" in options.only else []
    ours, verdicts = [], []
    if "dispatcher" in options.only:
        ours = play(scenario, DISPATCHER, options)
        print_row(name, DISPATCHER, ours)
        verdicts += against_rule(name, ours, rule) if rule else []
    if "estimated" in options.only and name == ESTIMATED_ONCE_CALL:
        runs = play(scenario, DISPATCHER, options, estimated_once=True)
        print_row(name, f"{DISPATCHER}, windows estimated once", runs)
        target = f"{ESTIMATED_ONCE_MOVES_PER_HOUR} moves an hour with windows estimated once and no cycle_s"
        verdicts.append(verdict(target, mean(runs, "crane_moves_per_hour") >= ESTIMATED_ONCE_MOVES_PER_HOUR))
        ours = ours + runs
    if "timing" in options.only and name == TIMED_CALL:
        verdicts.append(planning_time(scenario))
    if ours:
        sound = not any(run.problems() for run in ours)
        verdicts.append(verdict("every task done once and no battery flat", sound))
    print(*verdicts, "", sep="\n", flush=True)


def main() -> None:
    parts = ["rules", "dispatcher", "estimated", "timing"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("calls", nargs="*", default=list(LESS_WAITING))
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--search", action="store_true", help="try every setting of each rule")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    for name in set(options.calls) - LESS_WAITING.keys():
        parser.error(f"{name} should be one of {', '.join(LESS_WAITING)}")
    for name in options.calls:
        report(name, options)


if __name__ == "__main__":
    main()
