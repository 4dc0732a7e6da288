"""The rules for calls, and whole calls under them."""

import csv
import math
from dataclasses import asdict, replace
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from adapters.files.instances import Scenario, read_scenario
from adapters.simulator.baselines.call_rules import Gangs, Inventory, Weighted
from adapters.simulator.call_generator import generate_call
from adapters.simulator.generator import ShiftSpec
from adapters.simulator.policies import CALL_RULES, ZONE_SETTINGS, simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.calls import CALLS
from tests.adapters.simulator.harness import paced
from tests.support.builders import problem, task, vehicle

KINDS = {"gangs": Gangs, "weighted": Weighted, "inventory": Inventory, "ghosts": Inventory, "zones": Weighted}
ROUGH = ShiftConditions(
    noise=0.2, handover=1.2, breakdowns=0.1, late=0.2, cancellations=0.1, jitter_s=60, outages=4, pauses=0.1
)


def play(policy, vehicles, tasks, **options):
    scenario = Scenario("test", problem(vehicles, tasks), {each.id: 0.0 for each in tasks})
    return simulate(scenario, policy, ShiftConditions(cycle_noise=0), **options)


def carried(score, name):
    return [span.label for span in score.timeline[name] if span.activity == "loaded"]


def published():
    with (CALLS / "baseline.csv").open() as file:
        return [
            row | {"at": KINDS[row["rule"]](*map(float, row["settings"].split()))}
            for row in csv.DictReader(file)
        ]


@pytest.mark.parametrize("row", published()[:3], ids=lambda row: row["rule"])
def test_a_rule_comes_close_to_the_reference_figures(row):
    call = read_scenario(CALLS / f"{row['name']}.json")
    scores = [simulate(call, row["rule"], ShiftConditions(seed, 0.15), rule=row["at"]) for seed in (1, 2, 3)]
    assert fmean(s.crane_moves_per_hour for s in scores) == approx(float(row["moves_per_hour"]), abs=0.6)
    assert fmean(s.empty_kwh for s in scores) == approx(float(row["empty_kwh"]), rel=0.15)


def test_the_search_covers_the_reference_settings():
    grids = CALL_RULES | {"ghosts": CALL_RULES["inventory"], "zones": ZONE_SETTINGS}
    assert all(row["at"] in grids[row["rule"]] for row in published())


def test_a_rule_plays_at_its_best_settings_and_all_meet_the_same_cycles():
    call, conditions = generate_call(ShiftSpec(cranes=3, vehicles=7), 15), ShiftConditions(noise=0.15)
    tried = {rule: simulate(call, "weighted", conditions, rule=rule) for rule in CALL_RULES["weighted"]}
    best = simulate(call, "weighted", conditions)
    rates = [score.crane_moves_per_hour for score in tried.values()]
    assert min(rates) < best.crane_moves_per_hour == approx(max(rates))
    assert tried[Weighted(**best.rule_settings)].delay_s == best.delay_s
    assert [score.ceiling for score in tried.values()] == approx([best.ceiling] * len(tried))
    assert best.rule_settings in map(asdict, tried)


def test_a_gang_keeps_to_its_crane():
    tasks = [paced(f"{c}-{n}", c, "B1", seq=n, queue=c) for c in ("QC1", "QC2") for n in (1, 2)]
    score = play("gangs", [vehicle("A", "QC2"), vehicle("B", "QC1")], tasks)
    assert (carried(score, "A"), carried(score, "B")) == (["QC1-1", "QC1-2"], ["QC2-1", "QC2-2"])


@pytest.mark.parametrize(("soon", "first"), [(0, "FAR"), (200, "NEAR")])
def test_inventory_keeps_a_move_for_a_vehicle_that_is_soon_free(soon, first):
    tasks = [paced("T1", seq=1), paced("T2", "B1", "QC1", seq=2)]
    fleet = [vehicle("NEAR", "QC1"), vehicle("FAR", "SW1")]
    assert "T2" in carried(play("inventory", fleet, tasks, rule=Inventory(1, 1, soon)), first)


@pytest.mark.parametrize("policy", CALL_RULES)
def test_a_rule_follows_a_queue_that_starts_again_among_other_tasks(policy):
    moves = [paced(name, "B1", "QC1", seq=int(name[1])) for name in ("a1", "a2", "a3", "b1", "b2")]
    others = [task("window", "QC2", "B2", 900), task("asap", "QC2", "B2", -math.inf)]
    score = play(policy, [vehicle()], moves + others)
    assert [name for name in carried(score, "AGV1") if len(name) == 2] == [move.id for move in moves]
    assert (score.done, score.problems(), math.isfinite(score.avoidable)) == (7, [], True)


def test_a_rule_for_windows_does_not_wait_for_the_next_vessel():
    tasks = [task("later", earliest=7200, queue="Q", seq=1), task("now", earliest=100, queue="Q", seq=41)]
    score = play("nearest", [vehicle()], tasks, look_ahead_s=150)
    assert (carried(score, "AGV1"), score.delay_s) == (["now", "later"], 0)


@pytest.mark.parametrize(
    "disturbance",
    [{"late": 0.5}, {"jitter_s": 60}, {"cancellations": 0.2}, {"outages": 6}, {"pauses": 0.2}],
    ids=str,
)
def test_each_disturbance_reaches_a_call(disturbance):
    call = generate_call(ShiftSpec(cranes=2), 15)
    calm, disturbed = (simulate(call, "gangs", ShiftConditions(**each)) for each in ({}, disturbance))
    assert disturbed.crane_moves_per_hour != approx(calm.crane_moves_per_hour)


@settings(max_examples=60)
@given(
    policy=st.sampled_from(list(CALL_RULES)),
    mode=st.sampled_from(["hybrid", "swap", "charge"]),
    lanes=st.booleans(),
    vehicles=st.sampled_from([1, 3, 8]),
    seed=st.integers(0, 1000),
)
def test_a_rule_gets_through_a_rough_call(policy, mode, lanes, vehicles, seed):
    call = generate_call(ShiftSpec(cranes=3, vehicles=vehicles, mode=mode, lanes=lanes, seed=seed), 24)
    grid = CALL_RULES[policy]
    score = simulate(call, policy, replace(ROUGH, seed=seed), rule=grid[seed % len(grid)])
    assert score.problems() == []
    assert score.done + score.cancelled == score.tasks
