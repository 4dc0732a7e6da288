"""A pick is released late, and no container is fetched twice."""

import math
from dataclasses import replace

import pytest

from dispatcher.state.events import Override, PickReleased, TaskCancelled
from tests.adapters.vda5050.factsheets import factsheet, without
from tests.adapters.vda5050.harness import Vda5050Harness
from tests.adapters.vda5050.vehicle import DrivingVehicle
from tests.dispatcher.harness import task

ONCE = [("pick", "QC1"), ("drop", "B1")]
LOAD = [{"loadType": "container"}]


def sent_off(harness, at=(150, 0), **fields):
    """A vehicle that has the order for T1, and another that could take over."""
    vehicle = harness.add(kind=DrivingVehicle, at=at, **fields)
    harness.offer(task(destination="B1"))
    harness.run_until(lambda: vehicle.busy)
    return vehicle, harness.add("AGV2", at=(300, 30))


def released(harness, *, senses_load=True):
    vehicle, other = sent_off(harness, at=(60, 0))
    vehicle.senses_load = senses_load
    harness.run_until(lambda: vehicle.update)
    return vehicle, other


@pytest.mark.parametrize("kind", ["answers", "has no position", "cannot be asked"])
def test_a_vehicle_that_seldom_reports_gets_its_pick_late_but_need_not_stop(kind):
    harness = Vda5050Harness()
    sheet = factsheet(actions=without("stateRequest")) if kind == "cannot be asked" else None
    vehicle, _ = sent_off(harness, at=(300, 0), factsheet=sheet)
    if kind == "has no position":
        vehicle.extra = {"agvPosition": None}
    harness.run_until(lambda: vehicle.update, seconds=120)
    assert 15 < math.dist(vehicle.at, (0, 0)) <= 48
    assert len(harness.instants("stateRequest")) <= (sheet is None)
    assert not vehicle.stops


def test_the_core_records_a_release_before_it_is_sent():
    harness = Vda5050Harness()
    handle, updates_before = harness.handle, []

    def watch(event):
        if isinstance(event, PickReleased):
            updates_before.append(len(harness.orders()) - 1)
        return handle(event)

    harness.handle = watch
    released(harness)
    assert updates_before == [0]


@pytest.mark.parametrize("restart", [False, True])
def test_a_vehicle_cut_off_before_the_release_loses_its_task_and_stops(harness, restart):
    vehicle, other = sent_off(harness)
    if restart:
        harness.restart()
    harness.cut_off(vehicle, 60)
    harness.vehicles.append(vehicle)
    harness.pass_time(15)
    assert (vehicle.performed, other.performed) == ([], ONCE)
    assert harness.status() == "ready"


def test_a_vehicle_that_falls_silent_gets_no_pick_on_an_estimate():
    harness = Vda5050Harness()
    vehicle, other = sent_off(harness)
    harness.vehicles.remove(vehicle)
    harness.reach("done", seconds=110)
    assert other.performed == ONCE


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("gap", "status"), [(22, "assigned"), (100, "held")])
def test_a_vehicle_cut_off_after_the_release_keeps_its_task(restart, gap, status):
    harness = Vda5050Harness()
    vehicle, other = released(harness)
    if restart:
        harness.restart()
    harness.cut_off(vehicle, gap)
    assert harness.record().status == status
    harness.vehicles.append(vehicle)
    harness.reach("done")
    assert (vehicle.performed, other.performed) == (ONCE, [])


def test_a_pick_that_an_earlier_version_released_is_not_given_away():
    harness = Vda5050Harness()
    vehicle, other = released(harness)
    record = harness.stored.vehicles["AGV1"]
    unrecorded = replace(record.latest_command, pick_released=False)
    harness.stored.apply(replace(record, manufacturer=None, latest_command=unrecorded))
    harness.restart()
    harness.cut_off(vehicle, 22)
    harness.vehicles.append(vehicle)
    harness.reach("done")
    assert (vehicle.performed, other.performed) == (ONCE, [])


