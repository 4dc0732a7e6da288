"""In hybrid mode a vehicle charges while it hands over or waits at a block."""

from dataclasses import replace

import pytest

from dispatcher.state.events import TaskCancelled
from tests.adapters.vda5050.factsheets import ACTIONS, factsheet, without
from tests.adapters.vda5050.harness import Vda5050Harness, route
from tests.dispatcher.harness import LOCATIONS, START, site, task

SMOOTH = ["accepted", "assigned", "loaded", "done"]
PLAIN = [("pick", "B1"), ("drop", "B2")]


def carry(harness, vehicle):
    harness.offer(task(origin="B1"))
    harness.reach("done")
    assert harness.history() == SMOOTH
    return vehicle.performed


def test_hand_overs_at_blocks_are_charged(harness):
    harness = Vda5050Harness(site("hybrid"), harness.version)
    vehicle = harness.add(percent=100)
    carry(harness, vehicle)
    harness.pass_time(2)
    assert route(harness.orders()[-1]) == [
        "B1",
        "B1:startCharging:pick:stopCharging",
        "B2:startCharging:drop:stopCharging",
    ]
    assert (len(vehicle.performed), vehicle.charging, vehicle.rejected) == (6, False, [])
    assert harness.instants("stopCharging") + harness.instants("cancelOrder") == []


def test_a_wait_at_a_block_is_charged_until_the_release(harness):
    harness = Vda5050Harness(site("hybrid"), harness.version)
    vehicle = harness.add(percent=100)
    harness.offer(task(origin="B1", destination="QC1", earliest=START + 10))
    harness.pass_time(8)
    assert (vehicle.charging, vehicle.update) == (True, 0)
    harness.reach("done", seconds=12)
    assert (harness.history(), vehicle.rejected, vehicle.performed[-1]) == (SMOOTH, [], ("drop", "QC1"))


def test_a_cancel_waits_for_a_charge_that_is_about_to_start_and_then_stops_it():
    harness = Vda5050Harness(site("hybrid"))
    vehicle = harness.add(percent=100)
    harness.offer(task(origin="B1", earliest=START + 10))
    harness.pass_time(moving=False)
    vehicle.actions["AGV1-1.on0"]["actionStatus"] = "WAITING"
    harness.hear(vehicle)
    harness.handle(TaskCancelled("T1"))
    assert not harness.instants("cancelOrder")
    vehicle.actions["AGV1-1.on0"]["actionStatus"] = "RUNNING"
    harness.pass_time(4)
    assert (harness.record().status, vehicle.charging) == ("cancelled", False)


def test_charging_that_stops_only_instantly_is_stopped_before_the_way_is_released():
    harness = Vda5050Harness(site("hybrid"))
    vehicle = harness.add(percent=100, factsheet=factsheet(actions={**ACTIONS, "stopCharging": ["INSTANT"]}))
    carry(harness, vehicle)
    harness.pass_time(2)
    assert [route(order) for order in harness.orders()[1:]] == [
        ["B1", "B1:startCharging:pick", "B1", "(B2:startCharging:drop)"],
        ["B1", "B2:startCharging:drop"],
    ]
    assert (len(harness.instants("stopCharging")), vehicle.charging, vehicle.rejected) == (2, False, [])


@pytest.mark.parametrize(
    ("place", "sheet"),
    [
        (site("swap"), None),
        (site("charge"), None),
        (site("hybrid", tuple(replace(a, chargers=0) if a.kind == "yard" else a for a in LOCATIONS)), None),
        (site("hybrid"), factsheet(actions=without("startCharging"))),
        (site("hybrid"), factsheet(arrays={"node.actions": 1})),
    ],
)
def test_there_is_no_charge_unless_the_block_and_the_vehicle_allow_it(place, sheet):
    harness = Vda5050Harness(place)
    assert carry(harness, harness.add(percent=100, factsheet=sheet)) == PLAIN


def test_a_charge_that_fails_does_not_fail_the_task():
    harness = Vda5050Harness(site("hybrid"))
    vehicle = harness.add(percent=100)
    vehicle.failing = {"startCharging", "stopCharging"}
    assert carry(harness, vehicle) == PLAIN


@pytest.mark.parametrize("named", [True, False])
def test_an_order_that_is_rejected_for_its_charge_is_sent_without(named):
    harness = Vda5050Harness(site("hybrid"))
    vehicle = harness.add(percent=100)
    vehicle.unknown = {"startCharging"}
    if not named:
        report_error = vehicle.report_error
        vehicle.report_error = lambda kind, **_: report_error(kind)
    assert carry(harness, vehicle) == PLAIN
    harness.offer(task("T2", origin="B2"))
    harness.reach("done", "T2")
    assert vehicle.rejected == ["startCharging"]
