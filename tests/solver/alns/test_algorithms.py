"""Every configuration that the ablation measures gives a whole plan, on a fleet larger than the focus."""

import pytest

from benchmarks.ablation import variants
from benchmarks.common import load
from solver.alns.driver.budget import Budget
from solver.alns.driver.run import run


@pytest.mark.parametrize(("part", "algorithm"), list(variants()))
def test_the_solution_checker_confirms_the_plan(part, algorithm):
    instance = load("P300")
    assert len(instance.problem.vehicles) > algorithm.focus
    plan = run(instance.problem, algorithm, Budget(None, 60), seed=0, threads=1, start=None)
    assert instance.confirmed_cost(plan) >= plan.lower_bound, part
