"""Every operator is in its table, and is sound on its own."""

import pkgutil
from dataclasses import replace

import pytest

from benchmarks.common import confirmed_cost, load
from solver.alns import destroy, local_search, repair
from solver.alns.destroy.random_removal import random_removal
from solver.alns.driver.algorithms import ALNS
from solver.alns.driver.budget import Budget
from solver.alns.driver.run import run
from solver.alns.operators import MOVES, REPAIRS, DestroyOperator, LocalSearchOperator, RepairOperator

HELPERS = {"selection", "positions", "recharge_stops", "arc_priority"}


@pytest.mark.parametrize(
    ("folder", "kind"),
    [(destroy, DestroyOperator), (local_search, LocalSearchOperator), (repair, RepairOperator)],
)
def test_each_folder_holds_the_operators_of_its_kind(folder, kind):
    files = {module.name for module in pkgutil.iter_modules(folder.__path__)} - HELPERS
    listed = {each.kernel.__module__ for each in (*MOVES, *REPAIRS) if isinstance(each, kind)}
    assert listed == {f"{folder.__name__}.{name}" for name in files}


def test_no_two_operators_have_one_name():
    names = [operator.name for operator in (*MOVES, *REPAIRS)]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("operator", [*MOVES, *REPAIRS], ids=lambda operator: operator.name)
def test_an_operator_alone_improves_a_plan_and_prices_it_rightly(operator):
    bundled = load("L8").problem
    overloaded = replace(bundled, vehicles=bundled.vehicles[:6])  # late routes leave every operator a gain
    only = {"moves": {operator.kernel: 1.0}}
    if operator in REPAIRS:  # without local search, which would improve the plan by itself
        only = {"moves": {random_removal: 1.0}, "repairs": {operator.kernel: 1.0}}
    algorithm = replace(ALNS, assignment_seed=False, **only)

    plan = run(overloaded, algorithm, Budget(None, 400), seed=0, threads=1, start=None)

    assert len(plan.statistics.progress) > 1, "the operator never improved the plan"
    (_, first), *_, (_, last) = plan.statistics.progress
    assert operator.name in plan.statistics.operator_weights
    assert confirmed_cost(overloaded, plan) == pytest.approx(last)
    assert last < first
