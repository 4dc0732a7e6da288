"""Ten times a port: 10,000 tasks and 1,300 vehicles against P1000.

The large terminal is ten copies of P1000 along one quay, each with its station. Every copy's tasks are moved
by up to 20 s at random so that no two are alike, and any vehicle may go anywhere. Each size gets a budget
in the ratio of the target, 1 to 15; the target is met if the large plan ends no further above its own lower
bound than the small one. The solution checker confirms each plan. Memory is the peak of the whole process.
"""

import argparse
import random
import resource
import time
from dataclasses import replace
from statistics import fmean

from benchmarks.common import confirmed_cost, gap, load, table, verdict, within_budget
from benchmarks.instance_variants import instance_variant
from solver import Problem, Terminal, solve
from solver.warmup import compile_kernels

COPIES, TIME_RATIO, JITTER_S = 10, 15, 20


def side_by_side(port: Problem, copies: int) -> Problem:
    rng, places = random.Random(0), port.site.terminal.locations
    width = max(place.x for place in places)
    locations, vehicles, tasks = [], [], []
    for copy in range(copies):
        locations += [replace(p, id=f"{p.id}.{copy}", x=p.x + copy * width) for p in places]
        vehicles += [replace(v, id=f"{v.id}.{copy}", location=f"{v.location}.{copy}") for v in port.vehicles]
        for task in port.tasks:
            shift = rng.uniform(0, JITTER_S)
            ends = {"origin": f"{task.origin}.{copy}", "destination": f"{task.destination}.{copy}"}
            window = {"earliest": task.earliest + shift, "latest": task.latest + shift}
            tasks.append(replace(task, id=f"{task.id}.{copy}", **ends, **window))
    return Problem(replace(port.site, terminal=Terminal(tuple(locations))), tuple(vehicles), tuple(tasks))


def measure(problem: Problem, seconds: float, seeds: int) -> tuple[float, float, float, float]:
    """The mean time, cost, bound and gap. The bound is the full one, even where a run had no time for it."""
    began = time.perf_counter()
    plans = [solve(problem, seconds=seconds, seed=seed) for seed in range(seeds)]
    taken = (time.perf_counter() - began) / seeds
    cost = fmean(confirmed_cost(problem, plan) for plan in plans)
    bound = solve(problem, iterations=0).lower_bound
    return taken, cost, bound, gap(cost, bound)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.5, 2.0], help="P1000's budgets")
    parser.add_argument(
        "--sibling", type=int, default=0, help="which instance variant of P1000; 0 is P1000 itself"
    )
    args = parser.parse_args()
    compile_kernels()
    port = instance_variant(load("P1000").problem, args.sibling)
    large, rows, met = side_by_side(port, COPIES), [], True
    for seconds in args.seconds:
        one, ten = measure(port, seconds, args.seeds), measure(large, TIME_RATIO * seconds, args.seeds)
        rows += [(len(port.tasks), *one), (len(large.tasks), *ten)]
        met = met and ten[-1] <= one[-1] and within_budget(ten[0], TIME_RATIO * seconds)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(table(("tasks", "seconds", "cost", "bound", "gap %"), rows), end="\n\n")
    print(verdict(f"the same gap in at most {TIME_RATIO} times the time", met))
    print(verdict(f"under 1 GB (peak {megabytes:.0f} MB)", megabytes < 1000))


if __name__ == "__main__":
    main()
