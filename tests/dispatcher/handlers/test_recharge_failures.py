"""Chargers and stations that fail, and vehicles that cannot use them."""

from dataclasses import replace

import pytest

from dispatcher.state.events import LaneReported, LocationReported, Override
from solver import Lane, Terminal
from tests.dispatcher.harness import LOCATIONS, START, Harness, site, task

ONE_CHARGER = tuple(replace(place, chargers={"B1": 1, "B2": 0}.get(place.id)) for place in LOCATIONS)


def play(harness, seconds, outcome):
    """A vehicle is at once where it is sent. `outcome` gives a command's status, or None for success."""
    for _ in range(seconds // 5):
        for command in harness.wait(5):
            if command.type == "cancel":
                harness.report(command.vehicle, command_id=command.cancels, command_status="cancelled")
            elif status := outcome(command):
                harness.answer(command, status, location=command.location)
            else:
                harness.answer(command, "done", location=command.location, soc=1.0)


def orders_at(harness, place):
    return [c for kind in ("swap", "charge") for c in harness.commands(kind) if c.location == place]


def socs(harness):
    return [vehicle.soc for vehicle in harness.stored.vehicles.values()]


@pytest.mark.parametrize("status", ["failed", "accepted", "done"], ids=["fails", "no current", "says done"])
@pytest.mark.parametrize(("mode", "broken"), [("charge", "B1"), ("hybrid", "SW1")])
def test_vehicles_leave_a_broken_place_for_one_that_works(mode, broken, status):
    harness = Harness(site(mode, alpha=0.25))
    for name in ("V1", "V2"):
        harness.report(name, location=broken, soc=0.21)
    play(harness, 1000, lambda command: status if command.location == broken else None)
    assert socs(harness) == [1, 1] and len(orders_at(harness, broken)) <= 4
    assert [(alert.kind, alert.subject) for alert in harness.core.alerts()] == [("recharge_failed", broken)]


def test_a_broken_charger_is_ordered_at_most_five_times_however_many_vehicles_come():
    harness = Harness(site("charge", alpha=0.25), by_rule=True)
    for number in range(12):
        harness.report(f"V{number}", location="B1", soc=0.21)
        play(harness, 600, lambda command: "failed" if command.location == "B1" else None)
    assert set(socs(harness)) == {1} and len(orders_at(harness, "B1")) <= 5


def test_the_only_station_is_tried_again_until_it_works():
    harness = Harness(by_rule=True)
    harness.report("V", location="SW1", soc=0.2)
    play(harness, 2400, lambda command: "failed")
    assert len(harness.commands("swap")) == 5
    play(harness, 900, lambda command: None)
    assert socs(harness) == [1] and not harness.core.alerts()


def test_a_vehicle_that_cannot_swap_does_not_close_the_station_to_others():
    harness = Harness(site("hybrid", alpha=0.25), by_rule=True)
    harness.report("old", location="SW1", soc=0.2)
    play(harness, 60, lambda c: "failed" if (c.vehicle, c.type) == ("old", "swap") else None)
    harness.report("new", location="SW1", soc=0.2)
    play(harness, 10, lambda command: None)
    assert [command.vehicle for command in harness.commands("swap")] == ["old", "old", "new"]
    assert socs(harness) == [1, 1] and not harness.core.alerts()


def test_a_vehicle_is_not_ordered_what_it_does_not_support():
    harness = Harness(site("hybrid"))
    harness.report("V", soc=0.2, unsupported=("swap",))
    harness.offer(task())
    assert [command.type for command in harness.tick()] == ["charge"]


@pytest.mark.parametrize(
    "news",
    [Override(action="restore", location="SW1"), LocationReported(location="SW1", time=START, bays=2)],
    ids=["operator", "station"],
)
def test_a_suspension_is_lifted_on_news_of_the_place(news):
    harness = Harness(by_rule=True)
    for name in ("V1", "V2"):
        harness.report(name, location="SW1", soc=0.2)
    play(harness, 200, lambda command: "failed")
    harness.handle(LocationReported(location="SW1", time=START, bays=1, in_service=True))  # as it was
    play(harness, 15, lambda command: None)
    assert socs(harness) == [0.2, 0.2]
    harness.handle(news)
    play(harness, 15, lambda command: None)
    assert socs(harness) == [1, 1]


@pytest.mark.parametrize(("step", "power"), [(0.001, 0.2), (0.01, 0.5), (0.05, 0.5), (0.1, 1)])
def test_a_coarse_gauge_or_a_weak_charger_is_not_taken_for_a_dead_one(step, power):
    harness = Harness(site("charge"))
    harness.report("V", location="B1", soc=0.2)
    [charge] = harness.tick()
    for seconds in range(0, 2400, 30):
        harness.answer(charge, "accepted", soc=round((0.2 + seconds * power * 0.08 / 300) // step * step, 3))
        harness.wait(30)
    assert not harness.alerts() and not harness.commands("cancel")


def with_one_charger_taken(soc):
    harness = Harness(site("charge", ONE_CHARGER))
    harness.report("first", location="B1", soc=soc)
    [charge] = harness.tick()
    harness.answer(charge, "accepted")
    harness.report("low", soc=0.08)
    return harness


@pytest.mark.parametrize(
    "towed", [{"status": "offline"}, {"status": "fault"}, {"status": "manual"}, {"location": "B2"}]
)
def test_a_vehicle_that_was_towed_away_does_not_keep_its_charger(towed):
    harness = with_one_charger_taken(0.2)
    assert harness.wait(10) == []
    harness.report("first", **towed)
    assert ("low", "charge") in {(command.vehicle, command.type) for command in harness.wait(190)}


def test_a_much_fuller_vehicle_makes_room_at_the_charger():
    harness = with_one_charger_taken(0.6)
    assert [(c.vehicle, c.type, c.location) for c in harness.tick()] == [
        ("first", "park", "B2"),
        ("low", "charge", "B1"),
    ]


@pytest.mark.parametrize(("low", "full"), [("A", "B"), ("B", "A")])
@pytest.mark.parametrize("soc", [0.15, 0.45])
def test_a_low_vehicle_charges_on_while_a_full_one_is_beside_it(low, full, soc):
    harness = Harness(site("charge", alpha=0.25))
    harness.report(low, location="B1", soc=soc)
    harness.report(full, location="QC1", soc=1.0)
    harness.tick()
    assert harness.dispatched(task(origin="B1")).vehicle == full


def on_lanes(mode):
    roads = [("QC1", "B1"), ("B1", "B2"), ("B2", "QC2"), ("B2", "SW1")]
    lanes = tuple(Lane(*ends) for road in roads for ends in (road, road[::-1]))
    return Harness(replace(site(mode), terminal=Terminal(LOCATIONS, lanes=lanes)))


@pytest.mark.parametrize("mode", ["swap", "hybrid"])
@pytest.mark.parametrize("lane", [("B2", "SW1"), ("SW1", "B2"), ("B1", "B2")], ids=["in", "out", "halfway"])
def test_a_lane_that_cuts_off_the_only_station_stops_no_charged_vehicle(mode, lane):
    harness = on_lanes(mode)
    harness.handle(LaneReported(origin=lane[0], destination=lane[1], time=START, open=False))
    harness.report("full", soc=0.95)
    harness.report("low", soc=0.3)
    assert harness.dispatched(task(destination="B1")).vehicle == "full"
    harness.wait(10)
    assert not harness.commands("swap")


def test_no_vehicle_is_sent_where_a_closed_lane_would_trap_it():
    harness = on_lanes("swap")
    harness.handle(LaneReported(origin="QC2", destination="B2", time=START, open=False))
    harness.report("V")
    harness.offer(task(origin="B1", destination="QC2"))
    assert harness.tick() == []
    assert harness.core.why_waiting("T1") == "a closed lane leaves no way back from QC2"


@pytest.mark.parametrize("status", ["done", "failed", "accepted"])
def test_a_battery_that_stops_short_of_full_is_no_fault_of_the_charger(status):
    harness = Harness(site("charge"))
    harness.report("V", location="B1", soc=0.95)
    play(harness, 900, lambda command: status)
    assert len(harness.commands("charge")) == 1 and not harness.alerts()


def test_a_dead_charger_is_noticed_by_a_battery_that_has_been_fuller():
    harness = Harness(site("charge"))
    harness.report("V", location="B1", soc=1.0)
    harness.report("V", soc=0.93)
    play(harness, 600, lambda command: "accepted" if command.location == "B1" else None)
    assert harness.alerts() == {("recharge_failed", "B1")}


def test_a_vehicle_keeps_the_charge_to_reach_a_charger_that_works():
    """The task ends at the dead charger, and takes under 2% of the battery. The way on to B2 takes 9%."""
    harness = Harness(site("charge"))
    harness.report("scout", location="B1", soc=0.3)
    play(harness, 10, lambda command: "failed")
    harness.handle(Override(action="retire", vehicle="scout"))
    harness.report("V", soc=0.08)
    harness.offer(task(destination="B1"))
    assert [(command.type, command.location) for command in harness.tick()] == [("charge", "B2")]


def test_a_vehicle_that_waits_for_a_charging_position_does_not_blame_the_charger():
    places = tuple(replace(place, chargers=2) if place.id == "B1" else place for place in LOCATIONS)
    harness = Harness(site("charge", places), lead_s=400)
    harness.report("loading", location="B1", soc=1.0)
    harness.dispatched(task(origin="B1", earliest=START + 400))
    harness.report("first", location="B1", soc=0.95)
    harness.report("second", location="B1", soc=0.5, charging=False)
    for command in harness.tick():
        harness.answer(command, "accepted")
    assert len(harness.commands("charge")) == 2
    assert harness.wait(300) == [] and not harness.alerts()


@pytest.mark.parametrize(("soc", "leaves"), [(0.07, False), (0.2, True)])
def test_a_vehicle_leaves_a_broken_station_only_if_it_is_sure_to_reach_another(soc, leaves):
    """The other station takes 6% of the battery to reach."""
    harness = Harness(site(locations=(*LOCATIONS, replace(LOCATIONS[-1], id="SW2", x=900))))
    harness.report("V", location="SW1", soc=soc)
    play(harness, 60, lambda command: "failed" if command.location == "SW1" else None)
    assert bool(orders_at(harness, "SW2")) == leaves
