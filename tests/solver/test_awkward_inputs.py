"""Inputs that trip other solvers. Each gets a right plan, or a reason for what cannot be served."""

import math
from dataclasses import asdict, replace

import pytest
from pytest import approx

from benchmarks.common import as_instance
from benchmarks.solution_checker import judge
from solver import solve
from solver.model.site import Location
from solver.solve import ALGORITHMS
from tests.support.brute_force import brute_force
from tests.support.builders import FLEET, LOCATIONS, matrix_with, problem, site, stops, task, vehicle

MODES = ("hybrid", "swap", "charge")
EPOCH = 1_800_000_000
PAIR = (vehicle("AGV1", "QC1"), vehicle("AGV2", "B2"))
WORK = (
    task("T1", "QC1", "B1", 0),
    task("T2", "B2", "QC2", 100),
    task("T3", "B1", "QC2", 200),
    task("T4", "QC2", "B2", 300),
)


def checked_cost(case, plan):
    """The solution checker's figures. Raises unless the routes hold exactly the tasks that count as served.

    The checker knows neither closed ways nor `charge` mode. A closed way becomes one that no battery lasts
    for. `charge` mode becomes `hybrid` with no station, and a charge stop a task that stays at its block.
    """
    served = [job for job in case.tasks if job.id not in plan.unserved]
    assert len(served) + len(plan.unserved) == len(case.tasks)
    routes, charges = {name: [] for name in plan.visits}, []
    for name, visits in plan.visits.items():
        for visit in visits:
            stop_id = visit.stop.id
            if visit.stop.kind == "charge":
                stay = {"latest": math.inf, "pickup_s": visit.end - visit.start, "drop_s": 0}
                charges.append(task(f"charge {len(charges)}", stop_id, stop_id, **stay))
                stop_id = charges[-1].id
            routes[name].append(stop_id)

    instance = as_instance(replace(case, tasks=(*served, *charges)))
    terminal, energy = instance["terminal"], instance["energy"]
    if "distance_m" in terminal:
        terminal["distance_m"] = [[1e12 if m is None else m for m in row] for row in terminal["distance_m"]]
    if energy["mode"] == "charge":
        energy["mode"] = "hybrid"
        for place in terminal["locations"]:
            place["kind"] = "quay" if place["kind"] == "swap" else place["kind"]
        if charges:
            energy["reserve"] = 0  # it may be spent on the way to a charger
    return judge(instance, {"routes": routes})


@pytest.fixture(params=ALGORITHMS)
def plan_for(request):
    """Solves, and checks that the plan obeys the rules, costs what it says and accounts for every task."""

    def solved(case, start=None):
        plan = solve(case, iterations=300, algorithm=request.param, start=start)
        assert asdict(plan.cost) == approx(checked_cost(case, plan), abs=1e-4)
        assert 0 <= plan.lower_bound <= plan.cost.avoidable + 1e-6
        return plan

    return solved


def assert_optimal(plan, case):
    best = brute_force(case)
    assert set(plan.unserved) == set(best.unserved)
    assert plan.cost.avoidable == approx(best.cost.avoidable, abs=1e-4)


def shifted(records, seconds, *fields):
    return [replace(r, **{field: getattr(r, field) + seconds for field in fields}) for r in records]


@pytest.mark.parametrize("vehicles", [PAIR, ()], ids=["with vehicles", "nor vehicles"])
def test_no_tasks(plan_for, vehicles):
    plan = plan_for(problem(vehicles, []))
    assert (plan.routes, plan.cost.total) == ({v.id: () for v in vehicles}, 0)


def test_no_vehicles(plan_for):
    assert plan_for(problem([], WORK)).unserved == {job.id: "there is no vehicle" for job in WORK}


def test_fractional_distances_are_not_rounded(plan_for):
    matrix = matrix_with({("QC2", "QC1"): 0.4, ("B2", "QC1"): 0.3})
    plan = plan_for(problem([vehicle("AGV1", "QC2"), vehicle("AGV2", "B2")], on=site(distance_m=matrix)))
    assert (plan.routes["AGV2"], plan.cost.avoidable) == (stops("T1"), approx(0.003))


@pytest.mark.parametrize("ready", [EPOCH, 0], ids=["ready then", "ready since 1970"])
@pytest.mark.parametrize("soc", [1.0, 0.46], ids=["full", "swap needed"])
def test_times_in_epoch_seconds(plan_for, ready, soc):
    fleet = [replace(v, soc=soc, ready=ready) for v in PAIR]
    case = problem(fleet, shifted(WORK, EPOCH + 0.25, "earliest", "latest"), site(mode="swap"))
    assert_optimal(plan_for(case), case)


