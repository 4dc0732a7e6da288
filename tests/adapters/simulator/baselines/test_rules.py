"""The rules to compare with, and whole shifts under them."""

import csv
import statistics
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from adapters.files.instances import Scenario, read_scenario
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import ASSIGNMENT, RULES, simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import as_instance
from benchmarks.solution_checker import judge
from tests.support.builders import problem, task, vehicle

SHIFTS = Path(__file__).parents[4] / "benchmarks" / "data" / "shifts"
ROUGH = ShiftConditions(
    noise=0.2, pace=1.1, handover=1.2, breakdowns=0.1, late=0.2, cancellations=0.1, jitter_s=30, outages=4
)


def carriers(policy, vehicles, tasks):
    scenario = Scenario("test", problem(vehicles, tasks), {each.id: 0.0 for each in tasks})
    timeline = simulate(scenario, policy, ShiftConditions(), look_ahead_s=1000).timeline
    return {
        span.label: name for name, spans in timeline.items() for span in spans if span.activity == "loaded"
    }


@pytest.mark.parametrize(
    ("policy", "first"), [("nearest", "NEAR"), ("matching", "FULL"), ("opentcs", "FULL")]
)
def test_each_rule_makes_its_own_choice(policy, first):
    """NEAR is a little nearer to the urgent task, and much nearer to the other."""
    fleet = [vehicle("NEAR", "QC2", 0.8), vehicle("FULL", "B1", 0.9)]
    tasks = [task("T1", "B2", "QC2", 500), task("T2", "QC2", "B2", 600)]
    assert carriers(policy, fleet, tasks)["T1"] == first


def test_opentcs_ignores_distance_unless_it_is_set_to_rank_by_it():
    fleet = [vehicle("NEAR", "QC1", 0.8), vehicle("FULL", "B2", 0.9)]
    chosen = [carriers(policy, fleet, [task()])["T1"] for policy in RULES]
    assert chosen == ["NEAR", "NEAR", "FULL", "NEAR"]


def test_opentcs_by_distance_takes_the_fullest_of_the_nearest():
    fleet = [vehicle("LOWER", "QC1", 0.7), vehicle("FULLER", "QC1", 0.8), vehicle("FAR", "B2", 0.9)]
    assert carriers("opentcs-distance", fleet, [task()]) == {"T1": "FULLER"}


@pytest.mark.parametrize("name", ["berth-hybrid", "berth-ordered"])
def test_nearest_comes_close_to_the_reference_figures(name):
    with (SHIFTS / "baseline.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["name"] == name)
    shift = read_scenario(SHIFTS / f"{name}.json")
    score = simulate(shift, "nearest", ShiftConditions(), look_ahead_s=float(row["lead"]))
    assert (score.avoidable, score.swaps) == approx((float(row["avoidable"]), int(row["swaps"])), rel=0.1)


def test_a_rule_plays_at_its_best_look_ahead():
    shift = generate_shift(ShiftSpec(cranes=3, hours=0.5))
    best = simulate(shift, "nearest", ShiftConditions())
    tried = {
        s: simulate(shift, "nearest", ShiftConditions(), look_ahead_s=s).avoidable for s in range(30, 330, 30)
    }
    assert best.avoidable == tried[best.look_ahead_s] == min(tried.values())


def test_the_solution_checker_agrees_with_the_simulators_score():
    """With every task due from the start, a vehicle never stands idle, just as in a plan."""
    shift = generate_shift(ShiftSpec(cranes=2, vehicles=3, hours=1.2, profile="paper", mode="swap"))
    shift = replace(shift, announced=dict.fromkeys(shift.announced, 0.0))
    score = simulate(shift, "nearest", ShiftConditions(), look_ahead_s=10_000)
    routes = {
        name: [span.label for span in spans if span.activity in ("loaded", "swap")]
        for name, spans in score.timeline.items()
    }
    verdict = judge(as_instance(shift.problem), {"routes": routes})
    assert score.swaps == verdict["swaps"] > 0
    assert (score.empty_kwh, score.loaded_kwh) == approx((verdict["empty_kwh"], verdict["loaded_kwh"]))
    assert 0 < verdict["delay_s"] == approx(score.delay_s, rel=0.02)  # an answer takes a moment


def test_noise_has_the_stated_spread_and_leaves_the_mean_alone():
    factors = [ShiftConditions(noise=0.15).travel_factor(leg) for leg in range(4000)]
    assert (statistics.fmean(factors), statistics.stdev(factors)) == approx((1, 0.15), abs=0.01)


def test_policies_meet_the_same_luck():
    shift = generate_shift(ShiftSpec(cranes=2, hours=0.3))

    def carrying_times(policy, seed):
        timeline = simulate(shift, policy, ShiftConditions(seed, noise=0.15), look_ahead_s=120).timeline
        return {
            s.label: s.end - s.start for spans in timeline.values() for s in spans if s.activity == "loaded"
        }

    assert carrying_times("nearest", 1) == approx(carrying_times("opentcs", 1))
    assert carrying_times("nearest", 1) != approx(carrying_times("nearest", 2))


@settings(max_examples=40)
@given(
    policy=st.sampled_from([*RULES, ASSIGNMENT]),
    mode=st.sampled_from(["hybrid", "swap", "charge"]),
    lanes=st.booleans(),
    ordered=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_a_rule_gets_through_a_rough_shift(policy, mode, lanes, ordered, seed):
    recipe = ShiftSpec(
        cranes=2, hours=0.5, mode=mode, profile="paper", lanes=lanes, ordered=ordered, seed=seed
    )
    score = simulate(generate_shift(recipe), policy, replace(ROUGH, seed=seed), look_ahead_s=150)
    assert score.problems() == []
    assert score.done + score.cancelled == score.tasks
