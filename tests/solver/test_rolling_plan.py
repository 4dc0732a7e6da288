"""Long lists: the plan that is made window by window, and the mending of its routes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.files.instances import read_instance
from adapters.simulator.generator import ShiftSpec, generate_shift
from solver import evaluate, rolling_plan, solve
from solver.alns.driver import run
from solver.model.evaluation import plan_of
from solver.model.mended_route import MendedRoute
from tests.support import builders


@pytest.fixture
def shift(root):
    return read_instance(root / "benchmarks/data/shifts/berth-swap.json")


def test_it_beats_the_search_over_the_whole_list(shift, monkeypatch):
    shares = []
    rolled = solve(shift, iterations=1500, on_progress=shares.append)
    assert rolled.routes == solve(shift, iterations=1500).routes
    assert rolled.statistics.iterations == 1500
    assert shares == sorted(shares) and shares[0] < 0.1 < 0.99 < shares[-1] <= 1
    monkeypatch.setattr(rolling_plan, "LONG_LIST", 10**9)
    assert rolled.cost.avoidable < 0.9 * solve(shift, iterations=1500).cost.avoidable


def test_a_list_too_long_to_search_whole_keeps_a_better_start(shift, monkeypatch):
    good = solve(shift, iterations=1500)
    monkeypatch.setattr(run, "MOST_SEARCHED_WHOLE", 0)
    assert solve(shift, iterations=0).cost.avoidable > good.cost.avoidable
    assert solve(shift, iterations=0, start=good.routes).cost == good.cost


def test_with_no_time_to_search_an_ample_fleet_is_still_on_time(monkeypatch):
    ample = generate_shift(ShiftSpec(cranes=20, hours=2, seed=3)).problem
    monkeypatch.setattr(run, "MOST_SEARCHED_WHOLE", 0)
    plan = solve(ample, seconds=0)
    assert not plan.unserved and plan.cost.delay_s < 0.1 * len(ample.tasks)


@settings(max_examples=60)
@given(builders.problems(modes=("hybrid", "swap", "charge")), st.sampled_from([0, 1000]))
def test_tiny_windows_give_a_plan_that_keeps_the_rules(drawn, most_whole):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (
            ("LONG_LIST", 1),
            ("LONG_ROUTE", 0),
            ("LEAST_WINDOW", 2),
            ("WINDOW_PER_VEHICLE", 0),
        ):
            patch.setattr(rolling_plan, name, value)
        patch.setattr(run, "MOST_SEARCHED_WHOLE", most_whole)
        plan = solve(drawn, iterations=30)
    again = evaluate(drawn, plan.routes)
    assert (again.cost, again.unserved.keys()) == (plan.cost, plan.unserved.keys())
    assert plan.lower_bound <= plan.cost.avoidable


def test_mending_adds_the_swaps_that_are_needed_and_drops_those_that_are_not_allowed(shift):
    routes = solve(shift, iterations=0).routes
    station = next(stop for stops in routes.values() for stop in stops if stop.kind == "swap")
    assert plan_of(shift, routes, MendedRoute).routes == routes
    tasks = {name: [stop for stop in stops if stop.kind == "task"] for name, stops in routes.items()}
    everywhere = {name: [each for stop in stops for each in (station, stop)] for name, stops in tasks.items()}
    for broken in (tasks, everywhere):
        mended = plan_of(shift, broken, MendedRoute)
        assert not mended.unserved and evaluate(shift, mended.routes).cost == mended.cost
