"""Vehicle types, chargers, the site's power and the bill. A charger gives 36 kW, which is 1% in 100 s."""

import json
import math
from dataclasses import replace

import pytest
from pytest import approx

from adapters.files.instances import Scenario
from adapters.simulator.mqtt_codec import MqttCodec
from adapters.simulator.policies import new_simulation
from adapters.simulator.remote import starting_now
from adapters.simulator.scoring.least_bill import least_bill
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.grid import Curtailment
from dispatcher.service.ports import Message
from dispatcher.state.events import GridReported
from solver.model.site import Junction, Lane, Location, Tariff, Terminal, Traffic
from tests.adapters.simulator.harness import SimulatorHarness
from tests.support.builders import FLEET, LOCATIONS, locations_with, problem, site, task, vehicle

STATION = Location("C1", "charger", 100, 100, chargers=2, charge_kw=72)
TYPES = {
    "fast": replace(FLEET, speed_empty_mps=2, speed_loaded_mps=2, battery_kwh=50),
    "light": replace(FLEET, max_load_kg=15_000),
    "fixed": replace(FLEET, can_swap=False),
    "tapering": replace(FLEET, taper_above=0.8),
}


def mixed(locations=LOCATIONS, **energy):
    return site((*locations, STATION), fleet=replace(FLEET, types=TYPES), **energy)


def charging(count, place="B1", on=None, soc=0.5, type=None, **options):
    fleet = [vehicle(f"AGV{n + 1}", place, soc, type=type) for n in range(count)]
    harness = SimulatorHarness(fleet, on=on or mixed(), **options)
    for each in fleet:
        harness.send("charge", each.id, location=place, until_soc=1.0)
    return harness


def test_a_type_has_its_own_speed_formula_and_battery_and_reports_its_name():
    harness = SimulatorHarness([vehicle(type="fast")], on=mixed(mode="swap"))
    harness.dispatch()
    done = harness.until(200).first("done")
    assert (done.time, done.soc, done.type) == (30 + 50 + 20, approx(1 - 4 / 50), "fast")
    assert harness.score.loaded_kwh == approx(4)


@pytest.mark.parametrize("controlled", [False, True])
def test_a_type_takes_the_plain_fleets_path_at_its_own_speed(controlled):
    """The way round by J would take the fast type 75 s, and the plain fleet 150 s."""
    lanes = (Lane("QC1", "B1", 120, 1.5), Lane("QC1", "J", 75), Lane("J", "B1", 75))
    terminal = Terminal(LOCATIONS, junctions=(Junction("J", 50, 50),), lanes=lanes)
    on = replace(mixed(), terminal=terminal, traffic=Traffic(enabled=controlled))
    harness = SimulatorHarness([vehicle(type="fast")], on=on)
    harness.send("park", location="B1")
    if controlled:
        harness.release("QC1 B1")
    assert harness.until(200).first("done").time == approx(80)


@pytest.mark.parametrize(("weight_kg", "overloaded"), [(15_000, 0), (15_500, 1)])
def test_a_task_over_the_load_limit_is_a_breach(weight_kg, overloaded):
    harness = SimulatorHarness([vehicle(type="light")], [task(weight_kg=weight_kg)], mixed())
    harness.dispatch()
    assert (harness.score.overloaded, len(harness.score.breaches)) == (overloaded, overloaded)


@pytest.mark.parametrize(("kind", "false_holds"), [("light", 0), (None, 1)])
def test_a_task_that_no_vehicle_can_carry_may_be_held(kind, false_holds):
    harness = SimulatorHarness([vehicle(type=kind)], on=mixed()).publish("held", reason="too heavy")
    assert len(harness.score.false_holds) == false_holds


@pytest.mark.parametrize(
    ("kind", "order", "place", "status"),
    [
        ("fixed", "swap", "SW1", "failed"),
        ("fixed", "charge", "C1", "done"),
        ("fixed", "charge", "B1", "done"),
        (None, "charge", "C1", "failed"),
    ],
)
def test_in_swap_mode_a_type_either_swaps_or_charges(kind, order, place, status):
    harness = SimulatorHarness([vehicle(location=place, soc=0.3, type=kind)], on=mixed(mode="swap"))
    harness.send(order, location=place, until_soc=0.31)
    assert harness.until(400).last().command_status == status
    assert len(harness.score.breaches) == (status == "failed")


@pytest.mark.parametrize(
    ("mode", "kind", "may_charge", "soc"),
    [
        ("hybrid", None, True, 0.492),
        ("hybrid", None, False, 0.49),
        ("swap", None, True, 0.49),
        ("swap", "fixed", True, 0.492),
    ],
)
def test_who_charges_during_a_hand_over(mode, kind, may_charge, soc):
    harness = SimulatorHarness([vehicle(soc=0.5, type=kind)], on=mixed(mode=mode))
    harness.send("dispatch", task=harness.tasks["T1"], may_charge=may_charge)
    assert harness.until(200).first("done").soc == approx(soc)


def test_a_low_vehicle_that_cannot_swap_may_take_a_task():
    harness = SimulatorHarness([vehicle(soc=0.2, type="fixed")], on=mixed())
    harness.dispatch()
    assert harness.score.breaches == []


def test_a_station_charges_as_many_as_it_has_positions_at_its_real_power():
    harness = charging(3, "C1", conditions=ShiftConditions(charger_power=0.5)).until(300)
    assert [harness.last(f"AGV{n}").soc for n in (1, 2, 3)] == approx([0.53, 0.53, 0.5])
    score = harness.terminal.close()
    assert (score.peak_kw, score.charged_kwh, score.bill) == (72, approx(6), None)


