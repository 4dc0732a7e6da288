"""Gauges that are coarse, noisy or wild, and clocks that are wrong."""

import random

import pytest

from dispatcher.state import calibration
from dispatcher.state.events import BatteryReported, LocationReported, VehicleReported
from dispatcher.state.records import Drain
from tests.dispatcher.harness import START, Harness, site, task

YEAR_S = 365 * 86_400


def read(harness, soc, topic):
    harness.now += 5
    if topic == "battery":
        harness.handle(BatteryReported("V", harness.now, soc))
    else:
        harness.report("V", soc=soc)
    return [command.type for command in harness.tick(0)]


@pytest.mark.parametrize("topic", ["state", "battery"])
@pytest.mark.parametrize("wild", [0.3, 0.0])
def test_one_wild_reading_costs_no_swap_and_two_are_believed(topic, wild):
    harness = Harness()
    harness.report("V", location="SW1")
    assert [read(harness, soc, topic) for soc in (0.9, wild, 0.9, 0.3, 0.29)] == [[], [], [], [], ["swap"]]


def test_a_repeated_message_does_not_confirm_its_own_reading():
    harness = Harness()
    harness.report("V")
    read(harness, 0.9, "state")
    read(harness, 0.3, "state")
    harness.report("V")
    harness.handle(BatteryReported("V", harness.now, 0.3))
    assert harness.tick() == []


def test_a_vehicle_gets_no_task_on_a_doubted_reading_which_is_believed_if_none_follows():
    harness = Harness()
    harness.report("V")
    read(harness, 0.9, "state")
    read(harness, 0.3, "battery")
    harness.offer(task())
    assert harness.wait(30, quiet=["V"]) == []
    assert harness.wait(10, quiet=["V"])[0].type == "swap"


@pytest.mark.parametrize("mode", ["swap", "charge"])
def test_one_high_reading_sends_no_flat_vehicle_to_work(mode):
    harness = Harness(site(mode))
    harness.report("V", location="B1", soc=0.03)
    harness.offer(task())
    for soc in (0.03, 0.95, 0.03):
        read(harness, soc, "state")
    assert not harness.commands("dispatch")


def test_a_battery_report_from_next_year_does_not_outrank_later_ones():
    harness = Harness()
    harness.report("V")
    harness.handle(BatteryReported("V", START + YEAR_S, 0.9))
    read(harness, 0.85, "battery")
    assert harness.stored.vehicles["V"].soc == 0.85


@pytest.mark.parametrize("gauge", ["coarse", "noisy"])
@pytest.mark.parametrize("leg_kwh", [1.0, 25.0])
def test_a_poor_gauge_does_not_distort_the_drain(gauge, leg_kwh):
    rng, sums, learnt = random.Random(1), Drain(), []

    def reading(kwh):
        return round(kwh / 15) * 15 if gauge == "coarse" else kwh + rng.gauss(0, 4)

    for _ in range(200):
        kwh = rng.uniform(100, 300)
        before, after = reading(kwh), reading(kwh - leg_kwh)
        step = calibration.gauge_step(before / 300, after / 300)
        sums = calibration.learn_drain(sums, leg_kwh, before - after, 300, step)
        learnt.append(calibration.expected_drain(sums))
    assert 0.8 < min(learnt[3:]) <= max(learnt) < 1.4


def test_a_state_with_unreadable_fields_still_counts(harness):
    harness.dispatched()
    for _ in range(4):
        harness.tick(25)
        harness.handle(VehicleReported(vehicle="near", status=None, location="QC1", command_unknown=True))
    harness.handle(
        VehicleReported(vehicle="near", status="ready", time=harness.now, soc=0.8, command_unknown=True)
    )
    assert (harness.record().vehicle, harness.stored.vehicles["near"].soc) == ("near", 0.8)


def test_a_report_from_next_year_does_not_close_a_location_for_good(harness):
    harness.handle(LocationReported(location="QC1", time=START + YEAR_S, in_service=False))
    harness.offer(task())
    assert harness.tick() == []
    harness.handle(LocationReported(location="QC1", time=START, in_service=True, ready_at=START + YEAR_S))
    assert [command.type for command in harness.tick()] == ["dispatch"]
    assert harness.refusals() == ["QC1: ready_at: is more than a day ahead; use in_service for so long"]


def test_a_vehicle_whose_charge_cannot_be_read_gets_no_more_work():
    harness = Harness()
    harness.report("V")
    harness.report("V", soc=None)
    harness.wait(130)
    harness.offer(task())
    assert harness.tick() == [] and harness.alerts() == {("vehicle_suspended", "V")}
    harness.report("V", soc=0.9)
    assert [command.type for command in harness.wait(15)[:1]] == ["dispatch"]


def test_a_wild_reading_is_not_believed_because_the_link_drops_after_it():
    harness = Harness()
    harness.report("V")
    read(harness, 0.9, "state")
    read(harness, 0.3, "battery")
    harness.handle(VehicleReported(vehicle="V", status="offline"))
    harness.wait(60, quiet=["V"])
    assert harness.stored.vehicles["V"].soc == 0.9
