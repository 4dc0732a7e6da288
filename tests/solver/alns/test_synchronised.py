"""The search over routes that wait for each other, against the plain evaluation and against all plans."""

from contextlib import suppress
from dataclasses import fields, replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import BrokenRule, Outlook, Stop, evaluate, solve
from solver.alns.driver.budget import Budget
from solver.alns.driver.synchronised_run import SynchronisedRun
from solver.alns.synchronised.encoding import SynchronisedEncoding
from solver.alns.synchronised.loop import adopt, improve
from solver.model.shift_outlook import ShiftOutlook, Underway, cycles, lines_of
from tests.support import builders
from tests.support.builders import locations_with, paced, problem, site, stops, task, vehicle


def live(given_problem, **more):
    """The problem with the outlook that a running shift would give it."""
    known = {field.name: getattr(given_problem.outlook, field.name) for field in fields(Outlook)}
    outlook = ShiftOutlook(**known, lines=lines_of(given_problem), cycle_s=cycles(given_problem), **more)
    return replace(given_problem, outlook=outlook)


@st.composite
def shifts(draw):
    """Problems with spreads, pauses and work under way."""
    drawn = draw(builders.problems_with_cranes(mixed=True))
    places = st.sampled_from(["QC1", "QC2", "B1", "B2"])
    fleet, tasks, underway = list(drawn.vehicles), list(drawn.tasks), {}
    for number, one in enumerate(draw(st.permutations(drawn.tasks))[: len(fleet)]):
        stage = draw(st.sampled_from([None, "recallable", "firm", "loaded"]))
        if stage and one.id not in drawn.outlook.pinned:
            fleet[number] = replace(
                fleet[number], location=one.destination if stage == "loaded" else one.origin
            )
            underway[fleet[number].id] = Underway(one.id, stage)
            if stage == "loaded" and not (one.destination.startswith("QC") and one.origin.startswith("B")):
                tasks[tasks.index(one)] = replace(one, queue=None)  # it has passed its crane
    return live(
        replace(drawn, vehicles=tuple(fleet), tasks=tuple(tasks)),
        underway=underway,
        spread_s=draw(st.dictionaries(places, st.just(15.0))),
        ready_at=draw(st.dictionaries(places, st.sampled_from([20.0, 400.0]))),
    )


def started(given_problem, seed=0):
    encoding = SynchronisedEncoding(given_problem)
    search = SynchronisedRun(encoding, Budget(None, 0), np.random.SeedSequence(seed))
    search.run([{}])
    return encoding, search


@settings(max_examples=300)
@given(builders.problems_with_cranes(mixed=True) | shifts(), st.integers(0, 9))
def test_every_accepted_schedule_costs_what_the_plain_evaluation_says(drawn, seed):
    encoding, search = started(drawn, seed)
    workspace = search.workspace
    workspace.iteration.temperature = 100.0
    for _ in range(4):
        workspace.stats.best_unserved = len(drawn.tasks) + 1  # so that the present routes are written out
        adopt(workspace)
        plan = evaluate(drawn, search.best_routes())
        assert workspace.stats.cost == pytest.approx(plan.cost.avoidable, abs=1e-6)
        assert workspace.iteration.unserved == len(plan.unserved)
        ends = {visit.stop.id: visit.end for route in plan.visits.values() for visit in route}
        for number, one in enumerate(encoding.tasks):
            assert one.id not in ends or workspace.current.nodes[number].time == pytest.approx(ends[one.id])
        improve(workspace, 40)


def test_a_sensitivity_is_what_a_small_delay_adds_to_the_cost():
    tasks = [paced(seq, *ends) for seq in range(1, 5) for ends in (("QC1", "B1"), ("B1", "QC2"))]
    fleet = [vehicle(f"V{k}", "B1", ready=7.0 * k) for k in range(4)]
    base = problem(fleet, tasks, site(locations_with("B1", cycle_s=60)))
    _, search = started(live(base, spread_s=dict.fromkeys(("QC1", "QC2", "B1"), 15.0)))
    workspace, cost = search.workspace, search.best_value.cost
    first = 2 * workspace.evaluation.links[len(tasks) + 1].next
    expected = workspace.sensitivities[first].total * workspace.current.handovers[first].by_arrival
    workspace.evaluation.vehicles[1].time += 0.001
    adopt(workspace)
    assert expected > 0.01
    assert (workspace.stats.cost - cost) / 0.001 == pytest.approx(expected, rel=0.01)