def test_the_taper_slows_the_charge_and_not_the_draw():
    harness = charging(1, on=mixed(site_limit_kw=35), soc=0.7, type="tapering")
    soc = 0.7
    for _ in range(30_000):
        soc += 1e-5 * min(1, 1 - 4 * (soc - 0.8))
    assert harness.until(3000).last().soc == approx(soc, abs=1e-5)
    full_s = 1000 + 2500 * math.log(5)
    assert harness.until(6000).first("done").time == approx(full_s)
    score = harness.terminal.close()
    assert (score.over_limit_s, score.charged_kwh) == approx((full_s, 30))


def test_a_full_battery_draws_nothing():
    waits = task(origin="B1", destination="QC1", earliest=500)
    harness = SimulatorHarness([vehicle(location="B1", soc=0.99)], [waits], mixed(site_limit_kw=1))
    harness.dispatch()
    assert harness.until(600).terminal.close().over_limit_s == approx(100)


@pytest.mark.parametrize(("batteries", "peak_kw", "over_s"), [(2, 50, 400), (None, 0, 0)])
def test_a_counted_spare_draws_power_and_a_swap_buys_what_was_missing(batteries, peak_kw, over_s):
    on = mixed(locations_with("SW1", batteries=batteries, recharge_s=400, charge_kw=50), site_limit_kw=40)
    prices = ((0, 5), (250, 2), (350, 7))
    harness = SimulatorHarness([vehicle(location="SW1", soc=0.3)], on=on, prices=prices)
    harness.send("swap", location="SW1")
    score = harness.until(1000).terminal.close()
    assert (score.peak_kw, score.over_limit_s, score.charged_kwh) == approx((peak_kw, over_s, 70))
    assert score.bill == approx(0)  # bought at the lowest price, which is what the surplus earns


@pytest.mark.parametrize(("stops_at", "over_s"), [(130, 0), (145, 15), (400, 170)])
def test_a_lowered_limit_is_reported_and_has_thirty_seconds_of_grace(stops_at, over_s):
    harness = charging(2, on=mixed(site_limit_kw=72), curtailment=Curtailment(100, 300, 36)).until(stops_at)
    harness.send("park", location="B1")
    score = harness.until(500).terminal.close()
    assert (score.over_limit_s, score.peak_kw) == (over_s, 72)
    assert any("over the site's limit" in each for each in score.problems()) == bool(over_s)
    reported = [(each.time, each.limit_kw) for each in harness.news if isinstance(each, GridReported)]
    assert reported == [(0, 72), (100, 36), (300, 72)]


@pytest.mark.parametrize("by_tariff", [False, True])
def test_a_charge_is_billed_at_each_price_and_a_surplus_earns_the_lowest(by_tariff):
    prices = ((0.0, 3.0), (100.0, 1.0), (300.0, 2.0))
    on = replace(mixed(), tariff=Tariff(prices if by_tariff else ((0.0, 9.0),)))
    score = charging(1, on=on, prices=() if by_tariff else prices).until(400).terminal.close()
    assert score.bill == approx(3 + 2 + 2 - 4)
    assert (score.curves.stored_kwh[-1], score.curves.paid[-1]) == approx((54, 7))


def test_missing_charge_costs_the_mean_price_and_the_least_bill_keeps_the_limit():
    options = {"prices": ((0, 1), (100, 5)), "conditions": ShiftConditions(drain=2)}
    harness = SimulatorHarness([vehicle(soc=0.5)], on=mixed(mode="swap", site_limit_kw=36), **options)
    harness.dispatch()
    score = harness.until(400).terminal.close()
    assert (score.bill, score.least_bill) == approx((2 * 4, 1 + 5))


@pytest.mark.parametrize(
    ("prices", "most_kwh", "bill"),
    [
        ([1, 9, 9], math.inf, 40 + 9 * 20),  # the battery is full after the first hour
        ([9, 9, 1], math.inf, 9 * 10 + 50),  # and here at its reserve after the second
        ([1, 9, 9], 19, None),
    ],
)
def test_the_least_bill_stays_between_the_reserve_and_full(prices, most_kwh, bill):
    found = least_bill(prices, [20] * 3, [most_kwh] * 3, start_kwh=40, reserve_kwh=10, capacity_kwh=60)
    assert found == approx(bill)


def test_prices_and_types_go_over_mqtt_on_the_wall_clock():
    given = problem([vehicle(type="fast")], on=mixed())
    shift = starting_now(Scenario("test", given, {"T1": 0.0}, prices=((0.0, 1.0), (3600.0, 2.0))))
    events = new_simulation(shift, ShiftConditions()).take_events()
    sent = {each.topic: json.loads(each.payload) for each in MqttCodec("p").encode(events)}
    prices = [{"from": shift.start, "per_kwh": 1}, {"from": shift.start + 3600, "per_kwh": 2}]
    assert sent["p/grid/state"] == {"time": shift.start, "prices": prices}
    assert sent["p/vehicles/AGV1/state"]["type"] == "fast"


@pytest.mark.parametrize(("stated", "may_charge"), [({}, True), ({"may_charge": False}, False)])
def test_may_charge_comes_over_mqtt(stated, may_charge):
    move = {"id": "T1", "from": "QC1", "to": "B1", "earliest": 0, "latest": 9, "weight_kg": 1}
    command = {
        "id": "c",
        "seq": 1,
        "time": 0,
        "type": "dispatch",
        "task": move | {"pickup_s": 1, "drop_s": 1},
    }
    message = Message("p/vehicles/AGV1/command", json.dumps(command | stated).encode())
    assert MqttCodec("p").decode(message).may_charge is may_charge
