"""Simulates a shift in this process, under the dispatcher or under a baseline rule."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from adapters.files.instances import Scenario
from adapters.schema.errors import InputError
from adapters.simulator.baselines import rules
from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import Simulation, Watch
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.disturbances import draw_disturbances
from dispatcher.settings import DispatchSettings

DISPATCHER = "alns"
BASELINE = "nearest"
RULES: dict[str, rules.Pairing] = {
    "nearest": rules.nearest,
    "matching": rules.matching,
    "opentcs": rules.opentcs,
}
MAX_DAYS = 31
FIRST_LOOK_AHEAD_S = 150.0
LOOK_AHEAD_STEP_S = 30.0
LONGEST_LOOK_AHEAD_S = 900.0
MAX_MISSES = 2  # runs in a row with no gain, after which the look-ahead search gives up a direction


def check_playable(scenario: Scenario, path: Path, *, needs_tasks: bool = True) -> None:
    """Raises InputError if a scenario has no vehicles, lacks tasks that it needs, or is too long."""
    if not scenario.problem.vehicles:
        raise InputError(f"{path}: vehicles: there are none, so nothing would move")
    if needs_tasks and not scenario.problem.tasks:
        raise InputError(f"{path}: tasks: there are none; name a work list with --tasks")
    last = max(scenario.problem.tasks, key=lambda task: task.earliest, default=None)
    if last and (days := (last.earliest - scenario.start) / 86_400) > MAX_DAYS:
        raise InputError(
            f"task {last.id}: it is {days:,.0f} days into the shift, and the limit is {MAX_DAYS}"
        )


def new_simulation(scenario: Scenario, conditions: ShiftConditions) -> Simulation:
    """Draws a scenario's disturbances, and returns its simulation at the start of the shift."""
    return Simulation(scenario.problem, draw_disturbances(scenario, conditions), conditions)


def simulate(
    scenario: Scenario,
    policy: str,
    conditions: ShiftConditions,
    *,
    settings: DispatchSettings | None = None,
    look_ahead_s: float | None = None,
    watch: Watch | None = None,
) -> Score:
    """Simulates a shift under a policy, which is `DISPATCHER` or one of `RULES`, and returns its score.

    `settings`, if given, replace the scenario's own. A rule with no `look_ahead_s` is run with several, and
    the best score is returned.
    """
    site = scenario.problem.site
    if policy == DISPATCHER:
        from adapters.simulator.in_process import (
            InProcessLink,  # a rule should not wait for the solver to load
        )

        return new_simulation(scenario, conditions).play(
            InProcessLink(site, settings or scenario.dispatch), watch
        )

    def play(seconds: float, watch: Watch | None) -> Score:
        score = new_simulation(scenario, conditions).play(
            rules.BaselineDispatcher(site, RULES[policy], seconds), watch
        )
        score.look_ahead_s = seconds
        return score

    return _at_best_look_ahead(play, watch) if look_ahead_s is None else play(look_ahead_s, watch)


class _WorseThanBest(Exception):
    """Ends a trial run that has already cost more than the best run did in all."""


def _at_best_look_ahead(play: Callable[[float, Watch | None], Score], watch: Watch | None) -> Score:
    """Searches for a rule's best look-ahead by stepping down and then up, and returns the best score."""
    best = play(FIRST_LOOK_AHEAD_S, watch)

    def stop_if_worse(simulation: Simulation) -> None:
        if watch:
            watch(simulation)
        if simulation.score.avoidable > best.avoidable and not best.never_done:
            raise _WorseThanBest

    for step_s in (-LOOK_AHEAD_STEP_S, LOOK_AHEAD_STEP_S):
        seconds, misses = FIRST_LOOK_AHEAD_S + step_s, 0
        while 0 < seconds <= LONGEST_LOOK_AHEAD_S and misses < MAX_MISSES:
            misses += 1
            with suppress(_WorseThanBest):
                score = play(seconds, stop_if_worse)
                if (len(score.never_done), score.avoidable) < (len(best.never_done), best.avoidable):
                    best, misses = score, 0
            seconds += step_s
    return best
