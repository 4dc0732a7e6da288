"""The counterparts of Tables 5, 6 and 7 of Xiao, Huang, Hu and Gu (2024), beside the published figures.

The paper's instances are not public. Ours have its sizes and constants, so only the percentages compare.
Costs are totals, as in the paper. Every run gets `--seconds`; `paper` and `lns` end sooner if their published
stopping rule says so. One thread, and the solution checker confirms every plan.
"""

import argparse
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean, variance

from benchmarks.common import Instance, gap, load, names, table
from solver import Plan, solve

PUBLISHED_SWAPS = {"L1": (1, 2), "L3": (2, 4), "L5": (4, 6), "L7": (6, 11)}  # hybrid, swap only
FEEDING = {
    "swap only": {"mode": "swap"},
    "hybrid": {},
    "hybrid, charge_before_leaving": {"charge_before_leaving": True},
}


@dataclass(frozen=True)
class Effort:
    seeds: int
    seconds: float


@dataclass(frozen=True)
class Runs:
    plans: list[Plan]

    @property
    def best(self) -> float:
        return min(plan.cost.total for plan in self.plans)

    @property
    def mean(self) -> float:
        return fmean(plan.cost.total for plan in self.plans)

    @property
    def swaps(self) -> float:
        return fmean(plan.cost.swaps for plan in self.plans)

    def cells(self) -> list[float]:
        seconds = fmean(plan.statistics.seconds for plan in self.plans)
        return [self.best, self.mean, variance(plan.cost.total for plan in self.plans), seconds]


def columns(algorithm: str) -> list[str]:
    return [f"{algorithm} best", "mean", "variance", "s"]


def fed(instance: Instance, feeding: str) -> Instance:
    site, changes = instance.problem.site, FEEDING[feeding]
    problem = replace(instance.problem, site=replace(site, energy=replace(site.energy, **changes)))
    return Instance(
        instance.name, problem, instance.document | {"energy": instance.document["energy"] | changes}
    )


@cache
def runs(name: str, algorithm: str, feeding: str, effort: Effort) -> Runs:
    instance = fed(load(name), feeding)
    plans = [
        solve(instance.problem, algorithm=algorithm, seconds=effort.seconds, seed=s)
        for s in range(effort.seeds)
    ]
    for plan in plans:
        instance.confirmed_cost(plan)
    return Runs(plans)


def summary(caption: str, pairs: list[tuple[Runs, Runs]]) -> list[object]:
    """The mean over the instances of how far the first runs lie above the second, by best and by mean."""
    by_best = fmean(gap(ours.best, base.best) for ours, base in pairs)
    return [caption, by_best, fmean(gap(ours.mean, base.mean) for ours, base in pairs)]


def table_5(effort: Effort) -> list[str]:
    rows, pairs = [], {"paper": [], "alns": []}
    for instance in map(load, names("S")):
        exact = solve(instance.problem, algorithm="exact")
        if abs(instance.confirmed_cost(exact) - exact.lower_bound) > 1e-3:
            raise SystemExit(f"{instance.name}: no optimum was proven to compare with")
        for algorithm, compared in pairs.items():
            compared.append((runs(instance.name, algorithm, "hybrid", effort), Runs([exact])))
        paper, alns = (compared[-1][0].cells() for compared in pairs.values())
        rows.append([instance.name, exact.cost.total, exact.statistics.seconds, *paper, *alns])
    means = [["published ALNS", 0.45, 1.68], *(summary(*item) for item in pairs.items())]
    return [
        "## Table 5: small instances against the optimum",
        table(["instance", "optimum", "s", *columns("paper"), *columns("alns")], rows),
        table(["above the optimum", "best %", "mean %"], means),
    ]


def table_6(effort: Effort) -> list[str]:
    algorithms = ("lns", "paper", "alns")
    found = {a: [runs(name, a, "hybrid", effort) for name in names("L")] for a in algorithms}
    rows = [
        [name, *(cell for algorithm in algorithms for cell in found[algorithm][k].cells())]
        for k, name in enumerate(names("L"))
    ]
    means = [summary(a, list(zip(found[a], found["lns"], strict=True))) for a in ("paper", "alns")]
    return [
        "## Table 6: large instances against LNS",
        table(["instance", *(column for algorithm in algorithms for column in columns(algorithm))], rows),
        table(["against LNS", "best %", "mean %"], [["published ALNS", -2.21, -3.12], *means]),
    ]


def table_7(effort: Effort) -> list[str]:
    found = {f: [runs(name, "paper", f, effort) for name in PUBLISHED_SWAPS] for f in FEEDING}
    rows = []
    for k, (name, (hybrid, swap_only)) in enumerate(PUBLISHED_SWAPS.items()):
        published = {"hybrid": hybrid, "swap only": swap_only}
        rows += [[name, f, *found[f][k].cells(), found[f][k].swaps, published.get(f, "")] for f in FEEDING]
    base = found.pop("swap only")
    means = [["published hybrid", -43.48, -7.20]]
    for feeding, ours in found.items():
        swaps = gap(sum(each.swaps for each in ours), sum(each.swaps for each in base))
        means.append([feeding, swaps, fmean(gap(a.mean, b.mean) for a, b in zip(ours, base, strict=True))])
    return [
        "## Table 7: charging as well as swapping",
        table(["instance", "feeding", *columns("paper"), "mean swaps", "published swaps"], rows),
        table(["against swap only", "swaps %", "mean cost %"], means),
    ]


def main() -> None:
    tables = {5: table_5, 6: table_6, 7: table_7}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, nargs="+", choices=list(tables), default=list(tables))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=2)
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("a variance needs two --seeds or more")
    for number in options.tables:
        parts = tables[number](Effort(options.seeds, options.seconds))
        print(*parts, sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