def test_an_unreachable_pair_is_never_driven(plan_for):
    case = problem(PAIR, WORK, site(distance_m=matrix_with({("B1", "B1"): None})))
    plan = plan_for(case, start={"AGV1": stops("T1", "T3"), "AGV2": stops("T2", "T4")})
    assert not plan.unserved
    assert_optimal(plan, case)


def test_a_task_between_an_unreachable_pair_is_named(plan_for):
    case = problem(PAIR, WORK, site(distance_m=matrix_with({("B1", "QC2"): None})))
    plan = plan_for(case)
    assert plan.unserved == {"T3": "there is no way from B1 to QC2"}
    assert_optimal(plan, case)


def test_a_task_that_can_only_be_reached_through_another_is_served(plan_for):
    closed = {(origin, "B1"): None for origin in ("QC1", "B2", "SW1")}
    tasks = [task("T1", "B1", "QC1", 0), task("T2", "B2", "QC2", 500)]
    case = problem(tasks=tasks, on=site(distance_m=matrix_with(closed)))
    assert plan_for(case).routes == {"AGV1": stops("T2", "T1")}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("kind", ["quay", "yard", "swap"])
def test_an_unreachable_location_that_no_task_uses_changes_nothing(plan_for, kind, mode):
    places = (*LOCATIONS, Location("ISLAND", kind, 0, 0))
    closed = {pair: None for p in LOCATIONS for pair in ((p.id, "ISLAND"), ("ISLAND", p.id))}
    plan = plan_for(problem(PAIR, WORK, site(places, matrix_with(closed, places), mode=mode)))
    assert_optimal(plan, problem(PAIR, WORK, site(mode=mode)))


@pytest.mark.parametrize("metres", [5000, 90_000, None], ids=["dear", "beyond the battery", "no way"])
@pytest.mark.parametrize("gone", [False, True], ids=["shortcut kept", "shortcut gone"])
def test_a_warm_start_on_a_matrix_that_breaks_the_triangle_inequality(plan_for, metres, gone):
    """Taking T2 out of its route makes that route longer."""
    tasks = [task("T1", "QC1", "B1", 0), task("T2", "QC1", "QC2", 300), task("T3", "B2", "QC2", 700)]
    kept = [job for job in tasks if not (gone and job.id == "T2")]
    case = problem(PAIR, kept, site(distance_m=matrix_with({("B1", "B2"): metres})))
    plan = plan_for(case, start={"AGV1": stops("T1", "T2", "T3")})
    assert not plan.unserved
    assert_optimal(plan, case)


def test_every_task_already_late(plan_for):
    case = problem(shifted(PAIR, 86_400, "ready"), WORK)
    plan = plan_for(case)
    assert all(visit.delay_s > 86_000 for visits in plan.visits.values() for visit in visits)
    assert_optimal(plan, case)


@pytest.mark.parametrize("mode", MODES)
def test_a_vehicle_under_its_reserve_refills_first(plan_for, mode):
    plan = plan_for(problem([vehicle(soc=0.06)], WORK, site(mode=mode, reserve=0.1)))
    assert not plan.unserved
    assert plan.routes["AGV1"][0].kind == ("charge" if mode == "charge" else "swap")


@pytest.mark.parametrize("mode", MODES)
def test_a_vehicle_that_cannot_reach_a_refill_stays_where_it_is(plan_for, mode):
    on = site(mode=mode, reserve=0.1)
    plan = plan_for(problem([vehicle(soc=0.001), PAIR[1]], WORK, on))
    assert (plan.routes["AGV1"], plan.unserved) == ((), {})
    assert "enough charge" in plan_for(problem([vehicle(soc=0.001)], on=on)).unserved["T1"]


@pytest.mark.parametrize("mode", MODES)
def test_a_task_that_a_full_battery_cannot_finish_is_named(plan_for, mode):
    on = site(fleet=replace(FLEET, alpha=0.001), mode=mode)
    plan = plan_for(problem(PAIR, [*WORK, task("HEAVY", weight_kg=4e9)], on))
    assert plan.unserved == {"HEAVY": "a full battery cannot finish it"}
    assert plan.cost.avoidable == approx(brute_force(problem(PAIR, WORK, on)).cost.avoidable)