@pytest.mark.parametrize("senses_load", [True, False])
@pytest.mark.parametrize("set_off", [sent_off, released])
def test_a_reboot_short_of_the_pick_up_holds_no_task(set_off, senses_load):
    harness = Vda5050Harness()
    vehicle, other = set_off(harness)
    vehicle.senses_load = senses_load
    harness.cut_off(vehicle, 2)
    harness.pass_time(40)
    vehicle.reboot()
    harness.vehicles.append(vehicle)
    harness.reach("done")
    assert "held" not in harness.history()
    assert vehicle.performed + other.performed == ONCE


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("senses_load", "steps"), [(False, 14), (False, 60), (True, 60)])
def test_a_reboot_after_a_pick_that_nobody_saw_holds_the_task(senses_load, steps, restart):
    harness = Vda5050Harness()
    vehicle, other = released(harness, senses_load=senses_load)
    harness.cut_off(vehicle, steps)
    assert vehicle.performed
    vehicle.reboot()
    if restart:
        harness.restart()
    harness.vehicles.append(vehicle)
    harness.pass_time(20)
    assert (harness.record().status, other.performed) == ("held", [])
    assert "may have taken the container" in harness.record().reason


@pytest.mark.parametrize(("senses_load", "status"), [(True, "done"), (False, "held")])
def test_a_pick_that_is_cut_short_holds_the_task_unless_the_vehicle_is_known_empty(senses_load, status):
    harness = Vda5050Harness()
    vehicle, _ = released(harness, senses_load=senses_load)
    harness.run_until(lambda: vehicle.picking)
    vehicle.switch_to("MANUAL")
    harness.pass_time(15)
    assert harness.record().status == status


def test_a_cancel_short_of_the_pick_up_ends_the_task_of_a_vehicle_that_senses_no_load():
    harness = Vda5050Harness()
    released(harness, senses_load=False)
    harness.handle(TaskCancelled("T1"))
    harness.pass_time(3)
    assert harness.history() == ["accepted", "assigned", "cancelled"]


def test_an_operator_can_free_a_task_whose_pick_is_released():
    harness = Vda5050Harness()
    vehicle, other = released(harness, senses_load=False)
    harness.run_until(lambda: vehicle.picking)
    vehicle.failing = {"pick"}
    harness.handle(Override(action="release", task_id="T1"))
    harness.reach("done")
    assert (other.performed, "held" in harness.history()) == (ONCE, False)


@pytest.mark.parametrize("set_off", [sent_off, released])
def test_a_load_without_a_pick_is_no_pick(set_off):
    harness = Vda5050Harness()
    vehicle, other = set_off(harness)
    vehicle.loads = LOAD
    harness.hear(vehicle)
    assert (harness.status(), "loaded" in harness.history()) == ("fault", False)
    harness.reach("done")
    assert (vehicle.performed, other.performed) == ([], ONCE)


def test_a_load_that_is_sensed_during_the_pick_is_no_fault():
    harness = Vda5050Harness()
    vehicle, _ = released(harness)
    harness.run_until(lambda: vehicle.picking)
    vehicle.loads = LOAD
    harness.hear(vehicle)
    assert (harness.status(), harness.record().status) == ("ready", "assigned")


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    "position",
    [
        None,
        {"x": 0, "y": 0, "mapId": "berth", "positionInitialized": False},
        {"x": 0, "y": 60, "mapId": "berth"},
        {"x": 30, "y": 30, "mapId": "berth"},
    ],
    ids=["none", "not localized", "beyond the destination", "back towards where it was"],
)
def test_empty_loads_prove_nothing_once_there_was_time_to_deliver(position, restart):
    harness = Vda5050Harness()
    vehicle, other = released(harness)
    harness.cut_off(vehicle, 100)
    assert vehicle.performed == ONCE
    vehicle.reboot()
    vehicle.extra = {"agvPosition": position}
    if restart:
        harness.restart()
    harness.vehicles.append(vehicle)
    harness.pass_time(20)
    assert (harness.record().status, other.performed) == ("held", [])


@pytest.mark.parametrize(("seconds", "fields"), [(2, {"agvPosition": None}), (100, {})])
def test_an_empty_vehicle_with_no_time_to_deliver_or_still_at_the_origin_has_not_picked(seconds, fields):
    harness = Vda5050Harness()
    vehicle, other = released(harness)
    harness.run_until(lambda: vehicle.picking)
    vehicle.reboot()
    vehicle.extra = fields
    harness.cut_off(vehicle, seconds)
    harness.vehicles.append(vehicle)
    harness.reach("done")
    assert vehicle.performed + other.performed == ONCE
