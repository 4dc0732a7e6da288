"""The rules with a mixed fleet, charging stations and a limit."""

from dataclasses import replace

import pytest
from pytest import approx

from adapters.files.instances import Scenario, read_scenario
from adapters.simulator.call_generator import generate_call
from adapters.simulator.energy_generator import with_energy
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import CALL_RULES, WINDOW_RULES, simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.shifts import SHIFTS
from tests.support.builders import locations_with, problem, site, task, vehicle


def play(policy, vehicles, on, conditions=None, last=3000):
    tasks = [task("T1", earliest=600), task("T2", earliest=last)]
    scenario = Scenario("test", problem(vehicles, tasks, on), {"T1": 0.0, "T2": 0.0})
    return simulate(scenario, policy, conditions or ShiftConditions(), look_ahead_s=150)


def spans(score, activity):
    return {name: [s for s in row if s.activity == activity] for name, row in score.timeline.items()}


@pytest.mark.parametrize("mode", ["charge", "swap"])
@pytest.mark.parametrize("policy", [*WINDOW_RULES, *CALL_RULES])
def test_every_rule_keeps_the_load_limits_and_the_sites_limit(policy, mode):
    spec = ShiftSpec(cranes=2, hours=0.6, blocks=6, profile="paper", mode=mode, ordered=True, seed=3)
    spec = replace(spec, heavy=0.2, charging_stations=2, limit_kw=400)
    scenario = with_energy(generate_call(spec, 20) if policy in CALL_RULES else generate_shift(spec), spec)
    low = tuple(replace(each, soc=0.3) for each in scenario.problem.vehicles)
    scenario = replace(scenario, problem=replace(scenario.problem, vehicles=low))
    rule = CALL_RULES.get(policy, [None])[0]
    score = simulate(scenario, policy, ShiftConditions(noise=0.15, curtail=0.5), look_ahead_s=150, rule=rule)
    assert (score.problems(), score.done) == ([], score.tasks)
    assert 200 <= score.peak_kw <= 400
    assert bool(score.swaps) == (mode == "swap")


def test_threshold_charges_from_under_sixty_to_eighty_per_cent_as_the_limit_allows():
    fleet = [vehicle("A", "B1", 0.59), vehicle("B", "B2", 0.59), vehicle("C", "B1", 0.7)]
    charges = spans(play("threshold", fleet, site(mode="charge", site_limit_kw=40), last=5000), "charge")
    assert [(s.start, s.end, s.soc) for s in charges["A"]] == [approx((0, 2100, 0.8))]
    assert (charges["B"][0].start, charges["C"]) == (approx(2100, abs=5), [])


def test_the_fullest_vehicle_stops_when_the_limit_is_lowered():
    fleet = [vehicle("A", "B1", 0.5), vehicle("B", "B2", 0.7), vehicle("C", "QC1")]
    score = play("nearest", fleet, site(site_limit_kw=72), ShiftConditions(curtail=0.5))
    charges = spans(score, "charge")
    assert (score.peak_kw, score.over_limit_s, len(charges["B"])) == (72, 0, 2)
    assert charges["A"][0].end > charges["B"][1].start


def test_a_top_up_gives_way_to_a_low_vehicle():
    fleet = [vehicle("A", "B1", 0.8), vehicle("LOW", "QC2", 0.3, ready=100)]
    score = play("nearest", fleet, site(mode="charge", site_limit_kw=36))
    assert (spans(score, "charge")["LOW"][0].start, score.over_limit_s) == (200, 0)


def test_a_swap_waits_until_there_is_power_for_its_old_battery():
    on = site(locations_with("SW1", batteries=2, recharge_s=1000), mode="swap", site_limit_kw=36)
    score = play("nearest", [vehicle(name, "SW1", 0.3) for name in "AB"], on)
    assert (spans(score, "swap")["B"][0].start, score.over_limit_s) == (approx(1300, abs=5), 0)


def test_threshold_comes_close_to_the_reference_figures():
    day = read_scenario(SHIFTS / "day-charge.json")
    score = simulate(day, "threshold", ShiftConditions(1, 0.15), look_ahead_s=150)
    assert (score.bill, score.least_bill) == approx((2897, 1410), rel=0.04)
    assert (score.problems(), score.peak_kw) == ([], 600)
