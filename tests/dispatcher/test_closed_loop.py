"""The core against the simulator, which keeps its own score."""

import pytest

from adapters.simulator.call_generator import generate_call
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks import energy_faults, fault_injection, misbehaviour


@pytest.mark.parametrize("seed", range(4))
def test_fault_injection_strands_no_vehicle_and_loses_no_task(seed):
    score = fault_injection.play(seed)
    assert score.problems() == []
    assert score.done > 20


@pytest.mark.parametrize("seed", range(3))
def test_fault_injection_stalls_no_call(seed):
    score = fault_injection.play(seed, call=True)
    assert score.problems() == []
    assert score.done > 20


@pytest.mark.parametrize("seed", [1000, 1001])
def test_misbehaving_equipment_loses_no_task_and_is_reported(seed):
    score = misbehaviour.play(seed)
    assert score.problems() == [] and score.unexplained == []
    assert score.alerts and score.most_in_vain <= 5


@pytest.mark.parametrize("seed", [1000, 1001])
def test_a_mixed_fleet_stays_under_a_tight_limit_and_loses_no_task(seed):
    score = energy_faults.play(seed)
    assert score.problems() == []
    assert score.done > 20 and score.peak_kw > 0


def test_a_call_goes_faster_than_under_the_inventory_rule():
    scenario = generate_call(ShiftSpec(cranes=4, vehicles=7, mode="swap"), 25)
    conditions = ShiftConditions(seed=1, noise=0.15)
    ours, rule = (simulate(scenario, policy, conditions) for policy in ("alns", "inventory"))
    assert ours.problems() == []
    assert ours.crane_waiting < rule.crane_waiting


def test_the_same_shift_and_seed_give_the_same_score():
    scenario = generate_shift(ShiftSpec(cranes=2, hours=0.3, profile="paper", ordered=True))
    first, second = (simulate(scenario, "alns", ShiftConditions(seed=1, noise=0.15)) for _ in range(2))
    assert first == second
