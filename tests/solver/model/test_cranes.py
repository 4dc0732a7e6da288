"""Cranes and blocks in the reference evaluation. On the hand-built site, 100 m take 100 s."""

import math

import pytest

from solver import BrokenRule, InvalidProblem, evaluate
from solver.model.resources import expected_start
from tests.support.builders import locations_with, paced, problem, site, stops, task, vehicle

TWO = (vehicle("A"), vehicle("B"))


def visits(plan):
    return {visit.stop.id: visit for route in plan.visits.values() for visit in route}


def test_a_crane_takes_its_queue_in_order_a_cycle_apart():
    on = site(locations_with("QC1", cycle_s=70))
    plan = evaluate(problem(TWO, (paced(1), paced(2)), on), {"A": stops("QC1-2"), "B": stops("QC1-1")})
    assert {name: visit.start for name, visit in visits(plan).items()} == {"QC1-1": 0, "QC1-2": 70}
    assert plan.cost.delay_s == 0


def test_a_late_vehicle_moves_all_that_follows_and_its_crane_waits_once_at_that_tasks_price():
    fleet = (vehicle("A", "B1"), vehicle("B"))
    given = problem(fleet, (paced(1, delay_per_s=2), paced(2)))
    plan = evaluate(given, {"A": stops("QC1-1"), "B": stops("QC1-2")})
    assert [(v.at_crane, v.delay_s) for v in visits(plan).values()] == [(100, 100), (190, 0)]
    assert plan.cost.avoidable == pytest.approx(1 + 2 * 100)


def test_a_load_takes_its_turn_at_the_drop():
    fleet = (vehicle("A", "B2"), vehicle("B", "B1"))
    given = problem(fleet, (paced(1, "B2", "QC1"), paced(2, "B1", "QC1")))
    second = visits(evaluate(given, {"A": stops("QC1-1"), "B": stops("QC1-2")}))["QC1-2"]
    assert (second.start, second.at_crane, second.end) == (0, 330 + 90, 440)


def test_a_queue_with_windows_and_no_cycle_waits_only_for_the_hand_over_and_pays_delay():
    tasks = [task(f"T{seq}", queue="Q", seq=seq, latest=10) for seq in (1, 2)]
    second = visits(evaluate(problem(TWO, tasks), {"A": stops("T1"), "B": stops("T2")}))["T2"]
    assert (second.start, second.delay_s) == (30, 20)


def test_a_block_serves_as_vehicles_come_and_charges_those_that_wait():
    on = site(locations_with("B1", cycle_s=60))
    fleet = (vehicle("A", soc=0.9, ready=10), vehicle("B", soc=0.9))
    plan = evaluate(problem(fleet, (task("T1"), task("T2")), on), {"A": stops("T1"), "B": stops("T2")})
    assert [visit.end for visit in visits(plan).values()] == [130 + 60 + 20, 150]
    assert visits(plan)["T1"].soc_after == pytest.approx(0.9 - 0.01 + 0.007)


def test_charge_stops_queue_for_a_blocks_chargers():
    on = site(locations_with("B1", chargers=1, cycle_s=60), mode="charge")
    fleet = (vehicle("A", "B1", 0.5), vehicle("B", "B1", 0.5))
    plan = evaluate(problem(fleet, (), on), dict.fromkeys("AB", stops(("B1", 0.6))))
    assert [route[0].start for route in plan.visits.values()] == pytest.approx([0, 1000])


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ({"A": ("QC1-2", "QC1-1")}, "A would wait for ever with QC1-2: its crane takes QC1-1 first"),
        ({"A": ("QC1-2",)}, "takes QC1-1 first"),
        ({"A": ("QC1-2", "QC2-1"), "B": ("QC2-2", "QC1-1")}, "would wait for ever"),
    ],
)
def test_routes_that_deadlock_break_a_rule(routes, message):
    tasks = [paced(seq, crane) for crane in ("QC1", "QC2") for seq in (1, 2)]
    with pytest.raises(BrokenRule, match=message):
        evaluate(problem(TWO, tasks), {name: stops(*route) for name, route in routes.items()})


def test_a_wrong_cycle_or_seq_is_named():
    with pytest.raises(InvalidProblem, match=r"locations\[0\]\.cycle_s"):
        evaluate(problem(on=site(locations_with("QC1", cycle_s=0))), {})
    with pytest.raises(InvalidProblem, match=r"tasks\[0\]\.seq"):
        evaluate(problem(tasks=[paced("one")]), {})


def test_chance_delays_a_start_most_when_the_vehicle_is_just_in_time():
    assert [expected_start(arrival, 100, 0) for arrival in (0, 130)] == [100, 130]
    assert expected_start(100, 100, 12) == 112
    assert 100 < expected_start(0, 100, 12) < expected_start(60, 100, 12) < 104
    assert expected_start(50, -math.inf, 12) == 50
