"""More instances of a bundled one's kind, so that a result does not rest on one draw."""

import random
from collections import defaultdict
from dataclasses import replace

from solver import Problem, Task

JITTER_S = 20


def instance_variant(problem: Problem, number: int) -> Problem:
    """The same terminal, with each crane's moves dealt anew to its times and the vehicles placed anew.

    Number 0 is the problem itself.
    """
    if number == 0:
        return problem
    rng = random.Random(number)
    cranes = {place.id for place in problem.site.terminal.locations if place.kind == "quay"}
    by_crane: dict[str, list[Task]] = defaultdict(list)
    for task in problem.tasks:
        by_crane[task.origin if task.origin in cranes else task.destination].append(task)
    tasks = []
    for moves in by_crane.values():
        for timed, move in zip(moves, rng.sample(moves, len(moves)), strict=True):
            shift = rng.uniform(0, JITTER_S)
            tasks.append(replace(move, earliest=timed.earliest + shift, latest=timed.latest + shift))
    stands = [place.id for place in problem.site.terminal.locations if place.kind != "swap"]
    vehicles = tuple(replace(vehicle, location=rng.choice(stands)) for vehicle in problem.vehicles)
    return replace(problem, vehicles=vehicles, tasks=tuple(tasks))
