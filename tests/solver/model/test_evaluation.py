from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks import solution_checker
from benchmarks.common import as_instance
from solver.model.evaluation import BrokenRule, evaluate
from tests.support.builders import locations_with, matrix_with, problem, problems, site, stops, task, vehicle


def assert_agrees_with_solution_checker(case, names):
    routes = {name: stops(*route) for name, route in names.items()}
    try:
        expected = solution_checker.judge(as_instance(case), {"routes": names})
    except solution_checker.BrokenRule:
        with pytest.raises(BrokenRule):
            evaluate(case, routes)
    else:
        assert asdict(evaluate(case, routes).cost) == approx(expected, abs=1e-6)


@settings(max_examples=100)
@given(problems(max_tasks=6, max_vehicles=3), st.randoms(use_true_random=True))
def test_agrees_with_the_solution_checker_on_allowed_and_forbidden_routes(case, random):
    stations = [place.id for place in case.site.terminal.locations if place.kind == "swap"]
    for _ in range(15):
        names = {v.id: [] for v in case.vehicles}
        for job in case.tasks:
            route = random.choice(list(names.values()))
            if stations and random.random() < 0.3:
                route.append(random.choice(stations))
            route.append(job.id)
        if stations and random.random() < 0.2:
            route.append(random.choice(stations))
        assert_agrees_with_solution_checker(case, names)


def test_a_visit_has_its_times_and_charge_levels():
    case = problem([vehicle(soc=0.8, ready=10)], [task("T1", "B1", "QC2", 150)])
    (visit,) = evaluate(case, {"AGV1": stops("T1")}).visits["AGV1"]
    assert (visit.leave, visit.arrive, visit.start, visit.end) == (10, 110, 150, 500)
    assert (visit.soc_on_arrival, visit.soc_after) == approx((0.79, 0.79 + 0.007 - 0.03))


def swap_starts(station, **outlook):
    fleet = [vehicle(f"AGV{i}", "SW1", 0.2, ready=ready) for i, ready in enumerate([20, 0, 10])]
    case = problem(fleet, [], site(locations_with("SW1", **station)), **outlook)
    plan = evaluate(case, {v.id: stops("SW1") for v in fleet})
    return [visits[0].start for visits in plan.visits.values()]


@pytest.mark.parametrize(
    ("station", "outlook", "starts"),
    [
        ({}, {}, [20, 0, 10]),
        ({"bays": 1}, {}, [600, 0, 300]),
        ({"bays": 2}, {"bays_free_at": {"SW1": (50,)}}, [300, 0, 50]),
        ({"bays": 1}, {"bays_free_at": {"SW1": (80, 50)}}, [680, 80, 380]),
        ({"batteries": 2, "recharge_s": 1000}, {}, [1300, 0, 10]),
        ({"batteries": 2, "recharge_s": 1000}, {"batteries_ready_at": {"SW1": (70, 5)}}, [1305, 5, 70]),
    ],
)
def test_a_station_serves_in_order_of_arrival_when_it_has_a_bay_and_a_battery(station, outlook, starts):
    assert swap_starts(station, **outlook) == starts


def test_a_station_without_spares_cannot_swap():
    with pytest.raises(BrokenRule, match="SW1 has no spare"):
        swap_starts({"batteries": 2}, batteries_ready_at={"SW1": ()})


def test_a_charge_stop_lasts_until_its_level():
    case = problem([vehicle(soc=0.02)], [task()], site(mode="charge", reserve=0.1))
    plan = evaluate(case, {"AGV1": stops(("B1", 0.2), "T1")})
    charge, carry = plan.visits["AGV1"]
    assert (charge.start, charge.end, carry.start) == approx((100, 2000, 2100))
    assert (plan.cost.empty_kwh, plan.cost.charged_kwh) == approx((2, 19.2))


def test_a_charge_stop_never_lowers_the_charge():
    (visit,) = evaluate(problem(tasks=[]), {"AGV1": stops(("B1", 0.5))}).visits["AGV1"]
    assert (visit.end, visit.soc_after) == approx((100, 0.99))


def test_pace_and_a_tasks_own_price_set_the_cost_of_delay():
    case = problem([vehicle(location="B1")], [task(delay_per_s=2)], pace=1.5)
    cost = evaluate(case, {"AGV1": stops("T1")}).cost
    assert (cost.delay_s, cost.avoidable) == approx((90, 1 + 180))


def test_drain_empties_the_battery_faster_at_the_same_cost():
    plan = evaluate(problem([vehicle(location="B1", drain=1.5)]), {"AGV1": stops("T1")})
    assert plan.visits["AGV1"][0].soc_after == approx(1 - 0.03 + 0.002)
    assert (plan.cost.total, plan.cost.charged_kwh) == approx((2 + 4, 0.2))


def test_a_task_in_no_route_is_unserved():
    plan = evaluate(problem(), {})
    assert (list(plan.unserved), plan.visits, plan.cost.total) == (["T1"], {"AGV1": ()}, 0)


@pytest.mark.parametrize(
    ("case", "route", "message"),
    [
        (problem([vehicle("AGV2")]), ["T1"], "no vehicle AGV1"),
        (problem(), ["T9"], "no task T9"),
        (problem(), ["T1", "T1"], "more than once"),
        (problem(pinned={"T1": "AGV2"}), ["T1"], "pinned to AGV2"),
        (problem([vehicle(soc=0.44)]), ["T1"], "too little charge"),
        (problem([vehicle(soc=0.105)], on=site(mode="charge", reserve=0.1)), ["T1"], "too little charge"),
        (problem(on=site(distance_m=matrix_with({("QC1", "B1"): None}))), ["T1"], "no way"),
        (problem(), ["SW1", "T1"], "too full"),
        (problem([vehicle(soc=0.04)]), ["SW1"], "cannot reach SW1"),
        (problem([vehicle(soc=0.3)], on=site(mode="charge")), ["SW1"], "not an open swap station"),
        (problem([vehicle(soc=0.3)], on=site(locations_with("SW1", bays=0))), ["SW1"], "not an open"),
        (problem(on=site(mode="swap")), [("B1", 1.0)], "no charger"),
        (problem(on=site(locations_with("B1", chargers=0))), [("B1", 1.0)], "no charger"),
        (problem(), [("B1", 85)], "until_soc"),
        (problem([vehicle(soc=0.005)]), [("B1", 1.0)], "cannot reach B1"),
    ],
)
def test_a_broken_rule_is_named(case, route, message):
    with pytest.raises(BrokenRule, match=message):
        evaluate(case, {"AGV1": stops(*route)})
