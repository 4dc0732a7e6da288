"""Mending a plan in 100 ms against solving afresh in 5 s, on P1000.

The standing plan comes from a 5 s search of the problem before the change: with one task fewer, or one
vehicle more. The seed picks that task or vehicle. Times are those of the whole call to `solve`, and the
solution checker confirms both plans. The last two rows have another instance variant of P1000 for each seed.
"""

import argparse
import random
import time
from dataclasses import replace
from statistics import fmean

from benchmarks.common import confirmed_cost, gap, load, table, verdict
from benchmarks.instance_variants import instance_variant
from solver import Problem, solve
from solver.warmup import compile_kernels


def without(problem: Problem, field: str, seed: int) -> Problem:
    items = list(getattr(problem, field))
    items.pop(random.Random(seed).randrange(len(items)))
    return replace(problem, **{field: tuple(items)})


def mend(before: Problem, after: Problem, seed: int, cold_s: float) -> tuple[float, float, float, float]:
    standing = solve(before, seconds=cold_s, seed=seed)
    began = time.perf_counter()
    warm = solve(after, seconds=0.1, seed=seed, start=standing.routes)
    milliseconds = 1000 * (time.perf_counter() - began)
    cold = solve(after, seconds=cold_s, seed=seed)
    cold_cost, warm_cost = confirmed_cost(after, cold), confirmed_cost(after, warm)
    return cold_cost, warm_cost, gap(warm_cost, cold_cost), milliseconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cold-seconds", type=float, default=5.0)
    args = parser.parse_args()
    compile_kernels()
    port, seeds, changes = load("P1000").problem, range(args.seeds), {}
    for label, ports in (
        ("", [port for _ in seeds]),
        (", variants", [instance_variant(port, 1 + s) for s in seeds]),
    ):
        changes["one new task" + label] = [
            mend(without(p, "tasks", s), p, s, args.cold_seconds) for s, p in enumerate(ports)
        ]
        changes["one lost vehicle" + label] = [
            mend(p, without(p, "vehicles", s), s, args.cold_seconds) for s, p in enumerate(ports)
        ]
    rows, met = [], True
    for change, runs in changes.items():
        cold, warm, gaps, milliseconds = zip(*runs, strict=True)
        times = fmean(milliseconds), max(milliseconds)
        rows.append((change, fmean(cold), fmean(warm), fmean(gaps), max(gaps), *times))
        met = met and fmean(gaps) <= 1 and fmean(milliseconds) <= 100
    print(
        table(("change", "cold", "warm", "mean gap %", "worst gap %", "mean ms", "worst ms"), rows),
        end="\n\n",
    )
    print(verdict("within 1% of the cold solve in 100 ms, on average", met))


if __name__ == "__main__":
    main()
