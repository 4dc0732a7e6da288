"""Stops and errors that pass or last, and vehicles that get nowhere."""

from dataclasses import replace

import pytest

from solver.model.site import Lane
from tests.adapters.vda5050.harness import RING, Vda5050Harness
from tests.dispatcher.harness import LOCATIONS, site, task

ONCE = [("pick", "QC1"), ("drop", "B2")]
SMOOTH = ["accepted", "assigned", "loaded", "done"]
AUTOACK = {"safetyState": {"eStop": "AUTOACK", "fieldViolation": True}}
CRITICAL = {"errors": [{"errorType": "scanner", "errorLevel": "CRITICAL"}]}
LOST = {"agvPosition": {"x": 900, "y": 900, "mapId": "", "positionInitialized": False}}
DOWNLOAD = {"actionId": "m1", "actionType": "downloadMap", "actionStatus": "RUNNING"}


def two_vehicles(harness, **fields):
    vehicle, other = harness.add(**fields), harness.add("AGV2", at=(300, 30))
    harness.offer(task())
    harness.pass_time(2, moving=False)
    return vehicle, other


def stand_still(harness, vehicle, condition, seconds):
    vehicle.step = lambda: False if not vehicle.cancel else type(vehicle).step(vehicle)
    harness.run_until(condition, seconds)
    del vehicle.step


@pytest.mark.parametrize(("fields", "seconds"), [(AUTOACK, 1), (AUTOACK, 40), (CRITICAL, 5), (LOST, 5)])
@pytest.mark.parametrize("steps", range(5))
def test_a_stop_that_passes_changes_nothing(fields, seconds, steps):
    harness = Vda5050Harness()
    vehicle, _ = two_vehicles(harness)
    harness.pass_time(steps)
    vehicle.extra = fields
    harness.pass_time(seconds, moving=False)
    vehicle.extra = {}
    harness.reach("done")
    assert (harness.history(), vehicle.performed, harness.instants("cancelOrder")) == (SMOOTH, ONCE, [])


def test_a_load_that_a_long_critical_error_held_is_delivered_when_it_passes():
    harness = Vda5050Harness(version="3.0.0")
    vehicle, _ = two_vehicles(harness)
    harness.reach("loaded")
    vehicle.extra = CRITICAL
    stand_still(harness, vehicle, lambda: harness.record().status == "held", 20)
    vehicle.extra = {}
    harness.reach("done")
    assert vehicle.performed == ONCE


def test_an_idle_vehicle_in_a_lasting_protective_stop_gets_no_task():
    harness = Vda5050Harness()
    harness.add().extra = AUTOACK
    harness.pass_time(17)
    assert (harness.status(), harness.errors()) == ("fault", ("it is in a protective stop",))


def test_a_vehicle_that_finds_no_route_loses_its_task(harness):
    vehicle, other = two_vehicles(harness, at=(100, 0))
    vehicle.report_error("NO_ROUTE_TO_TARGET" if vehicle.v3 else "noRouteError", nodeId="QC1")
    stand_still(harness, vehicle, lambda: harness.record().status == "done", 30)
    assert other.performed == ONCE
    assert "nodeId=QC1" in harness.errors()[0]


def test_a_warning_of_no_route_means_nothing_while_the_vehicle_drives():
    harness = Vda5050Harness()
    vehicle, _ = two_vehicles(harness)
    vehicle.report_error("noRouteError")
    for metres in range(25):
        vehicle.at = (0, 30 - metres)
        harness.pass_time(moving=False)
    assert (harness.status(), harness.instants("cancelOrder")) == ("ready", [])


def test_a_motionless_vehicle_loses_its_task():
    harness = Vda5050Harness()
    vehicle, other = two_vehicles(harness)
    stand_still(harness, vehicle, lambda: harness.record().status == "done", 130)
    assert other.performed == ONCE
    assert [alert.subject for alert in harness.core.alerts()] == ["AGV1"]


def test_a_vehicle_that_keeps_rebooting_is_suspended():
    harness = Vda5050Harness()
    vehicle = harness.add()
    harness.offer(task())
    for _ in range(5):
        harness.pass_time(20, moving=False)
        vehicle.reboot()
        harness.connection(vehicle, "ONLINE")
    assert len(harness.first_orders()) == 2
    assert [alert.kind for alert in harness.core.alerts()] == ["vehicle_suspended"]


def test_a_vehicle_that_rejects_every_order_is_suspended_and_holds_no_task():
    harness = Vda5050Harness(site(alpha=0.25))
    rejecting = harness.add()
    rejecting.failing = {"order"}
    harness.add("AGV2", at=(300, 30))
    for number in range(5):
        harness.offer(task(f"T{number}", earliest=harness.now))
        harness.reach("done", f"T{number}")
        harness.pass_time(10)
    assert len(rejecting.rejected) <= 3
    assert [(alert.kind, alert.subject) for alert in harness.core.alerts()] == [("vehicle_suspended", "AGV1")]


@pytest.mark.parametrize("takes_orders", [True, False])
def test_an_instant_action_of_somebody_else_is_left_alone(harness, takes_orders):
    vehicle = harness.add()
    vehicle.instants["m1"] = dict(DOWNLOAD)
    vehicle.failing = set() if takes_orders else {"order"}
    harness.pass_time(5)
    harness.offer(task())
    harness.pass_time(10)
    vehicle.failing = set()
    vehicle.instants.pop("m1", None)
    harness.reach("done")
    assert (harness.history(), harness.instants("cancelOrder")) == (SMOOTH, [])


