"""What the solver's benchmarks share: instances, reference costs, the confirmation of plans, and tables."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from adapters.files.instances import read_instance
from adapters.simulator.scoring.score import Score
from benchmarks import solution_checker
from solver.model.plan import Plan
from solver.model.problem import Problem

INSTANCES = Path(__file__).parent / "data" / "instances"
OVERRUN = 0.1  # the share of its time budget by which a search may exceed it


@dataclass(frozen=True)
class Instance:
    name: str
    problem: Problem
    document: dict[str, Any]  # the file as the solution checker reads it

    def confirmed_cost(self, plan: Plan) -> float:
        """The plan's avoidable cost. Raises unless the solution checker allows it and finds the same cost."""
        routes = {vehicle: [stop.id for stop in stops] for vehicle, stops in plan.routes.items()}
        judged = solution_checker.judge(self.document, {"routes": routes})["avoidable"]
        if not math.isclose(judged, plan.cost.avoidable, rel_tol=1e-7, abs_tol=1e-6):
            raise AssertionError(
                f"{self.name}: the plan says {plan.cost.avoidable}, the solution checker {judged}"
            )
        return judged


@dataclass(frozen=True)
class Reference:
    avoidable: float
    total: float
    optimal: bool


def load(name: str, folder: Path = INSTANCES) -> Instance:
    path = folder / f"{name}.json"
    return Instance(name, read_instance(path), json.loads(path.read_text(encoding="utf-8")))


def as_instance(given: Problem) -> dict[str, Any]:
    """The problem as the content of an instance file, which is what the solution checker reads."""
    renamed = {"origin": "from", "destination": "to"}

    def fields(record: Any, *left_out: str) -> dict[str, Any]:
        items = asdict(record).items()
        return {
            renamed.get(key, key): value for key, value in items if value is not None and key not in left_out
        }

    terminal = {"locations": [fields(place, "recharge_s") for place in given.site.terminal.locations]}
    if given.site.terminal.distance_m is not None:
        terminal["distance_m"] = [list(row) for row in given.site.terminal.distance_m]
    return {
        "terminal": terminal,
        "fleet": fields(given.site.fleet),
        "energy": fields(given.site.energy),
        "costs": fields(given.site.costs),
        "vehicles": [fields(v, "drain") for v in given.vehicles],
        "tasks": [fields(t) for t in given.tasks],
    }


def confirmed_cost(problem: Problem, plan: Plan) -> float:
    """Of a problem that is in no file."""
    return Instance("a derived instance", problem, as_instance(problem)).confirmed_cost(plan)


def names(kinds: str) -> list[str]:
    """The bundled instances whose first letter is in `kinds`, each kind from small to large."""
    return [name for kind in kinds for name in references() if name[0] == kind]


def references() -> dict[str, Reference]:
    with (INSTANCES / "reference.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["name"]: Reference(float(row["avoidable"]), float(row["total"]), row["status"] == "optimal")
            for row in csv.DictReader(file)
        }


def gap(cost: float, reference: float) -> float:
    """How far a cost lies above a reference, in per cent."""
    return 100 * (cost - reference) / reference


def within_budget(taken_s: float, budget_s: float) -> bool:
    return taken_s <= (1 + OVERRUN) * budget_s


def verdict(target: str, met: bool) -> str:
    return f"Target: {target}: {'met' if met else 'MISSED'}."


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats get two decimals."""
    lines = [header, ["---"] * len(header)]
    lines += [[f"{cell:z.2f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def play_seeds(play: Callable[[int], Score], seeds: range, workers: int) -> list[Score]:
    """Plays a shift for each seed, and prints the problems as they come."""
    scores = []
    with Pool(workers) as pool:
        for seed, score in zip(seeds, pool.imap(play, seeds), strict=True):
            scores.append(score)
            for problem in score.problems():
                print(f"seed {seed}: {problem}", flush=True)
    return scores
