"""How long `--algorithm exact` takes to prove the small instances.

Each instance gets a minute on one thread, the short search for a first plan included. The solution checker
confirms each plan, and a proven cost must equal the reference. `--variants N` adds N fresh draws of each
instance: the same layout and sizes, with other moves, times, starting places and charges.
"""

import argparse
import copy
import json
import random
import tempfile
import time
from pathlib import Path

from benchmarks.common import Instance, load, names, references, table, verdict
from solver import solve
from solver.warmup import compile_kernels

TOLERANCE = 1e-3
TARGET_S = 60


def variant(instance: Instance, seed: int) -> Instance:
    name = f"{instance.name}-{seed}"
    draw, document = random.Random(name), copy.deepcopy(instance.document)
    kinds = {place["id"]: place["kind"] for place in document["terminal"]["locations"]}
    alike = {place: [other for other in kinds if kinds[other] == kind] for place, kind in kinds.items()}
    last = max(task["earliest"] for task in document["tasks"])
    socs = [vehicle["soc"] for vehicle in document["vehicles"]]
    for task in document["tasks"]:
        shift = draw.randint(20, last) - task["earliest"]
        task.update({bound: task[bound] + shift for bound in ("earliest", "latest")})
        task.update({end: draw.choice(alike[task[end]]) for end in ("from", "to")})
    for vehicle in document["vehicles"]:
        vehicle["location"] = draw.choice(alike[vehicle["location"]])
        vehicle["soc"] = round(draw.uniform(min(socs), max(socs)), 2)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"{name}.json").write_text(json.dumps(document), encoding="utf-8")
        return load(name, Path(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=names("SW"))
    parser.add_argument("--seconds", type=float, default=TARGET_S)
    parser.add_argument("--variants", type=int, default=0)
    options = parser.parse_args()
    instances = [load(name) for name in options.instances]
    instances += [variant(each, seed) for seed in range(options.variants) for each in instances]
    compile_kernels()
    rows, met = [], True
    for instance in instances:
        began = time.perf_counter()
        plan = solve(instance.problem, algorithm="exact", seconds=options.seconds)
        seconds = time.perf_counter() - began
        cost, reference = instance.confirmed_cost(plan), references().get(instance.name)
        proven = abs(cost - plan.lower_bound) <= TOLERANCE
        agrees = not (reference and reference.optimal) or abs(cost - reference.avoidable) <= TOLERANCE
        met &= proven and agrees and seconds <= TARGET_S
        sizes = len(instance.problem.tasks), len(instance.problem.vehicles)
        known = reference.avoidable if reference else ""
        rows.append(
            [instance.name, *sizes, known, cost, plan.lower_bound, "yes" if proven else "no", seconds]
        )
    print(table(["instance", "tasks", "vehicles", "reference", "cost", "bound", "proven", "seconds"], rows))
    print("\n" + verdict(f"each optimum proven within {TARGET_S} s and equal to its reference", met))


if __name__ == "__main__":
    main()
