"""The kernels' arithmetic against the plain evaluation and the solution checker."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import solution_checker
from benchmarks.common import as_instance
from solver import Plan, Problem, evaluate, solve
from solver.alns.assignment.relaxation import Assignment
from solver.alns.driver.algorithms import ALNS
from solver.alns.driver.budget import Budget
from solver.alns.driver.engine import Engine
from solver.alns.solution.encoding import Encoding
from tests.support import builders

ALL_MODES = ("hybrid", "swap", "charge")


def left_behind(problem: Problem, plan: Plan) -> float:
    """What the outlook adds to a plan's cost."""
    outlook, cost = problem.outlook, 0.0
    destinations = {task.id: task.destination for task in problem.tasks}
    for vehicle in problem.vehicles:
        place, soc = vehicle.location, vehicle.soc
        for visit in plan.visits[vehicle.id]:
            place, soc = destinations.get(visit.stop.id, visit.stop.id), visit.soc_after
        fleet = problem.site.fleet.types.get(vehicle.type, problem.site.fleet)
        cost += outlook.end_cost.get(place, 0) + outlook.kwh_value * (1 - soc) * fleet.battery_kwh
    return cost


@settings(max_examples=400)
@given(
    builders.problems(12, 4, ALL_MODES, extended=True, mixed=True),
    st.sampled_from([0, 0.5]),
    st.integers(0, 99),
)
def test_every_schedule_on_the_way_costs_what_the_plain_evaluation_says(problem, kwh_value, seed):
    outlook = replace(problem.outlook, kwh_value=kwh_value, end_cost={"QC1": 2.0})
    problem = replace(problem, outlook=outlook)
    encoding = Encoding(problem)
    encoding.data.rules.idle_queue_price = 0
    duals = Assignment(encoding, lambda: True).duals()
    engine = Engine(encoding, duals, ALNS, np.random.SeedSequence(seed), pools_routes=False)
    engine.adopt(encoding.empty_nodes(), Budget(None, 1))
    schedule = engine.search.schedule
    for _ in range(4):
        plan = evaluate(problem, encoding.routes_of(schedule.nodes))
        expected = plan.cost.avoidable + left_behind(problem, plan)
        assert schedule.routes["cost"].sum() == pytest.approx(expected, abs=1e-6)
        assert schedule.counts.unserved == len(plan.unserved)
        engine.iterate(15, temperature=1000.0)


@given(builders.problems(8, 3), st.sampled_from(["alns", "paper", "lns"]))
def test_the_solution_checker_allows_the_plan_and_finds_the_same_cost(problem, algorithm):
    plan = solve(problem, iterations=50, algorithm=algorithm)
    served = replace(problem, tasks=tuple(t for t in problem.tasks if t.id not in plan.unserved))
    routes = {vehicle: [stop.id for stop in stops] for vehicle, stops in plan.routes.items()}
    judged = solution_checker.judge(as_instance(served), {"routes": routes})
    assert judged["avoidable"] == pytest.approx(plan.cost.avoidable, abs=1e-6)
