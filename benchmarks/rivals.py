"""The search for 0.2 s against OR-Tools routing and PyVRP for 20 s, on instances with no battery limit.

F100, F300 and F1000 have that many tasks. No vehicle in them ever needs to recharge, because the rivals'
models have no batteries. So this says nothing about how well swaps and charges are planned.

Each solver has one thread, the runs are made one at a time, and the solution checker prices every plan. Both
rivals start from the same greedy plan. Neither that plan nor the building of a model is on their clocks.
OR-Tools has the true cost. PyVRP has hard windows and cannot trade delay for distance. So it runs twice for
each seed, with the windows as they are and with 20 s of grace, and the better plan counts. If both cost
more than the starting plan, that one counts. The models are in rival_models.py.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from benchmarks.common import Instance, load, names, references, table, verdict, within_budget
from benchmarks.rival_models import by_ortools, by_pyvrp, starting_plan
from solver import evaluate, solve

OUR_SECONDS = 0.2
GRACES_S = (0, 20)


def rival_cost(instance: Instance, rival, *arguments: float) -> float:
    # A fresh process: OR-Tools brings its own HiGHS, which clashes with the one in highspy.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        routes = process.submit(rival, instance.problem, *arguments).result()
    return instance.confirmed_cost(evaluate(instance.problem, routes))


def mean_and_best(costs: list[float]) -> str:
    return f"{fmean(costs):,.1f} ({min(costs):,.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=names("F"))
    parser.add_argument("--rival-seconds", type=float, default=20, help="for each run of a rival")
    parser.add_argument("--seeds", type=int, default=3, help="for each solver")
    options = parser.parse_args()
    rows, met, theirs, seeds = [], True, options.rival_seconds, range(options.seeds)
    for instance in map(load, options.instances):
        problem = instance.problem
        plans = [solve(problem, seconds=OUR_SECONDS, seed=seed) for seed in seeds]
        ours = list(map(instance.confirmed_cost, plans))
        starts = [instance.confirmed_cost(evaluate(problem, starting_plan(problem, seed))) for seed in seeds]
        ortools = [rival_cost(instance, by_ortools, seed, theirs) for seed in seeds]
        pyvrp = [
            min(start, *(rival_cost(instance, by_pyvrp, seed, theirs, grace_s) for grace_s in GRACES_S))
            for seed, start in zip(seeds, starts, strict=True)
        ]
        took = fmean(plan.statistics.seconds for plan in plans)
        met &= fmean(ours) <= min(fmean(ortools), fmean(pyvrp)) + 1e-6 and within_budget(took, OUR_SECONDS)
        reference = f"{references()[instance.name].avoidable:,.1f}"
        rivals = map(mean_and_best, (starts, ortools, pyvrp))
        rows.append([instance.name, reference, mean_and_best(ours), took, *rivals])
    header = ["instance", "reference", f"alns, {OUR_SECONDS} s", "seconds taken", "rivals' starting plan"]
    print(f"Avoidable cost: the mean of {len(seeds)} seeds, and the best in brackets.")
    print("These instances have no battery limit.\n")
    print(table(header + [f"{name}, {theirs:g} s" for name in ("OR-Tools", "PyVRP")], rows))
    print("\n" + verdict(f"in {OUR_SECONDS} s, no dearer than either rival in {theirs:g} s", met))


if __name__ == "__main__":
    main()
