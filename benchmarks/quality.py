"""The search against the reference costs: small instances in 1 s, large ones and ports in 5 s.

One thread, on avoidable cost, each plan confirmed by the solution checker. The last table has shorter
budgets: L1 to L4 in 1 s and F1000 in 2 s. `--save` keeps the plans that beat the references.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from benchmarks.common import gap, load, names, references, table, verdict
from solver import solve

OPTIMAL = 0.001  # per cent; the references have four decimals


def measure(runs: Sequence[tuple[str, float]], seeds: int, save: Path | None) -> dict[str, list[float]]:
    """Prints a table, and returns each instance's gaps."""
    gaps, rows = {}, []
    for name, seconds in runs:
        instance, reference = load(name), references()[name].avoidable
        plans = [solve(instance.problem, seconds=seconds, seed=seed) for seed in range(seeds)]
        costs = [instance.confirmed_cost(plan) for plan in plans]
        gaps[name] = [gap(cost, reference) for cost in costs]
        new_best = min(gaps[name]) < -OPTIMAL
        figures = (
            reference,
            plans[0].lower_bound,
            min(costs),
            fmean(costs),
            fmean(gaps[name]),
            max(gaps[name]),
        )
        rows.append((name, f"{seconds:g}", *figures, "yes" if new_best else ""))
        if save and new_best:
            routes = plans[costs.index(min(costs))].routes
            document = {"routes": {vehicle: [stop.id for stop in stops] for vehicle, stops in routes.items()}}
            (save / f"{name}-{seconds:g}s.json").write_text(json.dumps(document), encoding="utf-8")
    header = ("instance", "s", "reference", "bound", "best", "mean", "mean gap %", "worst gap %", "new best")
    print(table(header, rows), end="\n\n")
    return gaps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every time budget")
    parser.add_argument("--save", type=Path, help="an existing folder")
    args = parser.parse_args()

    small = measure([(name, args.scale) for name in names("SW")], args.seeds, args.save)
    print(verdict("the optimum in every run", max(map(max, small.values())) <= OPTIMAL), end="\n\n")

    large = measure([(name, 5 * args.scale) for name in names("LP")], args.seeds, args.save)
    mean, worst = fmean(map(fmean, large.values())), max(map(max, large.values()))
    print(f"Mean gap {mean:.2f}%, worst run {worst:.2f}%.")
    print(verdict("within 1% on average and 5% at worst", mean <= 1 and worst <= 5), end="\n\n")

    runs = [(name, args.scale) for name in names("L")[:4]] + [("F1000", 2 * args.scale)]
    quick = measure(runs, args.seeds, args.save)
    print(verdict("within 5% in every run", max(map(max, quick.values())) <= 5))


if __name__ == "__main__":
    main()
