"""Vehicle types, the taper, the queues for chargers and for power, and what `exact` makes of them."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import BrokenRule, InvalidProblem, Lane, Location, Site, Terminal, evaluate, solve
from solver.model import charging
from solver.model.power import charge_kw, charger_count
from tests.support import builders
from tests.support.builders import FLEET, LOCATIONS, locations_with, problem, site, stops, task, vehicle

HEAVY = replace(
    FLEET, battery_kwh=50, speed_empty_mps=0.5, speed_loaded_mps=0.5, beta=288_000
)  # 2 kWh per 100 m
MIXED = replace(FLEET, max_load_kg=30_000, types={"heavy": HEAVY})
STATION = Location("C1", "charger", 0, 200, chargers=1)


def on_chargers(*stations, fleet=FLEET, **energy):
    places = [replace(place, chargers=0) for place in LOCATIONS[:4]]
    return site([*places, *stations], fleet=fleet, mode="charge", **energy)


def test_a_type_has_its_own_speed_energy_and_battery_and_its_extra_energy_is_avoidable():
    given_problem = problem([vehicle(location="B1", type="heavy")], on=site(fleet=MIXED, mode="swap"))
    plan = evaluate(given_problem, {"AGV1": stops("T1")})
    [visit] = plan.visits["AGV1"]
    assert (visit.arrive, visit.end, visit.soc_after) == pytest.approx((200, 450, 0.92))
    assert (plan.cost.total, plan.cost.avoidable) == pytest.approx((4 + 14, 2 + 1 + 14))


def test_on_lanes_a_speed_limit_slows_only_the_faster_type():
    terminal = Terminal(LOCATIONS[:3], lanes=(Lane("QC1", "B1", speed_limit_mps=0.8),))
    fleet = [vehicle("plain"), vehicle("slow", type="heavy")]
    given_problem = problem(fleet, [task("T1"), task("T2")], Site(terminal, MIXED, site(mode="swap").energy))
    plan = evaluate(given_problem, {"plain": stops("T1"), "slow": stops("T2")})
    assert [visits[0].end for visits in plan.visits.values()] == pytest.approx([50 + 125, 50 + 200])


@pytest.mark.parametrize("queue", [None, "QC1"])
def test_a_heavy_load_goes_to_the_vehicle_that_can_carry_it(queue):
    fleet = [vehicle("near"), vehicle("far", "B2", type="heavy")]
    given_problem = problem(fleet, [task(weight_kg=30_001, queue=queue, seq=1)], site(fleet=MIXED))
    assert solve(given_problem, iterations=20).routes == {"near": (), "far": stops("T1")}
    with pytest.raises(BrokenRule, match="near carries at most 30000 kg, and T1 weighs 30001 kg"):
        evaluate(given_problem, {"near": stops("T1")})


def test_a_task_that_no_vehicle_can_carry_is_named():
    plan = solve(problem(tasks=[task(weight_kg=45_000)], on=site(fleet=MIXED)), iterations=5)
    assert plan.unserved == {
        "T1": "it weighs 45000 kg, and no vehicle that is available carries more than 30000 kg"
    }


def test_a_type_that_cannot_swap_charges_beside_one_that_swaps():
    fleet = replace(FLEET, types={"fixed": replace(FLEET, can_swap=False)})
    on = site([*(replace(p, chargers=0) for p in LOCATIONS), STATION], fleet=fleet, mode="swap", reserve=0.1)
    vehicles = [vehicle("A", soc=0.1), vehicle("B", soc=0.1, type="fixed")]
    given_problem = problem(vehicles, [task("T1"), task("T2")], on, pinned={"T1": "A", "T2": "B"})
    routes = solve(given_problem, iterations=20).routes
    assert [(route[0].kind, route[0].id) for route in routes.values()] == [("swap", "SW1"), ("charge", "C1")]
    with pytest.raises(BrokenRule, match="B cannot swap"):
        evaluate(given_problem, {"B": stops("SW1")})
    with pytest.raises(BrokenRule, match="A cannot charge"):
        evaluate(given_problem, {"A": stops(("C1", 0.5))})


@given(st.floats(0, 1), st.floats(0, 1), st.floats(0, 0.99))
def test_the_taper_is_the_integral_of_a_power_that_falls_to_a_fifth(soc, until_soc, taper_above):
    steps, rise = 2000, max(0.0, until_soc - soc)
    levels = (soc + rise * (step + 0.5) / steps for step in range(steps))
    powers = (1 - 0.8 * max(0.0, level - taper_above) / (1 - taper_above) for level in levels)
    gain = charging.gain_needed(soc, until_soc, taper_above)
    assert gain == pytest.approx(sum(rise / steps / power for power in powers), abs=1e-4)
    assert charging.soc_after(soc, gain, taper_above) == pytest.approx(soc + rise, abs=1e-9)


@pytest.mark.parametrize(
    ("second", "limit_kw", "start"), [("C1", None, 1000), ("C2", None, 0), ("C2", 71, 1000), ("C2", 72, 0)]
)
def test_a_charge_waits_for_a_charger_and_for_power(second, limit_kw, start):
    on = on_chargers(STATION, replace(STATION, id="C2"), site_limit_kw=limit_kw)
    fleet = [vehicle("A", "C1", 0.5), vehicle("B", second, 0.5)]
    plan = evaluate(problem(fleet, [], on), {"A": stops(("C1", 0.6)), "B": stops((second, 0.6))})
    assert plan.visits["B"][0].start == pytest.approx(start)


def test_a_spare_battery_on_charge_takes_its_share_of_the_limit():
    on = site(locations_with("SW1", batteries=2, recharge_s=900), mode="swap", site_limit_kw=36)
    plan = evaluate(
        problem([vehicle(n, "SW1", 0.2) for n in "AB"], [], on), dict.fromkeys("AB", stops("SW1"))
    )
    assert plan.visits["B"][0].start == 300 + 900


@pytest.mark.parametrize(("limit_kw", "charged_kwh"), [(71, 0), (72, 0.2)])
def test_hand_overs_charge_only_if_all_chargers_together_are_within_the_limit(limit_kw, charged_kwh):
    on = site([replace(place, chargers=1) for place in LOCATIONS], site_limit_kw=limit_kw)
    assert evaluate(problem(on=on), {"AGV1": stops("T1")}).cost.charged_kwh == pytest.approx(charged_kwh)


def test_the_search_sends_two_low_vehicles_to_different_chargers():
    on = on_chargers(STATION, replace(STATION, id="C2", y=210), reserve=0.2)
    tasks = [task("T1"), task("T2")]
    given_problem = problem([vehicle(n, soc=0.05) for n in "AB"], tasks, on, pinned={"T1": "A", "T2": "B"})
    assert {route[0].id for route in solve(given_problem, iterations=100).routes.values()} == {"C1", "C2"}


@pytest.mark.parametrize("queue", [None, "QC1"])
@pytest.mark.parametrize(("latest", "chosen"), [(500, "free"), (0, "charging")])
def test_a_price_on_a_vehicles_work_spares_it_unless_the_delay_costs_more(queue, latest, chosen):
    fleet = [vehicle("charging"), vehicle("free", "B1")]
    tasks = [task(latest=latest, queue=queue, seq=1)]
    plan = solve(problem(fleet, tasks, work_per_s={"charging": 0.02}), iterations=30)
    assert plan.routes[chosen] == stops("T1")


@given(builders.problems(8, 4, ("hybrid", "swap", "charge"), extended=True, mixed=True))
def test_no_plan_overloads_a_vehicle_a_charger_or_the_connection(drawn):
    drawn = replace(drawn, outlook=replace(drawn.outlook, bays_free_at={}, batteries_ready_at={}))
    on, plan, draws = drawn.site, solve(drawn, iterations=20), []
    places, weights = {p.id: p for p in on.terminal.locations}, {t.id: t.weight_kg for t in drawn.tasks}
    for one in drawn.vehicles:
        most_kg = on.fleet.types.get(one.type, on.fleet).max_load_kg or math.inf
        for visit in plan.visits[one.id]:
            if visit.stop.kind == "task":
                assert weights[visit.stop.id] <= most_kg
            elif visit.stop.kind == "charge":
                draws.append((visit.start, visit.end, places[visit.stop.id]))
            elif charger_count(station := places[visit.stop.id]):
                draws.append((visit.end, visit.end + station.recharge_s, station))
    for moment, _, place in draws:
        at_once = [there for start, end, there in draws if start <= moment < end - 1e-6]
        assert sum(charge_kw(on, there) for there in at_once) <= (on.energy.site_limit_kw or math.inf)
        assert at_once.count(place) <= charger_count(place)
    assert plan.lower_bound <= plan.cost.avoidable


@pytest.mark.parametrize(
    ("on", "field"),
    [
        (site(fleet=MIXED), "fleet.types"),
        (site(fleet=replace(FLEET, can_swap=False)), "fleet.can_swap"),
        (site(fleet=replace(FLEET, max_load_kg=1)), "fleet.max_load_kg"),
        (site(fleet=replace(FLEET, taper_above=0.8)), "fleet.taper_above"),
        (site(site_limit_kw=500), "energy.site_limit_kw"),
        (site(locations_with("B1", charge_kw=50)), "terminal.locations.charge_kw"),
    ],
)
def test_exact_refuses_what_it_does_not_model_by_name(on, field):
    with pytest.raises(InvalidProblem, match=f"site.{field}: the algorithm exact does not cover this"):
        solve(problem(on=on), algorithm="exact")


def test_exact_claims_no_proof_of_a_plan_that_queues_for_a_charger():
    fleet, tasks = [vehicle(n, soc=0.05) for n in "AB"], [task("T1"), task("T2")]
    on = on_chargers(STATION, reserve=0.2)
    plan = solve(problem(fleet, tasks, on, pinned={"T1": "A", "T2": "B"}), algorithm="exact", seconds=1)
    assert not plan.unserved and 0 < plan.lower_bound < plan.cost.avoidable - 100


def test_an_unknown_type_is_refused_and_a_row_with_no_type_still_stands_in_for_a_vehicle():
    with pytest.raises(InvalidProblem, match=r"vehicles\[0\].type: fleet.types has no type 'light'"):
        solve(problem([vehicle(type="light")], on=site(fleet=MIXED)))
    row = SimpleNamespace(id="AGV1", location="QC1", soc=1.0, ready=0.0, drain=1.0)
    assert solve(problem([row]), iterations=1).routes == {"AGV1": stops("T1")}
