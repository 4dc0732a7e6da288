from dataclasses import replace

import pytest

from dispatcher.state.events import BatteryReported, LocationReported
from solver import Location
from tests.dispatcher.harness import LOCATIONS, START, Harness, site, task

SECOND_STATION = (*LOCATIONS, Location("SW2", "swap", -650, 30, bays=1))


def orders(commands):
    return [(command.type, command.location) for command in commands]


@pytest.mark.parametrize("mode", ["swap", "hybrid"])
def test_a_low_vehicle_swaps_even_when_there_is_no_work(mode):
    harness = Harness(site(mode))
    harness.report("V", location="B2")
    harness.handle(BatteryReported("V", START + 1, 0.3))
    assert orders(harness.tick()) == [("swap", "SW1")]


def test_a_vehicle_swaps_before_a_task_that_it_could_not_finish():
    harness = Harness(site(must_swap_below=0.0, may_swap_below=0.0), by_rule=True)
    harness.report("V", soc=0.14)
    harness.offer(task())
    assert orders(harness.tick()) == [("swap", "SW1")]


@pytest.mark.parametrize(("soc", "commands"), [(0.1, ["cancel"]), (0.3, [])])
def test_a_vehicle_is_recalled_if_its_charge_drops_too_far_for_its_task(harness, soc, commands):
    harness.dispatched()
    for seconds in (0, 1):
        harness.handle(BatteryReported("near", harness.now + seconds, soc))
    assert [command.type for command in harness.tick()] == commands


def test_a_vehicle_is_not_sent_to_a_station_that_it_cannot_reach():
    harness = Harness()
    harness.report("V", soc=0.05)
    harness.offer(task())
    assert harness.wait(20) == []
    assert "too low" in harness.core.why_idle("V")


def test_it_charges_first_if_that_brings_the_station_within_reach():
    harness = Harness(site("hybrid"))
    harness.report("V", soc=0.05)
    (charge,) = harness.tick()
    harness.answer(charge, "accepted", location="B1", soc=0.2)
    assert orders([charge, *harness.tick()]) == [("charge", "B1"), ("swap", "SW1")]


def test_a_failed_swap_is_tried_at_another_station():
    harness = Harness(site(locations=SECOND_STATION))
    harness.report("V", soc=0.39)
    (first,) = harness.tick()
    harness.answer(first, "failed", location="SW1", soc=0.39)
    assert orders([first, *harness.tick()]) == [("swap", "SW1"), ("swap", "SW2")]


def test_a_failed_swap_at_the_only_station_is_tried_again_after_a_pause():
    harness = Harness()
    harness.report("V", soc=0.3, location="SW1")
    harness.answer(harness.tick()[0], "failed")
    assert harness.wait(5) == []
    assert orders(harness.wait(5)) == [("swap", "SW1")]


def test_two_low_vehicles_share_out_two_stations():
    harness = Harness(site(locations=SECOND_STATION))
    harness.report("V1", soc=0.3)
    harness.report("V2", soc=0.3)
    assert orders(harness.tick()) == [("swap", "SW1"), ("swap", "SW2")]


@pytest.mark.parametrize("news", [{"bays": 0}, {"in_service": False}, {"batteries_ready": 0}])
def test_a_station_that_cannot_serve_is_passed_over(news):
    harness = Harness(site(locations=SECOND_STATION))
    harness.handle(LocationReported(location="SW1", time=START, **news))
    harness.report("V", soc=0.3)
    assert orders(harness.tick()) == [("swap", "SW2")]


def test_with_every_station_closed_a_low_vehicle_waits_and_another_takes_the_work():
    harness = Harness()
    harness.handle(LocationReported(location="SW1", time=START, bays=0))
    harness.report("low", soc=0.3)
    harness.report("full", location="QC2")
    assert harness.dispatched().vehicle == "full"
    harness.handle(LocationReported(location="SW1", time=START + 1, bays=1))
    assert orders(harness.tick()) == [("swap", "SW1")]


