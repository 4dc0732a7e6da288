"""A plan reports its lower bound as it was computed, so a wrong one shows."""

import pytest
from hypothesis import given, settings

from solver import solve
from solver.alns.assignment.relaxation import Assignment
from solver.exact import exact_solver
from tests.support.builders import problem, problems, task

ONE_EMPTY_LEG = problem(tasks=[task(origin="B1", earliest=200)])  # it costs 1


@settings(max_examples=150)
@given(problems(10, 4, ("hybrid", "swap", "charge"), extended=True))
def test_the_bound_is_never_above_the_cost(case):
    plan = solve(case, iterations=200)
    assert plan.lower_bound <= plan.cost.avoidable


@pytest.mark.parametrize(("error", "reported"), [(1e-9, 1.0), (0.01, 1.01)])
def test_only_a_rounding_error_in_the_searchs_bound_is_hidden(monkeypatch, error, reported):
    original = Assignment.__init__

    def too_high(assignment, *arguments):
        original(assignment, *arguments)
        assignment.bound += error

    monkeypatch.setattr(Assignment, "__init__", too_high)

    assert solve(ONE_EMPTY_LEG, iterations=10).lower_bound == pytest.approx(reported, abs=1e-12)


def test_a_wrong_bound_of_the_mip_does_not_pass_for_a_proof(monkeypatch):
    narrow = exact_solver.narrow
    monkeypatch.setattr(exact_solver, "narrow", lambda *arguments: (1.01, narrow(*arguments)[1]))

    assert solve(ONE_EMPTY_LEG, algorithm="exact").lower_bound == 1.01
