"""Finds the smallest fleet with which a policy makes so many moves an hour on a call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

from adapters.files.instances import Scenario
from adapters.simulator.comparison import Variant
from adapters.simulator.scoring.score import Score

MAX_VEHICLES_PER_CRANE = 10

Results = dict[Variant, list[Score]]


@dataclass(frozen=True, slots=True, kw_only=True)
class FleetAnswer:
    """The smallest fleet tried that reaches a target or, if none does, the one that comes closest."""

    policy: str
    mode: str
    target: float
    outcome: Literal["reached", "above_ceiling", "not_reached"]
    vehicles: int
    crane_moves_per_hour: float
    ceiling: float
    chargers: int | None = None
    limit_kw: float | None = None


def answers(results: Results, target: float) -> list[FleetAnswer]:
    """The answer for each group of variants that differ only in their fleet."""
    groups: dict[Variant, Results] = {}
    for variant, scores in results.items():
        groups.setdefault(replace(variant, vehicles=0, rule=None), {})[variant] = scores
    return [_answer(group, target) for group in groups.values()]


def play_to_target(
    scenario: Scenario, variants: Sequence[Variant], target: float, play: Callable[[list[Variant]], Results]
) -> Results:
    """Searches from each variant's fleet for the smallest that reaches a target. Returns all the runs."""
    cranes = sum(place.kind == "quay" for place in scenario.problem.site.terminal.locations)
    largest = min(MAX_VEHICLES_PER_CRANE * cranes, scenario.dispatch.max_vehicles)
    results: Results = {}
    for variant in variants:
        results |= _search(variant, max(largest, variant.vehicles), target, play)
    return results


def _search(first: Variant, largest: int, target: float, play: Callable[[list[Variant]], Results]) -> Results:
    """Steps away from the first fleet in doubling steps, and then bisects.

    It assumes that more vehicles never make fewer moves an hour.
    """
    results: Results = {}
    too_few, enough = 0, largest + 1
    size, step = first.vehicles, max(1, first.vehicles // 8)
    while enough - too_few > 1:
        played = play([replace(first, vehicles=size)])
        results |= played
        outcome = _answer(played, target).outcome
        if outcome == "above_ceiling":
            break
        too_few, enough = (too_few, size) if outcome == "reached" else (size, enough)
        if enough > largest:
            size = min(largest, size + step)
        else:
            size = (too_few + enough) // 2 if too_few else max(1, size - step)
        step *= 2
    return dict(sorted(results.items(), key=lambda item: item[0].vehicles))


def _answer(results: Results, target: float) -> FleetAnswer:
    """The answer from variants that differ only in their fleet. One with an unsound run reaches nothing."""
    rates = {variant: fmean(s.crane_moves_per_hour for s in scores) for variant, scores in results.items()}
    sound = [variant for variant, scores in results.items() if not any(s.problems() for s in scores)]
    enough = [variant for variant in sound if rates[variant] >= target]
    best = min(enough, key=lambda v: v.vehicles) if enough else max(sound or results, key=rates.__getitem__)
    ceiling = fmean(score.ceiling for score in results[best])
    return FleetAnswer(
        policy=best.policy,
        mode=best.mode,
        target=target,
        outcome="reached" if enough else "above_ceiling" if sound and target > ceiling else "not_reached",
        vehicles=best.vehicles,
        crane_moves_per_hour=rates[best],
        ceiling=ceiling,
        chargers=best.chargers,
        limit_kw=best.limit_kw,
    )
