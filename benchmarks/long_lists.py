"""`solve` on whole shifts, against the daemon, and on a list of about 20,000 tasks.

`solve` has one thread and knows the whole shift, with no noise. The daemon plays the same shift in process
with its default settings, once with 15% travel noise and once without. The long list is 140 hours of a
generated berth with 5 cranes and 15 vehicles that only swap, at the paper's energy use. `solve` runs
against the clock, so nothing else should run meanwhile; the daemon counts iterations.
"""

import argparse
from statistics import fmean

from adapters.files.instances import read_scenario
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import DISPATCHER, simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import table, verdict, within_budget
from benchmarks.shifts import NAMES, NOISE, SHIFTS
from solver import solve
from solver.solve import SEARCH_SECONDS

LONG = ShiftSpec(hours=140, mode="swap", profile="paper", seed=101)


def shifts(names: list[str], seeds: int) -> None:
    rows, verdicts = [], []
    for name in names:
        shift = read_scenario(SHIFTS / f"{name}.json")
        plans = [solve(shift.problem, seed=seed) for seed in range(seeds)]
        costs = [plan.cost.avoidable for plan in plans]
        played = [simulate(shift, DISPATCHER, ShiftConditions(1, noise)) for noise in (NOISE.noise, 0.0)]
        live = [score.avoidable for score in played]
        rows.append(
            [name, *(f"{n:,.0f}" for n in (len(shift.problem.tasks), fmean(costs), max(costs), *live))]
        )
        on_time = all(within_budget(plan.statistics.seconds, SEARCH_SECONDS) for plan in plans)
        verdicts.append(verdict(f"{name}: every plan is under the daemon", max(costs) < min(live)))
        verdicts.append(
            verdict(f"{name}: whole, and in time", on_time and not any(p.unserved for p in plans))
        )
    header = ["shift", "tasks", "`solve`, mean", "`solve`, worst", "daemon, with noise", "daemon, without"]
    print(table(header, rows), *verdicts, sep="\n", flush=True)


def long_list(budgets_s: list[float]) -> None:
    problem = generate_shift(LONG).problem
    plans = {seconds: solve(problem, seconds=seconds) for seconds in budgets_s}
    rows = [
        [f"{seconds:g}", plan.statistics.seconds]
        + [f"{n:,.0f}" for n in (plan.statistics.iterations, plan.cost.avoidable, plan.cost.delay_s)]
        for seconds, plan in plans.items()
    ]
    print(f"\n{len(problem.tasks):,} tasks:")
    print(table(["budget, s", "taken, s", "iterations", "avoidable cost", "delay, s"], rows))
    kept = (within_budget(plan.statistics.seconds, s) and not plan.unserved for s, plan in plans.items())
    print(verdict("whole, and in time", all(kept)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shifts", nargs="*", default=[*NAMES, "day-charge"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, nargs="+", default=[SEARCH_SECONDS, 30], help="long list")
    options = parser.parse_args()
    shifts(options.shifts, options.seeds)
    long_list(options.seconds)


if __name__ == "__main__":
    main()
