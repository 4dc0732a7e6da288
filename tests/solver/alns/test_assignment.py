"""The sparse assignment against SciPy's dense one, and as a lower bound."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

from benchmarks.common import load
from solver import Problem, Task, Vehicle, solve
from solver.alns.assignment.relaxation import Assignment
from solver.alns.solution.encoding import Encoding
from solver.model.physics import Physics
from tests.support.brute_force import brute_force
from tests.support.builders import problem, problems, task, vehicle


def reaching(physics: Physics, place: str, time: float, task: Task) -> float:
    prices, late = physics.site.costs, time + physics.seconds(place, task.origin) - task.latest
    return prices.energy_per_kwh * physics.kwh(place, task.origin) + prices.delay_per_s * max(0, late)


def reaching_first(physics: Physics, vehicle: Vehicle, task: Task) -> float:
    if not physics.is_low(vehicle):
        return reaching(physics, vehicle.location, vehicle.ready, task)
    prices, swap_s = physics.site.costs, physics.site.energy.swap_s
    return prices.per_swap + min(
        prices.energy_per_kwh * physics.kwh(vehicle.location, station)
        + reaching(physics, station, physics.drive(vehicle, station).ready + swap_s, task)
        for station in physics.stations
    )


def dense_bound(problem: Problem) -> float:
    physics = Physics(problem.site)
    ends = [
        (t.destination, t.earliest + t.pickup_s + physics.seconds(t.origin, t.destination, 0) + t.drop_s)
        for t in problem.tasks
    ]
    costs = np.array(
        [
            [reaching(physics, *end, task) for end in ends]
            + [reaching_first(physics, vehicle, task) for vehicle in problem.vehicles]
            for task in problem.tasks
        ]
    )
    np.fill_diagonal(costs, np.inf)
    return costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("name", ["W4", "L3", "L8", "F300"])
def test_equals_the_dense_assignment(name):
    problem = load(name).problem
    assert Assignment(Encoding(problem), lambda: True).bound == pytest.approx(dense_bound(problem))


def test_a_vehicle_too_low_for_any_task_is_charged_with_its_way_by_a_station():
    given = problem([vehicle(soc=0.1)], [task(earliest=5000)])
    plan = solve(given, iterations=0)
    assert plan.cost.swaps == 1
    assert Assignment(Encoding(given), lambda: True).bound == pytest.approx(plan.cost.avoidable)


def test_the_prices_prove_the_bound():
    """By duality, if every task's cheapest predecessor was found."""
    assignment = Assignment(Encoding(load("P300").problem), lambda: True)
    duals = assignment.duals()
    assert duals.least.sum() - duals.prices.sum() == pytest.approx(assignment.bound)


def test_a_bound_cut_short_is_weaker():
    encoding = Encoding(load("L8").problem)
    short, full = Assignment(encoding, lambda: False), Assignment(encoding, lambda: True)
    assert 0 < short.bound < full.bound
    assert (short.complete, full.complete) == (False, True)


@settings(max_examples=60)
@given(problems(max_tasks=3, extended=True))
def test_no_plan_that_serves_all_is_cheaper_than_the_bound(problem):
    best = brute_force(problem)
    assert best.unserved or Assignment(Encoding(problem), lambda: True).bound <= best.cost.avoidable + 1e-6
