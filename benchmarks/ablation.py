"""What each part of the default search is worth: the search without it, against the whole.

Each cell is the mean change in avoidable cost over a group's runs, in per cent, with its 95% interval; above
zero, the part earns its place. A run is a variant of a bundled instance, with its own seed. The variants take
turns on it, so that a change in the machine's speed meets them all.

- L: L7 and L8, where swaps bind, in 3 s.
- P: P1000 in 0.5 s.
- ten ports: ten times P1000, as in `scale`, in 3 s.
- F: F1000 in 0.2 s.
- bays: L3, L5 and L7 with one bay, no chargers, and swaps allowed from 60%, in 0.2 s.
- charge: the same three with no station and half their charge above the reserve, in 0.2 s.
- near flat: S6, S7, W3 and W4 likewise, but with a tenth of it, in 0.1 s.
- one route: four of Ascheuer's instances (as they are) in 0.5 s, less their constant, if given the folder.
"""

import argparse
import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from adapters.simulator.scoring.estimates import Estimate, estimate
from benchmarks.common import load, table
from benchmarks.instance_variants import instance_variant
from benchmarks.scale import COPIES, side_by_side
from solver import Problem, Terminal
from solver.alns.destroy.recharge_removal import recharge_removal
from solver.alns.destroy.string_removal import string_removal
from solver.alns.driver.algorithms import ALNS, PAPER, Algorithm
from solver.alns.driver.budget import Budget
from solver.alns.driver.run import run
from solver.alns.local_search.cyclic_exchange import cyclic_exchange
from solver.alns.local_search.or_opt import or_opt
from solver.alns.local_search.swap_tails import swap_tails
from solver.alns.operators import OperatorKernel
from solver.warmup import compile_kernels


def with_one_bay(problem: Problem) -> Problem:
    site = problem.site
    locations = tuple(replace(p, bays=1) if p.kind == "swap" else p for p in site.terminal.locations)
    energy = replace(site.energy, mode="swap", may_swap_below=0.6)
    return replace(problem, site=replace(site, terminal=Terminal(locations), energy=energy))


def with_chargers_only(problem: Problem, share: float) -> Problem:
    """The vehicles keep a share of their charge above the reserve."""
    energy = replace(problem.site.energy, mode="charge")
    vehicles = tuple(
        replace(v, soc=energy.reserve + share * (v.soc - energy.reserve)) for v in problem.vehicles
    )
    return replace(problem, site=replace(problem.site, energy=energy), vehicles=vehicles)


@dataclass(frozen=True)
class Case:
    problem: Problem
    seconds: float
    constant: float = 0.0  # the part of the cost that no plan can change

    def cost(self, algorithm: Algorithm, seed: int, threads: int) -> float:
        plan = run(self.problem, algorithm, Budget(self.seconds, None), seed, threads, None)
        if plan.unserved:
            raise AssertionError("a plan leaves tasks out")
        return plan.cost.avoidable - self.constant


def variants_of(count: int, *names: str) -> list[Problem]:
    problems = [load(name).problem for name in names]
    return [instance_variant(problem, number) for number in range(count) for problem in problems]


def groups(ascheuer: Path | None) -> dict[str, list[Case]]:
    found = {
        "L": [Case(problem, 3.0) for problem in variants_of(6, "L7", "L8")],
        "P": [Case(problem, 0.5) for problem in variants_of(20, "P1000")],
        "ten ports": [Case(side_by_side(problem, COPIES), 3.0) for problem in variants_of(5, "P1000")],
        "F": [Case(problem, 0.2) for problem in variants_of(20, "F1000")],
        "bays": [Case(with_one_bay(problem), 0.2) for problem in variants_of(50, "L3", "L5", "L7")],
        "charge": [
            Case(with_chargers_only(problem, 0.5), 0.2) for problem in variants_of(60, "L3", "L5", "L7")
        ],
        "near flat": [
            Case(with_chargers_only(problem, 0.1), 0.1) for problem in variants_of(30, "S6", "S7", "W3", "W4")
        ],
    }
    if ascheuer:
        with (ascheuer / "reference.csv").open(encoding="utf-8", newline="") as file:
            service = {row["name"]: float(row["service"]) for row in csv.DictReader(file)}
        names = ("rbg132.2", "rbg152.3", "rbg172a", "rbg233.2")
        found["one route"] = 6 * [Case(load(name, ascheuer).problem, 0.5, service[name]) for name in names]
    return found


def without(*moves: OperatorKernel) -> Algorithm:
    return replace(ALNS, moves={move: share for move, share in ALNS.moves.items() if move not in moves})


def variants() -> Iterator[tuple[str, Algorithm]]:
    yield "assignment seed", replace(ALNS, assignment_seed=False)
    yield "cyclic exchange", without(cyclic_exchange)
    yield "swap tails", without(swap_tails)
    yield "string removal", without(string_removal)
    yield "or-opt", without(or_opt)
    yield "recharge removal", without(recharge_removal)
    yield "early swaps", replace(ALNS, early_recharges=False)
    yield "recombination", replace(ALNS, recombination=False)
    yield (
        "fitted temperatures (the paper's, and its stopping rule)",
        replace(ALNS, cooling="published", recombination=False),
    )
    yield "small removals (the paper's size instead)", replace(ALNS, removed_share=0.3, most_removed=100)
    yield "sequential insertion", replace(ALNS, repairs=PAPER.repairs)
    yield "the paper's four removals", without(*PAPER.moves)
    yield "adaptive weights", replace(ALNS, reaction=0.0)


def changes(cases: list[Case]) -> dict[str, str]:
    """One column. Costs are compared by their ratio's logarithm, so that noise favours neither side."""
    trials = {part: (algorithm, 1) for part, algorithm in variants()}
    trials["nothing, with a second thread"] = (ALNS, 2)
    logs: dict[str, list[float]] = {part: [] for part in trials}
    for seed, case in enumerate(cases):
        whole = case.cost(ALNS, seed, 1)
        for part, (algorithm, threads) in trials.items():
            logs[part].append(math.log(case.cost(algorithm, seed, threads) / whole))
    return {part: in_per_cent(estimate(samples)) for part, samples in logs.items()}


def in_per_cent(log: Estimate) -> str:
    return f"{100 * math.expm1(log.mean):z.1f} ± {100 * math.exp(log.mean) * (log.margin or 0):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ascheuer", type=Path, help="the folder of Ascheuer's instances")
    parser.add_argument("--quick", action="store_true", help="two runs of each group")
    parser.add_argument("--groups", nargs="+", metavar="GROUP", help="default: all")
    args = parser.parse_args()
    cases, runs = groups(args.ascheuer), 2 if args.quick else None
    if unknown := set(args.groups or ()) - set(cases):
        parser.error(f"--groups: {min(unknown)} is not one of {', '.join(cases)}")
    compile_kernels()
    columns = {name: changes(cases[name][:runs]) for name in args.groups or cases}
    parts = next(iter(columns.values()))
    print(table(("without", *columns), [(p, *(column[p] for column in columns.values())) for p in parts]))


if __name__ == "__main__":
    main()
