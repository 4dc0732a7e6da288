"""Simulates a shift in this process, under the dispatcher or under a baseline rule."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import product, starmap
from pathlib import Path

from adapters.files.instances import Scenario
from adapters.schema.errors import InputError
from adapters.simulator.baselines import call_rules, rules
from adapters.simulator.baselines.call_dispatcher import CallDispatcher
from adapters.simulator.baselines.call_rules import CallRule
from adapters.simulator.baselines.threshold import ThresholdDispatcher
from adapters.simulator.baselines.zone_controller import ZoneController
from adapters.simulator.estimated_windows import EstimatedWindowsLink, without_cycles
from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import DispatcherLink, Simulation, Watch
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.cycles import nominal_times
from adapters.simulator.world.disturbances import draw_disturbances
from adapters.simulator.world.grid import has_prices_or_limit
from dispatcher.settings import DispatchSettings
from solver.model.problem import is_paced
from solver.model.site import Traffic

DISPATCHER = "alns"
BASELINE = "nearest"
THRESHOLD = "threshold"  # the baseline where there are prices or a limit
CALL_BASELINE = "inventory"
ZONES = "zones"  # the only rule that releases routes
RULES: dict[str, rules.Pairing] = {
    "nearest": rules.nearest,
    "matching": rules.matching,
    "opentcs": rules.opentcs,
}
WINDOW_RULES = (*RULES, THRESHOLD)
# Each rule for calls, at every setting that the search for its best tries.
CALL_RULES: dict[str, tuple[CallRule, ...]] = {
    "gangs": (call_rules.Gangs(),),
    "weighted": tuple(starmap(call_rules.Weighted, product((2, 3, 4), (1.3, 1.8), (100, 200)))),
    "inventory": tuple(starmap(call_rules.Inventory, product((2, 3, 4), (1.6, 2.0), (60, 120)))),
}
ZONE_SETTINGS: tuple[CallRule, ...] = tuple(
    starmap(call_rules.Weighted, product((3, 4), (1.6, 2.0), (100, 200)))
)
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
    times = nominal_times(scenario)
    last = max(times, key=times.__getitem__, default=None)
    if last and (days := (times[last] - scenario.start) / 86_400) > MAX_DAYS:
        raise InputError(f"task {last}: it is {days:,.0f} days into the shift, and the limit is {MAX_DAYS}")


def is_call(scenario: Scenario) -> bool:
    """Whether the cranes pace any of a scenario's tasks."""
    return any(map(is_paced, scenario.problem.tasks))


def policies_for(scenario: Scenario) -> list[str]:
    """The policies that can play a scenario."""
    if not is_call(scenario):
        return [DISPATCHER, *WINDOW_RULES]
    return [DISPATCHER, *CALL_RULES, *([ZONES] if scenario.problem.site.traffic.enabled else [])]


def usual_policies(scenario: Scenario) -> list[str]:
    """The policies that are compared if none are named."""
    return [name for name in policies_for(scenario) if name != THRESHOLD or name == baseline_for(scenario)]


def baseline_for(scenario: Scenario) -> str:
    """The rule that other policies are set beside."""
    if ZONES in policies_for(scenario):
        return ZONES
    if is_call(scenario):
        return CALL_BASELINE
    return THRESHOLD if has_prices_or_limit(scenario.problem.site, scenario.prices) else BASELINE


def check_policy(scenario: Scenario, policy: str, option: str = "--policy") -> None:
    """Raises InputError if a rule is not made for a scenario's kind of tasks."""
    if policy not in (usable := policies_for(scenario)):
        if not is_call(scenario):
            cause = "is for calls, and no task here has a queue and no `latest`"
        elif policy == ZONES:
            cause = "needs `traffic.enabled`"
        else:
            cause = "needs a `latest` for each task in a queue, and this is a call"
        raise InputError(f"{option}: {policy} {cause}; use one of {', '.join(usable)}")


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
    rule: CallRule | None = None,
    estimated_once: bool = False,
    watch: Watch | None = None,
) -> Score:
    """Simulates a shift under one of `policies_for` it, and returns its score.

    `settings`, if given, replace the scenario's own. One of `WINDOW_RULES` with no `look_ahead_s`, or a rule
    for calls with no `rule` to fix its settings, is run with several, and the best score is returned. With
    `estimated_once`, the dispatcher is told no cycles, and paced tasks reach it with windows. Every rule but
    `ZONES` plays with traffic control off.
    """
    check_policy(scenario, policy)
    site = scenario.problem.site
    if policy == DISPATCHER:
        from adapters.simulator.in_process import (
            InProcessLink,  # a rule should not wait for the solver to load
        )

        told = without_cycles(site) if estimated_once else site
        link: DispatcherLink = InProcessLink(told, settings or scenario.dispatch)
        if estimated_once:
            link = EstimatedWindowsLink(link, scenario)
        return new_simulation(scenario, conditions).play(link, watch)
    if site.traffic.enabled and policy != ZONES:
        ghosts = replace(scenario, problem=replace(scenario.problem, site=replace(site, traffic=Traffic())))
        score = simulate(ghosts, policy, conditions, look_ahead_s=look_ahead_s, rule=rule, watch=watch)
        return replace(score, traffic="ghosts")
    if policy not in WINDOW_RULES:
        tried = [rule] if rule else ZONE_SETTINGS if policy == ZONES else CALL_RULES[policy]
        scores = (_play_call_rule(scenario, each, conditions, watch) for each in tried)
        return min(scores, key=lambda score: (len(score.never_done), score.crane_waiting, score.avoidable))

    def play(seconds: float, watch: Watch | None) -> Score:
        simulation = new_simulation(scenario, conditions)
        order = simulation.world.cranes.order
        dispatcher = (
            ThresholdDispatcher(site, order, seconds)
            if policy == THRESHOLD
            else rules.BaselineDispatcher(site, order, RULES[policy], seconds)
        )
        score = simulation.play(dispatcher, watch)
        score.look_ahead_s = seconds
        return score

    return _at_best_look_ahead(play, watch) if look_ahead_s is None else play(look_ahead_s, watch)


def _play_call_rule(
    scenario: Scenario, rule: CallRule, conditions: ShiftConditions, watch: Watch | None
) -> Score:
    simulation = new_simulation(scenario, conditions)
    order = simulation.world.cranes.order
    site = scenario.problem.site
    dispatcher = ZoneController if site.traffic.enabled else CallDispatcher
    score = simulation.play(dispatcher(site, order, rule, FIRST_LOOK_AHEAD_S), watch)
    score.rule_settings = asdict(rule)
    return score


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
