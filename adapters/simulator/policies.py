"""Simulates a shift in this process, under the dispatcher or under a baseline rule."""

from dataclasses import asdict, replace
from functools import partial
from itertools import product, starmap
from pathlib import Path

from adapters.files.instances import Scenario
from adapters.schema.errors import InputError
from adapters.simulator.baselines import call_rules, rules
from adapters.simulator.baselines.assignment import AssignmentDispatcher
from adapters.simulator.baselines.call_dispatcher import CallDispatcher
from adapters.simulator.baselines.call_rules import CallRule
from adapters.simulator.baselines.threshold import ThresholdDispatcher
from adapters.simulator.baselines.zone_controller import ZoneController
from adapters.simulator.estimated_windows import EstimatedWindowsLink, without_cycles
from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import DispatcherLink, Simulation, Watch
from adapters.simulator.tuning import at_best_look_ahead, better_of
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
ASSIGNMENT = "assignment"  # the strongest rule for time windows
OPENTCS_DISTANCE = "opentcs-distance"
CALL_BASELINE = "inventory"
ZONES = "zones"  # the only rule that releases routes
RULES: dict[str, rules.Pairing] = {
    "nearest": rules.nearest,
    "matching": rules.matching,
    "opentcs": rules.opentcs,
    OPENTCS_DISTANCE: rules.opentcs_by_distance,
}
WINDOW_RULES = (*RULES, THRESHOLD, ASSIGNMENT)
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
# A long look-ahead does not make the assignment rule send vehicles early, so its best is far longer.
ASSIGNMENT_LOOK_AHEAD_S = 900.0
ASSIGNMENT_STEP_S = 300.0
SWAP_WORTHS = (0.4, 0.6, 0.2, 0.0)  # the likeliest first, since a run ends once it is worse than the best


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
    unusual = {THRESHOLD, OPENTCS_DISTANCE} - {baseline_for(scenario)}
    return [name for name in policies_for(scenario) if name not in unusual]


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
    if policy == ASSIGNMENT:
        return _play_assignment(scenario, conditions, look_ahead_s, watch)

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

    if look_ahead_s is not None:
        return play(look_ahead_s, watch)
    return at_best_look_ahead(play(FIRST_LOOK_AHEAD_S, watch), play, LOOK_AHEAD_STEP_S, watch)


def _play_assignment(
    scenario: Scenario, conditions: ShiftConditions, look_ahead_s: float | None, watch: Watch | None
) -> Score:
    """Finds the assignment rule's best worth of a swap and then, unless it is given, its best look-ahead."""
    site = scenario.problem.site

    def play(worth: float, seconds: float, watch: Watch | None) -> Score:
        simulation = new_simulation(scenario, conditions)
        order = simulation.world.cranes.order
        score = simulation.play(AssignmentDispatcher(site, order, seconds, worth), watch)
        return replace(score, look_ahead_s=seconds, rule_settings={"swap_worth": worth})

    seconds = ASSIGNMENT_LOOK_AHEAD_S if look_ahead_s is None else look_ahead_s
    best_worth, *others = (0.0,) if site.energy.mode == "charge" else SWAP_WORTHS
    best = play(best_worth, seconds, watch)
    for worth in others:
        if (score := better_of(best, partial(play, worth, seconds), watch)) is not best:
            best, best_worth = score, worth
    if look_ahead_s is not None:
        return best
    return at_best_look_ahead(best, partial(play, best_worth), ASSIGNMENT_STEP_S, watch)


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
