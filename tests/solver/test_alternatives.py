from dataclasses import replace

import pytest
from hypothesis import given, settings
from pytest import approx

from solver.alternatives import Alternative, alternatives
from solver.model.evaluation import evaluate
from tests.support.builders import paced, problem, problems, site, stops, task, vehicle

FLEET = [vehicle("AGV1", "B1"), vehicle("AGV2", "B2"), vehicle("AGV3", "QC2")]
RELAXED = task(latest=10_000)


def test_others_are_ranked_by_what_they_cost_more_than_the_chosen_vehicle():
    found = alternatives(problem(FLEET, [RELAXED]), {"AGV1": stops("T1")}, "T1")
    assert found == [Alternative("AGV3", approx(2 - 1)), Alternative("AGV2", approx(3 - 1))]


def test_a_task_in_no_route_has_every_vehicle_at_its_full_cost():
    assert [a.extra_cost for a in alternatives(problem(FLEET, [RELAXED]), {}, "T1")] == approx([1, 2, 3])


def test_the_alternatives_to_a_paced_task_include_its_cranes_waiting():
    found = alternatives(problem(FLEET, [paced(1)]), {"AGV1": stops("QC1-1")}, "QC1-1")
    assert found == [Alternative("AGV3", approx(1 + 0.1 * 100)), Alternative("AGV2", approx(2 + 0.1 * 200))]


def test_a_task_outside_the_problem_has_none():
    assert alternatives(problem(FLEET), {}, "T9") == []


@pytest.mark.parametrize(
    ("mode", "soc", "extra_costs"),
    [("hybrid", 0.3, [3 + 3]), ("charge", 0.012, [1 + 1]), ("hybrid", 0.001, []), ("charge", 0.001, [])],
)
def test_a_low_vehicle_is_priced_with_its_refill_if_it_can_reach_one(mode, soc, extra_costs):
    case = problem([vehicle(location="QC2", soc=soc)], [task(origin="QC2", latest=10_000)], site(mode=mode))
    assert [a.extra_cost for a in alternatives(case, {}, "T1")] == approx(extra_costs)


def test_a_swap_that_the_rules_forbid_is_dropped():
    case = problem(FLEET[:2], [RELAXED])
    assert alternatives(case, {"AGV1": stops("SW1", "T1")}, "T1") == [Alternative("AGV2", approx(2))]


@settings(max_examples=60)
@given(problems(max_tasks=6, max_vehicles=1))
def test_the_extra_cost_is_that_of_the_best_position(drawn):
    roomy = replace(drawn.site, fleet=replace(drawn.site.fleet, battery_kwh=10_000))
    case = problem([replace(drawn.vehicles[0], soc=1.0)], drawn.tasks, roomy)
    moved, *rest = stops(*(job.id for job in case.tasks))
    costs = [
        evaluate(case, {"AGV1": [*rest[:k], moved, *rest[k:]]}).cost.avoidable for k in range(len(rest) + 1)
    ]
    expected = min(costs) - evaluate(case, {"AGV1": rest}).cost.avoidable
    assert alternatives(case, {"AGV1": rest}, moved.id) == [Alternative("AGV1", approx(expected, abs=1e-6))]