def test_an_idle_vehicle_charges_and_a_charge_cut_short_is_ordered_again():
    harness = Harness(site("hybrid"))
    harness.report("V", location="B1", soc=0.7)
    (first,) = harness.tick()
    harness.answer(first, "done", soc=0.72)
    assert orders([first, *harness.wait(10)]) == [("charge", "B1")] * 2


def test_a_block_takes_no_more_vehicles_than_it_has_chargers():
    places = tuple(replace(p, chargers={"B1": 1, "B2": 0}.get(p.id)) for p in LOCATIONS)
    harness = Harness(site("hybrid", places))
    for name, location in [("V1", "B1"), ("V2", "B1"), ("V3", "B2")]:
        harness.report(name, location=location, soc=0.7)
    assert [(command.vehicle, command.location) for command in harness.tick()] == [("V1", "B1")]


def test_in_charge_mode_a_vehicle_charges_until_it_can_do_its_task():
    harness = Harness(site("charge", reserve=0.1))
    harness.report("V", soc=0.12)
    harness.offer(task())
    (charge,) = harness.tick()
    harness.answer(charge, "accepted", location="B1", soc=0.15)
    assert harness.wait(10) == []
    for seconds in (0, 1):
        harness.report("V", soc=0.5, time=harness.now + seconds)
    assert [charge.type, *(command.type for command in harness.tick())] == ["charge", "dispatch"]


def carry_a_task(harness, name, origin, destination, *, seconds, soc_used):
    command = harness.dispatched(task(name, origin, destination, earliest=harness.now))
    harness.answer(command, "loaded", location=origin, soc=0.9)
    harness.now += seconds
    harness.answer(command, "done", location=destination, soc=0.9 - soc_used)
    harness.report("V", soc=0.9)


def test_pace_hand_overs_and_drain_are_learned():
    harness = Harness(by_rule=True)
    harness.report("V")
    soc_per_metre = 1.25 * 1.11 * 245_045 / 3.6e6 / 300
    for i in range(60):
        origin, destination, metres = [("QC1", "B2", 330), ("B2", "QC2", 30), ("QC2", "QC1", 300)][i % 3]
        seconds = 1.3 * metres / 3 + 1.5 * 25
        carry_a_task(
            harness, f"T{i}", origin, destination, seconds=seconds, soc_used=1.4 * metres * soc_per_metre
        )
    learned = harness.core.corrections()
    assert learned.pace == pytest.approx(1.3, abs=0.05)
    assert learned.handover == pytest.approx(1.5, abs=0.2)
    assert learned.drain["V"] == pytest.approx(1.4, abs=0.01)


def test_an_unknown_battery_is_assumed_to_drain_fast_until_it_has_shown_better():
    """The task and the drive to the station take 16% by the formula."""
    harness = Harness(site(must_swap_below=0.0, may_swap_below=0.0), by_rule=True)
    harness.report("V")
    carry_a_task(harness, "T0", "QC2", "QC1", seconds=125, soc_used=0.0944)
    for seconds in (0, 1):
        harness.report("V", soc=0.19, time=harness.now + seconds)
    harness.report("new", soc=0.19)
    harness.offer(task("T1"), task("T2"))
    assert {(command.vehicle, command.type) for command in harness.tick()} == {
        ("V", "dispatch"),
        ("new", "swap"),
    }


@pytest.mark.parametrize(("soc", "sent"), [(0.0625, []), (0.08, ["B2"])])
def test_a_vehicle_waits_for_the_nearest_charger_rather_than_barely_reach_another(soc, sent):
    """B2 takes 6.16% of the battery to reach."""
    places = tuple(replace(place, chargers=1) if place.kind == "yard" else place for place in LOCATIONS)
    harness = Harness(site("charge", places))
    harness.report("charging", location="B1", soc=0.2)
    harness.tick()
    harness.report("low", location="QC1", soc=soc)
    assert [command.location for command in harness.tick() if command.vehicle == "low"] == sent