def cheapest_of_all(given_problem):
    costs, names = [], [each.id for each in given_problem.vehicles]
    for order in permutations(given_problem.tasks):
        for cut in range(len(order) + 1):
            routes = zip(names, (order[:cut], order[cut:]), strict=True)
            with suppress(BrokenRule):
                plan = evaluate(given_problem, {name: stops(*(t.id for t in part)) for name, part in routes})
                costs.append(plan.cost.avoidable)
    return min(costs)


@settings(max_examples=25)
@given(builders.problems_with_cranes(max_tasks=5, max_vehicles=1, modes=("swap",)))
def test_small_problems_are_solved_to_their_optimum(drawn):
    roomy = replace(drawn.site, fleet=replace(drawn.site.fleet, battery_kwh=1e5))
    fleet = (replace(drawn.vehicles[0], soc=1.0), vehicle("other", "B2"))
    small = replace(drawn, site=roomy, vehicles=fleet)
    assert solve(small, iterations=2000).cost.avoidable == pytest.approx(cheapest_of_all(small), abs=1e-6)


@settings(max_examples=60)
@given(builders.problems_with_cranes(), st.sampled_from(["alns", "paper", "lns"]), st.randoms())
def test_any_warm_start_gives_a_plan_that_does_not_deadlock(drawn, algorithm, rng):
    start = {each.id: [] for each in drawn.vehicles}
    for one in rng.sample(drawn.tasks, len(drawn.tasks)):
        start[rng.choice(list(start))].append(Stop("task", one.id))
    plan = solve(drawn, iterations=20, start=start, algorithm=algorithm)
    assert evaluate(drawn, plan.routes).cost == plan.cost
    assert plan.lower_bound <= plan.cost.avoidable


CALL = problem(
    [vehicle(f"V{k}", "B1") for k in range(5)],
    [
        paced(seq, *ends)
        for seq in range(1, 9)
        for ends in (("QC1", f"B{1 + seq % 2}"), (f"B{1 + seq // 3 % 2}", "QC2"))
    ],
)


def test_a_warm_start_is_kept_and_the_same_seed_gives_the_same_plan():
    good = solve(CALL, iterations=2000)
    assert solve(CALL, iterations=2000).routes == good.routes
    assert solve(CALL, iterations=0).cost.avoidable > good.cost.avoidable
    assert solve(CALL, iterations=0, start=good.routes).routes == good.routes


@pytest.mark.parametrize("algorithm", ["alns", "paper", "lns", "exact"])
def test_every_algorithm_follows_seq_against_the_windows(algorithm):
    tasks = [task("T1", queue="Q", seq=2, latest=0), task("T2", queue="Q", seq=1, earliest=200)]
    plan = solve(problem(tasks=tasks), seconds=0.2, algorithm=algorithm)
    assert plan.routes == {"AGV1": stops("T2", "T1")}


def test_the_tasks_behind_one_that_cannot_be_served_say_so():
    plan = solve(problem(tasks=[paced(seq) for seq in (1, 2, 3)], pinned={"QC1-2": "gone"}), iterations=20)
    assert plan.unserved == {
        "QC1-2": "it is pinned to gone, which is not available",
        "QC1-3": "it waits for QC1-2 at the crane",
    }


def test_the_crane_with_the_higher_price_is_served_first():
    for dear in ("QC1", "QC2"):
        tasks = [paced(1, crane, delay_per_s=5 if crane == dear else None) for crane in ("QC1", "QC2")]
        assert solve(problem(tasks=tasks), iterations=50).routes["AGV1"][0].id == f"{dear}-1"


def test_a_swap_is_made_while_the_crane_can_spare_the_vehicle():
    """The crane pauses after the first move, and the last could not be reached without a swap."""
    tasks = [paced(1), paced(2, earliest=2000), paced(3, earliest=2200), paced(4, earliest=2400)]
    on = site(mode="swap", must_swap_below=0.2, may_swap_below=0.5)
    plan = solve(problem([vehicle(soc=0.28)], tasks, on), iterations=200)
    assert plan.routes["AGV1"] == stops("QC1-1", "SW1", "QC1-2", "QC1-3", "QC1-4")
