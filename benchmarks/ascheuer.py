"""The search on Ascheuer's stacker-crane instances, which have one vehicle and windows that must be kept.

The folder holds them as instance files, and a reference.csv with the columns name, best and service.
`service` is a constant inside the published `best`, so gaps are taken on best - service. One thread; the
solution checker confirms each plan. A run that misses a window pays the instance's prohibitive price for it,
and is counted under "late".
"""

import argparse
import csv
from pathlib import Path
from statistics import fmean

from benchmarks.common import gap, load, table, verdict, within_budget
from solver import solve

TARGET_GAP = 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("instances", nargs="*", help="default: all")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    with (options.folder / "reference.csv").open(encoding="utf-8-sig", newline="") as file:
        published = {row["name"]: (float(row["best"]), float(row["service"])) for row in csv.DictReader(file)}
    rows, gaps, in_time = [], [], True
    for name in options.instances or published:
        instance, (best, service) = load(name, options.folder), published[name]
        plans = [solve(instance.problem, seconds=options.seconds, seed=seed) for seed in range(options.seeds)]
        costs = [instance.confirmed_cost(plan) - service for plan in plans]
        gaps.append(gap(fmean(costs), best - service))
        in_time &= within_budget(fmean(plan.statistics.seconds for plan in plans), options.seconds)
        late = sum(plan.cost.delay_s > 0 for plan in plans)
        rows.append([name, best - service, min(costs), fmean(costs), gaps[-1], late])
    print(table(["instance", "published", "best", "mean", "mean gap %", "late"], rows))
    print(f"\nMean gap: {fmean(gaps):z.2f}%.")
    met = in_time and fmean(gaps) <= TARGET_GAP
    print(verdict(f"a mean gap of at most {TARGET_GAP}% in {options.seconds:g} s", met))


if __name__ == "__main__":
    main()
