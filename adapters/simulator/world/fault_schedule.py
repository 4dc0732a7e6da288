"""Draws which equipment and which senders misbehave in a shift, how, and when."""

import math
import random
from collections.abc import Iterator

from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.fault_kinds import FAULT_KINDS, Fault, FaultTarget
from adapters.simulator.world.vehicle_types import charging_positions
from solver.model.problem import Problem

FAULT_S = (120.0, 900.0)  # the length of one that passes
FROM_THE_START = 0.5  # the share of the faults that are there when the shift begins
FOR_GOOD = 0.5  # and of those that never pass


def draw_faults(problem: Problem, start: float, last: float, conditions: ShiftConditions) -> list[Fault]:
    """The faults of a shift whose last task is due at `last`. Each subject has at most one."""
    if not conditions.misbehaving:
        return []
    faults = []
    for target, subjects, most in _candidates(problem):
        kinds = [kind for kind in _kinds(problem, conditions) if FAULT_KINDS[kind].target == target]
        rng = conditions.rng("faults", target)
        share = 1.0 if target == "tos" else conditions.misbehaving  # there is one TOS, and few tasks are held
        # Rounded by chance, so that a fifth of three vehicles is one in most shifts.
        count = min(most, math.floor(share * len(subjects) + rng.random())) if kinds else 0
        for subject in rng.sample(subjects, count):
            faults.append(Fault(rng.choice(kinds), subject, *_period(target, start, last, rng)))
    return faults


def _kinds(problem: Problem, conditions: ShiftConditions) -> list[str]:
    """The kinds that were asked for, but for those that the energy mode rules out."""
    ruled_out = {"swap": "towed", "charge": "cannot-swap"}.get(problem.site.energy.mode)
    return [kind for kind in FAULT_KINDS if kind in (conditions.faults or FAULT_KINDS) and kind != ruled_out]


def _candidates(problem: Problem) -> Iterator[tuple[FaultTarget, list[str], int]]:
    """Yields each target with its subjects, and how many may misbehave if a way to recharge is to remain."""
    site, places = problem.site, problem.site.terminal.locations
    vehicles = [vehicle.id for vehicle in problem.vehicles]
    chargers = [place.id for place in places if charging_positions(site, place)]
    stations = [place.id for place in places if place.kind == "swap" and site.energy.mode != "charge"]
    cranes = [place.id for place in places if place.kind == "quay"]
    yield "vehicle", vehicles, len(vehicles)
    yield "sensor", vehicles, len(vehicles)
    yield "charger", chargers, max(0, len(chargers) - 1)
    yield "station", stations, len(stations) if chargers else max(0, len(stations) - 1)
    yield "approach", stations, int(len(stations) == 1 and site.terminal.lanes is not None)
    yield "crane", cranes, len(cranes)
    yield "task", [task.id for task in problem.tasks], len(problem.tasks)
    yield "tos", [""], 1


def _period(target: FaultTarget, start: float, last: float, rng: random.Random) -> tuple[float, float]:
    if target in ("task", "tos"):
        return start, math.inf
    begin = start if rng.random() < FROM_THE_START else rng.uniform(start, last)
    # A crane or a station that is cut off for good would leave no way to finish the shift.
    for_good = target not in ("crane", "approach") and rng.random() < FOR_GOOD
    return begin, math.inf if for_good else begin + rng.uniform(*FAULT_S)
