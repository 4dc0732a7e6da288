"""What `solve` promises: optimal on tiny cases, repeatable, and true to the outlook."""

import math
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings

from benchmarks.common import load, references
from solver import Location, Stop, solve
from tests.support.brute_force import brute_force
from tests.support.builders import locations_with, problem, problems, site, stops, task, vehicle


def served(plan):
    return sorted(stop.id for route in plan.routes.values() for stop in route if stop.kind == "task")


@settings(max_examples=60)
@given(problems(max_tasks=4, max_vehicles=2, extended=True))
def test_finds_what_brute_force_finds(tiny):
    best, found = brute_force(tiny), solve(tiny, iterations=3000)
    assert len(found.unserved) == len(best.unserved)
    assert found.cost.avoidable == pytest.approx(best.cost.avoidable, abs=1e-6)


@pytest.mark.parametrize("name", ["S7", "W3", "W4"])
def test_reaches_the_proven_optimum(name):
    instance = load(name)
    plan = solve(instance.problem, iterations=15_000)
    assert instance.confirmed_cost(plan) == pytest.approx(references()[name].avoidable, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "iterations", "threads"), [("L8", 400, 1), ("L8", 400, 2), ("W4", 12_000, 1), ("P300", 200, 1)]
)
def test_the_same_seed_and_iterations_give_the_same_plan(name, iterations, threads):
    given = load(name).problem
    first, second = (solve(given, iterations=iterations, seed=7, threads=threads) for _ in range(2))
    assert first.visits == second.visits
    assert first.statistics.iterations == iterations * threads


def test_another_seed_takes_another_way():
    given = load("L8").problem
    assert solve(given, iterations=200, seed=1).routes != solve(given, iterations=200, seed=2).routes


def test_a_second_thread_never_makes_the_plan_worse():
    given = load("L7").problem
    gains = [
        solve(given, iterations=200, seed=seed).cost.avoidable
        - solve(given, iterations=200, seed=seed, threads=2).cost.avoidable
        for seed in range(8)
    ]
    assert min(gains) >= 0
    assert max(gains) > 0


@pytest.mark.parametrize("budget", [{"seconds": 0}, {"iterations": 0}])
def test_no_budget_still_gives_a_whole_plan(budget):
    instance = load("P300")
    plan = solve(instance.problem, **budget)
    assert plan.statistics.iterations == 0
    assert instance.confirmed_cost(plan) >= plan.lower_bound > 0


def test_stops_once_the_plan_meets_its_bound():
    plan = solve(problem(tasks=[task(origin="B1", earliest=200)]), iterations=10**9)
    assert plan.cost.avoidable == pytest.approx(1)
    assert plan.lower_bound == pytest.approx(1)


def test_progress_falls_to_the_cost_of_the_plan():
    plan = solve(load("L5").problem, iterations=1000)
    costs = [cost for _, cost in plan.statistics.progress]
    assert len(costs) > 1
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == pytest.approx(plan.cost.avoidable)


