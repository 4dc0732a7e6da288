"""The site's limit, prices, the turns at few chargers, and vehicle types."""

from dataclasses import replace

import pytest

from dispatcher.state.effects import Measured, TaskStatus
from dispatcher.state.events import GridReported, LocationReported, Override
from dispatcher.state.records import Drain
from solver import Energy, Fleet, Location, Site, Tariff, Terminal
from tests.dispatcher.harness import LOCATIONS, START, Harness, task

WORK = tuple(replace(place, chargers=0) for place in LOCATIONS[:4])
STATIONS = (Location("C1", "charger", 0, 60, chargers=2), Location("C2", "charger", 300, 60, chargers=2))
MIXED = Fleet(max_load_kg=40_000, types={"heavy": Fleet(battery_kwh=200, max_load_kg=65_000)})
ON_CHARGERS = Energy(mode="charge", charge_kw=200, must_swap_below=0.15, reserve=0.1, site_limit_kw=400)
SITE = Site(Terminal(WORK + STATIONS), MIXED, ON_CHARGERS)


def fleet(*socs, site=SITE, **options):
    harness = Harness(site, **options)
    for number, soc in enumerate(socs, 1):
        harness.report(f"V{number}", location="B1", soc=soc)
    return harness


def obey(harness, commands):
    """Each vehicle takes its command, and is there at once. Returns who was sent what."""
    for command in commands:
        if command.type == "cancel":
            harness.report(command.vehicle, command_status="cancelled")
        else:
            status = "done" if command.type == "park" else "accepted"
            harness.answer(command, status, location=command.location or command.task.origin)
    return [(command.vehicle, command.type) for command in commands]


def grid(harness, **fields):
    return harness.handle(GridReported(time=harness.now, **fields))


def orders(effects):
    return list(dict.fromkeys((e.vehicle, e.type) for e in effects if hasattr(e, "seq")))


def charging(*socs, **options):
    harness = fleet(*socs, **options)
    obey(harness, harness.tick())
    return harness


def test_the_emptiest_vehicles_charge_as_far_as_the_limit_allows():
    harness = fleet(0.6, 0.5, 0.7, 0.55)
    assert obey(harness, harness.tick()) == [("V2", "charge"), ("V4", "charge")]
    assert not harness.wait(30) and harness.core.energy().power_kw == 400


def test_an_emptier_vehicle_gets_the_power_of_a_fuller_one_only_once_that_has_stopped():
    harness = charging(0.5, 0.6)
    harness.report("V3", location="B1", soc=0.3)
    [park] = harness.tick()
    assert (park.vehicle, park.type) == ("V2", "park") and orders(harness.tick(5)) == [("V2", "park")]
    obey(harness, [park])
    assert orders(harness.tick()) == [("V3", "charge")]


def test_a_lower_limit_stops_the_fullest_at_once_and_outlasts_a_restart():
    harness = charging(0.5, 0.6)
    effects = grid(harness, limit_kw=399)
    assert obey(harness, effects) == [("V2", "cancel")]
    harness.restart()
    assert ("V2", "charge") not in orders(harness.wait(30)) and harness.core.energy().limit_kw == 399
    grid(harness, limit_kw=9000)
    assert ("V2", "charge") in orders(harness.tick()) and harness.core.energy().limit_kw == 400


def test_an_outdated_limit_is_ignored_though_its_prices_are_new():
    harness = fleet()
    grid(harness, limit_kw=200)
    harness.handle(GridReported(time=START - 5, limit_kw=400, prices=((0, 0.1),)))
    assert (harness.core.energy().limit_kw, harness.core.energy().price) == (200, 0.1)


def test_if_a_vehicle_does_not_stop_another_is_stopped_in_its_place():
    harness = charging(0.5, 0.6)
    grid(harness, limit_kw=200)
    assert ("V1", "cancel") in orders(harness.wait(15))


