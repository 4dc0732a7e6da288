"""The lower bound that the benchmark of whole shifts prints."""

import pytest
from pytest import approx

from adapters.files.instances import Scenario
from adapters.simulator.policies import simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.shift_bound import bound_in_hindsight
from tests.support.builders import matrix_with, problem, site, task, vehicle


def test_the_bound_counts_the_empty_drives_and_the_delay_that_one_vehicle_cannot_avoid():
    """It drives 200 m to T1, which ends at B1 at 450 s. That is 90 s late for T2, and 100 m from it."""
    tasks = [task("T1", earliest=300), task("T2", earliest=300)]
    assert bound_in_hindsight(problem([vehicle(location="QC2")], tasks), 0, 0) == approx(2 + 1 + 9)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_bound_has_the_luck_of_the_run_with_the_same_seed(seed):
    given = problem(tasks=[task("T1", latest=0), task("T2", "B1", "QC1", 10)])
    shift = Scenario("test", given, {"T1": 0.0, "T2": 0.0})
    cost = simulate(shift, "nearest", ShiftConditions(seed, 0.15), look_ahead_s=150).avoidable
    assert cost - 0.1 < bound_in_hindsight(given, seed, 0.15) <= cost


def test_there_is_no_bound_where_a_detour_could_be_shorter():
    with pytest.raises(ValueError, match="Manhattan"):
        bound_in_hindsight(problem(on=site(distance_m=matrix_with({("QC1", "B2"): 900}))), 0, 0)
