"""The search for 0.2 s against OR-Tools routing and PyVRP for 20 s, on the instances without battery limits.

One thread each, one run at a time, and the solution checker prices every plan. Ours is the mean of five
seeds; a rival runs once, and the building of its model is not on its clock. OR-Tools has the true cost. PyVRP
has hard windows and cannot trade delay for distance, so it runs twice, with the windows as they are and with
20 s of grace, and its better plan counts. The models are in rival_models.py.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from benchmarks.common import Instance, load, names, references, table, verdict, within_budget
from benchmarks.rival_models import by_ortools, by_pyvrp
from solver import evaluate, solve

OUR_SECONDS = 0.2
GRACES_S = (0, 20)


def rival_cost(instance: Instance, rival, *arguments: float) -> float:
    # A fresh process: OR-Tools brings its own HiGHS, which clashes with the one in highspy.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        routes = process.submit(rival, instance.problem, *arguments).result()
    return instance.confirmed_cost(evaluate(instance.problem, routes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=names("F"))
    parser.add_argument("--rival-seconds", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    rows, met, theirs = [], True, options.rival_seconds
    for instance in map(load, options.instances):
        plans = [solve(instance.problem, seconds=OUR_SECONDS, seed=seed) for seed in range(options.seeds)]
        ours = fmean(map(instance.confirmed_cost, plans))
        ortools = rival_cost(instance, by_ortools, theirs)
        pyvrp = min(rival_cost(instance, by_pyvrp, theirs, grace_s) for grace_s in GRACES_S)
        took = fmean(plan.statistics.seconds for plan in plans)
        met &= ours <= min(ortools, pyvrp) + 1e-6 and within_budget(took, OUR_SECONDS)
        rows.append([instance.name, references()[instance.name].avoidable, ours, took, ortools, pyvrp])
    rivals = [f"{name}, {theirs:g} s" for name in ("OR-Tools", "PyVRP")]
    print(table(["instance", "reference", f"alns, {OUR_SECONDS} s", "seconds taken", *rivals], rows))
    print("\n" + verdict(f"in {OUR_SECONDS} s, no dearer than either rival in {theirs:g} s", met))


if __name__ == "__main__":
    main()