def test_a_vehicle_that_loses_its_link_on_a_charger_keeps_its_power_until_it_must_be_full():
    harness = charging(0.7, 0.75)
    harness.report("V1", status="offline")
    harness.report("V3", location="B1", soc=0.7)
    harness.restart()
    assert not harness.wait(60, quiet=["V1"])
    assert ("power_limit", "V1") in harness.alerts()
    grid(harness, limit_kw=0)
    harness.wait(15, quiet=["V1"])
    assert "V1 at C1" in next(alert.reason for alert in harness.core.alerts() if not alert.subject)
    harness.report("V2", command_status="cancelled")
    harness.tick(3000)
    assert harness.core.energy().power_kw == 0


def test_a_vehicle_that_charges_unasked_is_counted():
    harness = charging(0.5, 0.6)
    harness.report("V3", location="C2", soc=0.9, charging=True)
    assert ("V2", "cancel") in orders(harness.wait(15))


@pytest.mark.parametrize(("limit_kw", "may_charge"), [(None, True), (400, True), (399, False)])
def test_a_dispatch_forbids_charging_at_blocks_if_the_limit_could_be_exceeded(limit_kw, may_charge):
    places = tuple(replace(place, chargers=1) for place in LOCATIONS)
    harness = fleet(1.0, site=Site(Terminal(places), energy=Energy(charge_kw=200, site_limit_kw=limit_kw)))
    assert harness.dispatched().may_charge == may_charge


def test_a_swap_waits_for_the_power_that_the_last_spare_battery_takes():
    places = (*WORK, replace(LOCATIONS[4], bays=2, batteries=3, recharge_s=100))
    harness = fleet(0.3, 0.3, site=Site(Terminal(places), energy=Energy(mode="swap", site_limit_kw=300)))
    [swap] = harness.tick()
    harness.answer(swap, "done", location="SW1", soc=1.0)
    assert not harness.wait(95)
    assert orders(harness.wait(15)) == [("V2", "swap")]


def test_a_count_of_spares_during_a_swap_does_not_free_the_power_of_its_battery_early():
    places = (*WORK, replace(LOCATIONS[4], bays=2, batteries=3, recharge_s=100))
    harness = fleet(0.3, 0.3, site=Site(Terminal(places), energy=Energy(mode="swap", site_limit_kw=300)))
    [swap] = harness.tick()
    harness.answer(swap, "accepted", location="SW1")
    harness.handle(LocationReported(location="SW1", time=harness.now, batteries_ready=2))
    harness.wait(20)
    harness.answer(swap, "done", location="SW1", soc=1.0)
    harness.handle(LocationReported(location="SW1", time=harness.now, batteries_ready=2))
    assert not harness.wait(95)
    assert orders(harness.wait(15)) == [("V2", "swap")]


def test_an_operators_charge_stays_under_the_limit():
    harness = charging(0.5, 0.55, 0.6)
    harness.handle(Override(action="charge", vehicle="V3"))
    assert harness.refusals() == ["vehicle: V3 can reach no free charger with power to spare under the limit"]


@pytest.mark.parametrize("by_tariff", [False, True])
def test_vehicles_wait_for_the_cheap_hour_and_stop_when_it_ends(by_tariff):
    prices = ((0.0, 1.0), (START + 60, 0.1), (START + 120, 1.0), (START + 3600, 0.2))
    harness = fleet(0.5, 0.6, site=replace(SITE, tariff=Tariff(prices) if by_tariff else None))
    if not by_tariff:
        grid(harness, prices=prices)
    assert not harness.wait(55)
    assert obey(harness, harness.tick(10)) == [("V1", "charge"), ("V2", "charge")]
    assert orders(harness.wait(70)) == [("V2", "cancel"), ("V1", "cancel")]


def test_a_low_vehicle_charges_at_any_price_but_no_more_than_it_needs_for_now():
    harness = fleet(0.14, 0.9, 0.9)
    grid(harness, prices=((0, 5.0), (START + 7200, 0.1)))
    assert obey(harness, harness.tick()) == [("V1", "charge")]
    for soc in (0.16, 0.18, 0.2, 0.22, 0.24):
        harness.report("V1", soc=soc)
        assert not harness.wait(20)
    harness.report("V1", soc=0.26)
    assert orders(harness.wait(20))[0] == ("V1", "cancel")


