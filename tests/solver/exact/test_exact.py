import itertools
from contextlib import suppress
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from pytest import approx

from benchmarks.common import load, references
from solver.exact import exact_solver, highs, pricing, solve_exact
from solver.model.evaluation import BrokenRule, evaluate
from solver.model.physics import Physics
from tests.support.brute_force import brute_force
from tests.support.builders import locations_with, matrix_with, problem, problems, site, stops, task, vehicle

SECONDS = 120


def assert_proven(plan, cost):
    assert (plan.cost.avoidable, plan.lower_bound) == approx((cost, cost), abs=1e-3)


def in_turn(case):
    """A poor plan: tasks go to the vehicles in turn, with a swap where the rules demand one."""
    physics, routes = Physics(case.site, case.outlook.pace), {v.id: () for v in case.vehicles}
    for first, job in enumerate(sorted(case.tasks, key=lambda t: t.earliest)):
        names = list(routes)[first % len(routes) :] + list(routes)
        for name, more in itertools.product(names, [(job.id,), *((s, job.id) for s in physics.stations)]):
            with suppress(BrokenRule):
                routes = evaluate(case, routes | {name: routes[name] + stops(*more)}).routes
                break
    return routes


@pytest.mark.parametrize("warm", [False, True], ids=["from nothing", "from a poor plan"])
@pytest.mark.parametrize("extended", [False, True], ids=["plain", "extended"])
def test_finds_and_proves_what_brute_force_finds(extended, warm):
    @settings(max_examples=15)
    @given(problems(max_tasks=4, extended=extended))
    def check(case):
        plan, best = solve_exact(case, SECONDS, in_turn(case) if warm else None), brute_force(case)
        assert len(plan.unserved) == len(best.unserved)
        assert_proven(plan, best.cost.avoidable)

    check()


@pytest.mark.parametrize("name", ["S2", "W2", "W3"])
def test_proves_the_reference_optimum(name):
    instance = load(name)
    plan = solve_exact(instance.problem, SECONDS, in_turn(instance.problem))
    instance.confirmed_cost(plan)
    assert_proven(plan, references()[name].avoidable)


def test_proves_by_arcs_when_there_are_too_many_routes(monkeypatch):
    monkeypatch.setattr(pricing, "MAX_ROUTES", 5)
    case = load("S1").problem
    assert_proven(solve_exact(case, SECONDS, in_turn(case)), references()["S1"].avoidable)


@pytest.mark.parametrize(
    ("station", "delay_s"),
    [({}, 0), ({"bays": 2}, 300), ({"bays": 1}, 900), ({"batteries": 2, "recharge_s": 100}, 400)],
)
def test_a_slot_serves_one_vehicle(station, delay_s):
    fleet = [vehicle(f"AGV{i}", "SW1", 0.3) for i in range(3)]
    tasks = [task(f"T{i}", "B2", "QC2", latest=500, drop_s=5000) for i in range(3)]
    plan = solve_exact(problem(fleet, tasks, site(locations_with("SW1", **station))), SECONDS)
    assert_proven(plan, 3 * 2 + 0.1 * delay_s)


def test_a_queue_can_be_what_allows_a_second_swap():
    """The queue takes 300 s from the charger at B2. With that charge, it could not swap before T2."""
    far = {("B2", "QC2"): 6000, ("QC2", "SW1"): 10, ("SW1", "QC1"): 10, ("QC2", "QC1"): 1000}
    on = site(
        locations_with("SW1", bays=1),
        matrix_with(far | {("SW1", "B2"): 500}),
        must_swap_below=0.1,
        may_swap_below=0.37,
    )
    tasks = [task("T1", "B2", "QC2", 1100), task("T2", "QC1", "B1", 9000)]
    case = problem([vehicle(location="SW1", soc=0.05)], tasks, on, bays_free_at={"SW1": (300,)})
    plan = solve_exact(case, SECONDS, {"AGV1": stops("SW1", "T1", "T2")})
    assert plan.routes["AGV1"] == stops("SW1", "T1", "SW1", "T2")
    assert_proven(plan, 5.2)


def test_a_charge_stop_takes_no_more_than_the_work_needs():
    case = problem([vehicle(location="B1", soc=0.105)], on=site(mode="charge", reserve=0.1))
    plan = solve_exact(case, SECONDS)
    charge, _ = plan.routes["AGV1"]
    assert (charge.kind, charge.id, charge.until_soc) == ("charge", "B1", approx(0.12))
    assert_proven(plan, 1 + 0.1 * (150 + 100 - 60))


def test_charges_in_slack_time_for_work_that_comes_later():
    tasks = [task("T1", "QC1", "B1", 1000), task("T2", "B1", "QC2", 1150)]
    plan = solve_exact(problem([vehicle(location="B1", soc=0.01)], tasks, site(mode="charge")), SECONDS)
    assert [stop.id for stop in plan.routes["AGV1"]] == ["B1", "T1", "T2"]
    assert_proven(plan, 1)


@settings(max_examples=15)
@given(problems(max_tasks=3, modes=("charge",), extended=True))
def test_no_plan_with_charges_to_round_levels_beats_the_bound(case):
    plan, best = solve_exact(case, SECONDS), brute_force(case, levels=(0.3, 1.0))
    assert_proven(plan, plan.cost.avoidable)
    assert (len(plan.unserved), plan.lower_bound) <= (len(best.unserved), best.cost.avoidable + 1e-3)


def test_tasks_that_take_no_time_cannot_serve_each_other():
    tasks = [task(f"T{i}", "QC2", "QC2", latest=999, pickup_s=0, drop_s=0) for i in range(3)]
    plan = solve_exact(problem(tasks=tasks), SECONDS)
    assert not plan.unserved
    assert_proven(plan, 2)


def test_wherever_time_runs_out_the_plan_is_no_worse_than_the_start_and_the_bound_is_valid(monkeypatch):
    case, optimum = load("W1").problem, references()["W1"].avoidable
    start, bounds = evaluate(case, in_turn(case)), set()
    for readings in (4**power for power in range(10)):
        clock = itertools.chain(itertools.repeat(0.0, readings), itertools.repeat(2.0 * SECONDS))
        for module in (highs, exact_solver):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=clock.__next__))
        plan = solve_exact(case, SECONDS, start.routes)
        assert not plan.unserved
        assert plan.lower_bound - 1e-3 <= optimum <= plan.cost.avoidable + 1e-3 <= start.cost.avoidable + 1e-3
        bounds.add(round(plan.lower_bound, 4))
    assert (min(bounds), max(bounds)) == (0, optimum)


def test_a_problem_too_large_to_model_keeps_its_start(monkeypatch):
    monkeypatch.setattr(exact_solver, "MAX_ARCS", 10)
    case = load("S1").problem
    plan = solve_exact(case, SECONDS, in_turn(case))
    assert (plan.routes, plan.lower_bound) == (in_turn(case), 0)