@pytest.mark.parametrize(
    "bad",
    [
        {"algorithm": "tabu"},
        {"seconds": -1},
        {"seconds": math.nan},
        {"iterations": -1},
        {"threads": 0},
        {"seconds": "5"},
        {"seed": None},
        {"threads": 1.5},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        solve(problem(), **bad)


class TestThePaper:
    def test_has_its_six_operators_and_only_its_alns_adapts_them(self):
        given = load("L1").problem
        paper, lns = (solve(given, iterations=300, algorithm=name) for name in ("paper", "lns"))
        operators = ["random", "worst", "waiting", "related", "greedy", "regret"]
        assert lns.statistics.operator_weights == dict.fromkeys(operators, 1.0)
        assert list(paper.statistics.operator_weights) == operators
        assert 1.0 not in paper.statistics.operator_weights.values()

    def test_stops_after_500_iterations_without_a_new_best(self):
        late = problem(tasks=[task("T1"), task("T2"), task("T3")])
        assert solve(late, iterations=10_000, algorithm="paper").statistics.iterations == 500


class TestWarmStart:
    def test_is_never_worse_than_its_start(self):
        given = load("L8").problem
        good = solve(given, iterations=3000)
        assert solve(given, iterations=0).cost.avoidable > good.cost.avoidable
        assert solve(given, iterations=30, start=good.routes).cost.avoidable <= good.cost.avoidable + 1e-6

    def test_mends_a_plan_whose_tasks_and_vehicles_have_changed(self):
        before = load("L8").problem
        moved = replace(before.tasks[5], earliest=0, latest=60)
        tasks = (moved, *before.tasks[6:], replace(before.tasks[0], id="new"))
        after = replace(before, vehicles=before.vehicles[2:], tasks=tasks)
        plan = solve(after, iterations=50, start=solve(before, iterations=200).routes)
        assert served(plan) == sorted(task.id for task in tasks)

    @pytest.mark.parametrize(
        "stale",
        [
            stops("SW1", "T1"),
            stops("SW9", "T1", "SW1"),
            stops("T1", "T1", "T9"),
            stops(("B1", 0.9), "T1"),
            (Stop("task", "SW1"), Stop("swap", "T1")),
        ],
    )
    def test_drops_stops_that_are_gone_or_not_allowed(self, stale):
        plan = solve(problem(), iterations=0, algorithm="lns", start={"AGV1": stale, "gone": stops("T1")})
        assert plan.routes == {"AGV1": stops("T1")}


class TestSwaps:
    def test_swaps_early_while_there_is_time(self):
        tasks = [task("T1", "B1", "QC1", earliest=1500), task("T2", earliest=1650)]
        tiring = problem([vehicle(soc=0.455)], tasks, site(mode="swap", may_swap_below=0.6))
        assert solve(tiring, iterations=50).routes == {"AGV1": stops("SW1", "T1", "T2")}
        assert solve(tiring, iterations=50, algorithm="paper").cost.delay_s > 0

    @pytest.mark.parametrize(
        ("scarce", "outlook"),
        [
            ({"bays": 1}, {"bays_free_at": {"SW1": (2000.0,)}}),
            ({"batteries": 1}, {"batteries_ready_at": {"SW1": (2000.0,)}}),
            ({"batteries": 0}, {}),
            ({"bays": 0}, {}),
        ],
    )
    def test_goes_to_a_farther_station_that_can_serve_it(self, scarce, outlook):
        places = (*locations_with("SW1", **scarce), Location("SW2", "swap", 500, 100))
        low = problem([vehicle(soc=0.3)], [task(earliest=1500)], site(places), **outlook)
        assert solve(low, iterations=50).routes == {"AGV1": stops("SW2", "T1")}

    def test_two_vehicles_do_not_count_on_one_bay(self):
        places = (*locations_with("SW1", bays=1), Location("SW2", "swap", 450, 100))
        vehicles = [vehicle(name, soc=0.3) for name in ("AGV1", "AGV2")]
        plan = solve(
            problem(vehicles, [task(t, earliest=1400) for t in ("T1", "T2")], site(places)), iterations=50
        )
        assert sorted(route[0].id for route in plan.routes.values()) == ["SW1", "SW2"]
        assert plan.cost.delay_s == 0


class TestOutlook:
    @pytest.mark.parametrize(
        ("soc", "kwh_value", "swaps"), [(0.5, 1.0, 1), (0.5, 0.05, 0), (0.5, 0, 0), (0.7, 1.0, 0)]
    )
    def test_an_idle_vehicle_swaps_if_that_is_allowed_and_worth_the_trip(self, soc, kwh_value, swaps):
        idle = problem([vehicle(soc=soc)], [], site(may_swap_below=0.6), kwh_value=kwh_value)
        plan = solve(idle, iterations=10)
        assert plan.cost.swaps == swaps
        assert plan.cost.avoidable == pytest.approx(5 * swaps)

    def test_idle_vehicles_do_not_queue_for_a_swap_that_can_wait(self):
        on = site(locations_with("SW1", bays=1), may_swap_below=0.6)
        idle = problem([vehicle(f"AGV{n}", soc=0.55) for n in range(4)], [], on, kwh_value=0.2)
        assert solve(idle, iterations=10).cost.swaps == 1

    def test_the_cost_of_ending_somewhere_steers_the_plan_but_is_not_charged(self):
        vehicles, tasks = [vehicle("near", "QC1"), vehicle("far", "QC2")], [task(earliest=500)]
        assert solve(problem(vehicles, tasks), iterations=20).routes["near"] == stops("T1")
        plan = solve(problem(vehicles, tasks, end_cost={"QC2": 10.0}), iterations=20)
        assert plan.routes["far"] == stops("T1")
        assert plan.cost.avoidable == pytest.approx(2)

    def test_a_pinned_task_goes_to_its_vehicle_or_to_none(self):
        vehicles = [vehicle("near", "QC1"), vehicle("far", "QC2")]
        assert solve(problem(vehicles, pinned={"T1": "far"}), iterations=20).routes["far"] == stops("T1")
        orphan = solve(problem(vehicles, pinned={"T1": "gone"}), iterations=20)
        assert orphan.unserved == {"T1": "it is pinned to gone, which is not available"}

    def test_the_task_with_the_higher_price_of_delay_goes_first(self):
        tasks = [task("T1"), task("T2", delay_per_s=5.0)]
        assert solve(problem(tasks=tasks), iterations=20).routes == {"AGV1": stops("T2", "T1")}


class TestChargeMode:
    def test_charges_no_longer_than_the_task_needs_when_it_is_late(self):
        low = problem([vehicle(location="B1", soc=0.1)], on=site(mode="charge", reserve=0.1))
        charge, _ = solve(low, iterations=50).routes["AGV1"]
        assert (charge.kind, charge.id, charge.until_soc) == ("charge", "B1", pytest.approx(0.12))

    def test_passes_over_a_block_without_a_charger(self):
        on = site(locations_with("B1", chargers=0), mode="charge", reserve=0.1)
        charge, _ = solve(problem([vehicle(location="B1", soc=0.12)], on=on), iterations=50).routes["AGV1"]
        assert (charge.kind, charge.id) == ("charge", "B2")


def test_the_example_in_the_manual_runs():
    manual = (Path(__file__).parents[2] / "docs" / "solver.md").read_text(encoding="utf-8")
    names = {}
    exec(manual.split("```python")[1].split("```")[0], names)
    assert names["plan"].routes == {"AGV1": stops("T1")}