@pytest.mark.parametrize(("slack_s", "sent"), [(300, "V2"), (0, "V1")])
def test_cheap_power_keeps_a_vehicle_on_its_charger_unless_a_crane_would_wait(slack_s, sent):
    harness = fleet(0.5)
    harness.report("V2", location="B2", soc=1.0)
    grid(harness, prices=((0, 0.1), (START + 1800, 1.0)))
    obey(harness, harness.tick())
    harness.offer(task(latest=harness.now + 25 + slack_s))
    assert orders(harness.tick()) == [(sent, "dispatch")]


def test_new_prices_replace_the_known_ones_from_their_first_on():
    harness = fleet()
    grid(harness, prices=((0, 1.0), (900, 2.0), (2000, 3.0), (4000, 4.0)))
    grid(harness, prices=((3000, 5.0),))
    assert harness.core.state.grid.prices == ((900, 2.0), (2000, 3.0), (3000, 5.0))


def charge_at(harness, real_kw):
    for minute in range(1, int(0.55 * 300 / real_kw * 60)):
        harness.now += 60
        harness.report("V1", soc=0.2 + minute * real_kw / 60 / 300)


@pytest.mark.parametrize(
    ("seeming_kw", "drain", "counted_kw"), [(50, 1, 200), (200, 1, 200), (260, 1, 250), (260, 1.3, 200)]
)
def test_a_chargers_power_is_learnt_and_counts_for_more_unless_an_aged_battery_explains_it(
    seeming_kw, drain, counted_kw
):
    harness = charging(0.2)
    known = harness.core.state.vehicles
    known["V1"] = replace(known["V1"], drain=Drain(expected_kwh=100, used_kwh=100 * drain))
    charge_at(harness, seeming_kw)
    assert harness.core.energy().charger_kw == pytest.approx({"C1": seeming_kw, "C2": 200}, abs=10)
    assert harness.core.energy().power_kw == pytest.approx(counted_kw)
    harness.tick(5)
    assert harness.alerts() == ({("power_limit", "C1")} if counted_kw > 200 else set())


def test_a_learnt_power_never_closes_a_charger_and_an_operator_can_reset_it():
    harness = charging(0.2, site=replace(SITE, energy=replace(ON_CHARGERS, site_limit_kw=200)))
    charge_at(harness, 500)
    assert not harness.tick(5)
    grid(harness, limit_kw=200)
    assert harness.core.energy().power_kw == 200
    harness.handle(Override(action="restore", location="C1"))
    assert (
        not harness.alerts() - {("power_limit", "C1")} and not harness.tick(5) and not harness.core.alerts()
    )


def test_weak_chargers_go_on_when_the_limit_opens_a_strong_one():
    stations = (
        replace(STATIONS[0], chargers=4, charge_kw=50),
        replace(STATIONS[1], chargers=1, charge_kw=300),
    )
    harness = fleet(0.5, 0.51, 0.52, 0.53, 0.54, site=replace(SITE, terminal=Terminal(WORK + stations)))
    grid(harness, limit_kw=200)
    assert len(obey(harness, harness.tick())) == 4
    grid(harness, limit_kw=350)
    assert not harness.wait(20)


def test_the_power_that_is_freed_for_a_swap_goes_to_that_swap():
    places = (*WORK, *STATIONS, replace(LOCATIONS[4], batteries=3, recharge_s=100))
    types = Fleet(can_swap=False, types={"swapping": Fleet()})
    harness = charging(0.6, site=Site(Terminal(places), types, Energy(mode="swap", site_limit_kw=300)))
    harness.report("V2", location="B2", soc=0.3, type="swapping")
    assert [order for _ in range(4) for order in obey(harness, harness.tick(5))] == [
        ("V1", "park"),
        ("V2", "swap"),
    ]


def test_a_task_that_may_charge_is_sent_again_without_that_when_the_limit_falls():
    harness = fleet(1.0, site=Site(Terminal(LOCATIONS)))
    assert harness.dispatched().may_charge
    assert obey(harness, grid(harness, limit_kw=0)) == [("V1", "cancel")]
    assert [(command.type, command.may_charge) for command in harness.tick()] == [("dispatch", False)]