def test_a_cancel_that_has_no_effect_is_tried_ever_more_seldom():
    harness = Vda5050Harness()
    vehicle = harness.add()
    vehicle.failing, vehicle.order_id = {"cancelOrder"}, "theirs"
    vehicle.nodes = [{"nodeId": "QC1", "sequenceId": 2, "released": False}]
    harness.pass_time(60)
    assert 3 <= len(harness.instants("cancelOrder")) <= 6


@pytest.mark.parametrize(
    ("place", "at", "settings", "cause"),
    [
        (RING, (150, 430), {}, "too far from the terminal's lanes"),
        (RING, (150, -25), {}, "too far from the terminal's lanes"),
        (site(), (150, 430), {}, "too far from the terminal's locations"),
        (RING, (0, 30), {"maps": ["quay"]}, "on the map 'berth', which is not in vda5050.maps"),
    ],
)
def test_a_vehicle_that_is_elsewhere_is_sent_nowhere(place, at, settings, cause):
    harness = Vda5050Harness(place, settings=settings)
    harness.add(at=at)
    harness.offer(task())
    harness.pass_time(3)
    assert (harness.status(), harness.orders()) == ("fault", [])
    assert cause in harness.errors()[0]


def test_a_vehicle_on_a_curved_lane_is_on_the_terminal():
    lanes = (*RING.terminal.lanes, Lane("QC1", "QC2", length_m=340))
    harness = Vda5050Harness(replace(RING, terminal=replace(RING.terminal, lanes=lanes)))
    harness.add(at=(150, -60))
    assert harness.status() == "ready"


@pytest.mark.parametrize("has_position", [True, False])
def test_a_last_node_may_leave_the_layout(has_position):
    harness = Vda5050Harness()
    vehicle = harness.add(at=(300, 0))
    vehicle.last_node, vehicle.extra = ("QC2", 0), {} if has_position else {"agvPosition": None}
    harness.hear(vehicle)
    harness.restart(site(locations=tuple(place for place in LOCATIONS if place.id != "QC2")))
    harness.offer(task())
    harness.pass_time(10)
    assert harness.record().status == ("done" if has_position else "accepted")
    assert has_position or "no node 'QC2'" in harness.errors()[0]


@pytest.mark.parametrize("stage", ["assigned", "loaded"])
def test_a_destination_may_leave_the_layout_under_way(stage):
    harness = Vda5050Harness()
    vehicle, other = two_vehicles(harness)
    harness.reach(stage)
    harness.restart(site(locations=tuple(place for place in LOCATIONS if place.id != "B2")))
    harness.pass_time(10)
    expected = ("done", ONCE) if stage == "loaded" else ("held", [])
    assert (harness.record().status, vehicle.performed + other.performed) == expected


def test_the_references_of_a_rejection_reach_the_operator():
    harness = Vda5050Harness()
    vehicle = harness.add()
    report_error, vehicle.failing = vehicle.report_error, {"order"}
    vehicle.report_error = lambda kind, **names: report_error(kind, **names, actionParameter="loadType")
    harness.offer(task())
    harness.run_until(harness.refusals)
    for text in (harness.refusals()[0], harness.errors()[0], harness.record().reason):
        assert "actionParameter=loadType" in text


def test_errors_are_bounded_and_printable_with_the_gravest_first():
    harness = Vda5050Harness()
    vehicle = harness.add()
    for number in range(100):
        vehicle.report_error(f"dust{number}\x1b[2J\n", **{f"key{n}": "x" * 100 for n in range(12)})
    vehicle.report_error("motor", "FATAL", side="left")
    harness.hear(vehicle)
    assert (len(harness.errors()), harness.errors()[0]) == (8, "FATAL 'motor' (side=left)")
    assert all(line.isprintable() and len(line) <= 400 for line in harness.errors())


def test_a_vehicle_that_stays_unlocalized_loses_its_task():
    harness = Vda5050Harness()
    vehicle, other = two_vehicles(harness)
    vehicle.extra = LOST
    stand_still(harness, vehicle, lambda: harness.record().status == "done", 30)
    assert (other.performed, harness.errors()) == (ONCE, ("it is not localized",))


@pytest.mark.parametrize("maps", [None, ["berth", "workshop"]])
def test_a_map_unlike_the_fleets_is_named_unless_the_settings_list_it(maps):
    harness = Vda5050Harness(settings={"maps": maps})
    for serial in ("AGV2", "AGV3", "AGV1"):
        vehicle = harness.add(serial)
    vehicle.extra = {"agvPosition": {"x": 0, "y": 30, "mapId": "workshop"}}
    harness.pass_time(3)
    told = [*harness.refusals(), *harness.errors(), *harness.errors("AGV2")]
    assert len(told) == (0 if maps else 2)
    assert all("'workshop', and other vehicles on 'berth'" in text for text in told)


@pytest.mark.parametrize("step", ["pick", "drop"])
def test_the_core_is_told_while_a_hand_over_is_under_way(step):
    harness = Vda5050Harness()
    vehicle, _ = two_vehicles(harness)
    harness.run_until(lambda: vehicle.actions[f"AGV1-1.{step}"]["actionStatus"] == "RUNNING")
    told = []
    for status in ("WAITING", "INITIALIZING", "RUNNING", "PAUSED", "RETRIABLE", "FINISHED"):
        vehicle.actions[f"AGV1-1.{step}"]["actionStatus"] = status
        harness.hear(vehicle)
        told.append(harness.core.state.vehicles["AGV1"].handing_over)
    assert told == [False, True, True, True, False, False]