def test_a_command_from_before_a_lost_store_counts_as_a_charge_at_a_charger():
    harness = fleet(0.3, 0.3)
    harness.report("V3", location="C2", soc=0.5, command_id="V3-7", command_status="accepted")
    assert orders(harness.tick()) == [("V1", "charge")]


def test_an_operator_is_told_when_the_limit_is_why_nothing_charges():
    harness = fleet(0.1)
    grid(harness, limit_kw=150)
    harness.offer(task())
    harness.tick()
    reason = "the limit of 150 kW is less than any charger takes (200 kW)"
    assert [alert.reason for alert in harness.core.alerts()] == [reason]
    assert harness.core.why_waiting("T1").endswith(reason)


def test_the_tariff_returns_a_day_after_the_last_reported_price():
    harness = fleet(site=replace(SITE, tariff=Tariff(((0, 0.4),))))
    grid(harness, prices=((START + 60, 2.0),))
    prices = []
    for seconds in (1, 100, 86_000, 1000):
        harness.tick(seconds)
        prices.append(harness.core.energy().price)
    assert prices == [0.4, 2.0, 2.0, 0.4]


def test_what_is_charged_is_billed_once_though_the_gauge_wavers():
    harness = charging(0.5)
    grid(harness, prices=((0, 0.25),))
    for soc in (0.52, 0.5, 0.52, 0.51, 0.53):
        harness.now += 30
        harness.report("V1", soc=soc)
    measured = [effect for effect in harness.effects if isinstance(effect, Measured)]
    assert [sum(e.charged_kwh for e in measured), sum(e.bill for e in measured)] == pytest.approx([9, 2.25])


@pytest.mark.parametrize("by_rule", [False, True])
def test_a_heavy_load_goes_to_a_vehicle_of_a_heavy_type_which_need_say_so_only_once(by_rule):
    harness = fleet(0.9, by_rule=by_rule)
    harness.report("V2", location="B2", type="heavy")
    harness.report("V2", type=None)
    harness.restart()
    assert harness.dispatched(task(weight_kg=50_000)).vehicle == "V2"


def test_a_task_that_no_type_can_carry_has_the_reason_in_its_receipt_until_it_is_revised():
    harness = fleet(0.9)
    harness.offer(task(weight_kg=70_000))
    assert not harness.tick()
    harness.offer(task(), rev=1)
    assert [e.reason for e in harness.effects if isinstance(e, TaskStatus)] == [
        "it weighs 70000 kg, and no vehicle that is available carries more than 65000 kg",
        None,
    ]
    assert orders(harness.tick()) == [("V1", "dispatch")]


@pytest.mark.parametrize("change", ["revision", "factsheet"])
def test_a_vehicle_is_recalled_when_its_load_turns_out_too_heavy(change):
    harness = fleet(0.9)
    harness.dispatched(task(weight_kg=39_500))
    if change == "revision":
        harness.offer(task(weight_kg=40_500), rev=1)
    else:
        harness.report("V1", max_load_kg=30_000)
    assert orders(harness.wait(10)) == [("V1", "cancel")]


def test_a_pin_to_a_vehicle_that_cannot_carry_the_load_is_refused():
    harness = fleet(0.9)
    harness.offer(task(weight_kg=50_000))
    harness.handle(Override(action="pin", task_id="T1", vehicle="V1"))
    assert harness.refusals() == ["task: it weighs 50000 kg, and V1 carries no more than 40000 kg"]


@pytest.mark.parametrize("has_types", [True, False])
def test_a_vehicle_of_an_unknown_type_gets_no_task_unless_the_site_has_no_types(has_types):
    harness = fleet(site=SITE if has_types else replace(SITE, fleet=Fleet()))
    harness.report("V1", type="AGV")
    harness.offer(task())
    assert orders(harness.tick()) == ([] if has_types else [("V1", "dispatch")])
    assert [alert.reason for alert in harness.core.alerts()] == [
        "V1 gets no task, since its type 'AGV' is not in fleet.types"
    ] * has_types


def test_an_empty_vehicle_that_cannot_charge_keeps_no_other_from_it():
    harness = fleet(0.3, 0.6)
    harness.report("V1", unsupported=("charge",))
    assert orders(harness.tick()) == [("V2", "charge")]
