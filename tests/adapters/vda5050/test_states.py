"""How vehicles enrol, and what their states mean."""

import pytest

from adapters.schema.errors import InputError
from dispatcher.service.ports import Message
from tests.adapters.vda5050.harness import Vda5050Harness
from tests.adapters.vda5050.vehicle import VERSIONS, Vehicle
from tests.dispatcher.harness import task


def test_the_first_state_enrols_a_vehicle_where_it_stands(harness):
    harness.add("0042", at=(290, 4), percent=85)
    record = harness.core.state.vehicles["0042"]
    assert (record.status, record.location, record.soc, record.x, record.y) == ("ready", "QC2", 0.85, 290, 4)


def test_each_vehicle_of_a_mixed_fleet_is_answered_in_its_own_version():
    harness = Vda5050Harness()
    fleet = [harness.add(f"AGV{n}", version=version) for n, version in enumerate(VERSIONS)]
    harness.offer(task("T1"), task("T2"), task("T3"))
    harness.run_until(lambda: not harness.core.open_tasks)
    assert {topic: payload["version"] for topic, payload in harness.sent if "nodes" in payload} == {
        "uagv/v2/acme/AGV0/order": "2.0.0",
        "uagv/v2/acme/AGV1/order": "2.1.0",
        "vda5050/v3/acme/AGV2/order": "3.0.0",
    }
    assert all(len(vehicle.performed) == 2 for vehicle in fleet)


def test_the_interface_name_is_configurable():
    harness = Vda5050Harness(settings={"interface": "berth7"})
    harness.add("AGV1", interface="berth7")
    harness.add("AGV2")
    assert harness.fleet.subscriptions == {
        "berth7/+/+/+/state": 0,
        "berth7/+/+/+/connection": 1,
        "berth7/+/+/+/factsheet": 0,
    }
    assert list(harness.core.state.vehicles) == ["AGV1"]


def test_an_allow_list_keeps_others_out():
    harness = Vda5050Harness(settings={"allow": ["AGV1", 7]})
    harness.add("7")
    with pytest.raises(InputError, match=r"'AGV2' is not in vda5050\.allow"):
        harness.add("AGV2")
    assert list(harness.core.state.vehicles) == ["7"]


def test_vehicles_that_never_report_do_not_use_up_the_limit():
    harness = Vda5050Harness(max_vehicles=2)
    for number in range(5):
        harness.connection(Vehicle(f"ghost{number}"), "ONLINE", retain=True)
    harness.add("AGV1")
    harness.add("AGV2")
    with pytest.raises(InputError, match="max_vehicles"):
        harness.add("AGV3")


def errors(level):
    return {"errors": [{"errorType": "scanner", "errorLevel": level}]}


@pytest.mark.parametrize(
    ("version", "fields", "status"),
    [
        ("2.1.0", {"operatingMode": "SEMIAUTOMATIC"}, "ready"),
        ("2.1.0", {"operatingMode": "TEACHIN"}, "manual"),
        ("2.1.0", {"operatingMode": "service"}, "manual"),
        ("3.0.0", {"operatingMode": "INTERVENED"}, "manual"),
        ("3.0.0", {"operatingMode": "STARTUP"}, "offline"),
        ("2.1.0", {"paused": True}, "manual"),
        ("2.1.0", errors("WARNING"), "ready"),
        ("3.0.0", errors("URGENT"), "ready"),
        ("3.0.0", errors("CRITICAL"), "ready"),
        ("2.1.0", errors("FATAL"), "fault"),
        ("2.1.0", {"safetyState": {"eStop": "REMOTE", "fieldViolation": False}}, "fault"),
        ("3.0.0", {"safetyState": {"activeEmergencyStop": "MANUAL", "fieldViolation": False}}, "fault"),
        ("2.1.0", {"safetyState": {"eStop": "AUTOACK", "fieldViolation": True}}, "ready"),
        ("2.1.0", {"safetyState": {"eStop": "NONE", "fieldViolation": True}}, "ready"),
        ("2.1.0", {"agvPosition": {"x": 0, "y": 0, "mapId": "m", "positionInitialized": False}}, "fault"),
        ("3.0.0", {"mobileRobotPosition": {"x": 0, "y": 0, "mapId": "m", "localized": False}}, "fault"),
        ("2.1.0", {"loads": [{}]}, "fault"),
    ],
)
def test_modes_errors_and_safety_become_a_status(version, fields, status):
    harness = Vda5050Harness(version=version)
    vehicle = harness.add()
    vehicle.extra = fields
    harness.hear(vehicle)
    assert harness.status() == status
    vehicle.extra = {}
    harness.hear(vehicle)
    assert harness.status() == "ready"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": "1.1.0"}, "version: '1.1.0' is not supported"),
        ({"batteryState": {"batteryCharge": 850}}, "batteryState.batteryCharge: should be a percentage"),
        ({"batteryState": {"batteryCharge": float("nan")}}, "batteryState.batteryCharge"),
        ({"agvPosition": None}, "it needs a position"),
    ],
)
def test_a_first_state_that_cannot_enrol_a_vehicle_is_refused_with_its_cause(fields, cause):
    harness, vehicle = Vda5050Harness(), Vehicle()
    vehicle.extra = fields
    with pytest.raises(InputError, match=cause):
        harness.hear(vehicle)
    assert not harness.core.state.vehicles


def test_clearing_a_retained_message_is_no_error(harness):
    assert not list(harness.fleet.decode(Message("uagv/v2/acme/AGV1/connection", b""), harness.now))


def test_a_retained_state_is_only_a_reason_to_ask(harness):
    vehicle = Vehicle(version=harness.version)
    harness.publish(f"{vehicle.topic}/state", vehicle.state(harness.now), retain=True)
    assert not harness.core.state.vehicles
    assert len(harness.instants("stateRequest")) == 1


def test_a_late_state_does_not_undo_a_newer_one(harness):
    vehicle = harness.add()
    late = vehicle.state(harness.now)
    harness.offer(task())
    harness.reach("loaded")
    harness.publish(f"{vehicle.topic}/state", late)
    harness.reach("done")
    assert harness.history() == ["accepted", "assigned", "loaded", "done"]


def test_a_vehicle_whose_clock_is_set_back_is_still_heard(harness):
    vehicle = harness.add()
    vehicle.extra = {"timestamp": "1970-01-01T00:00:01"}
    harness.offer(task())
    harness.reach("done", seconds=6)


def test_a_reboot_that_sets_back_both_clock_and_count_is_noticed(harness):
    vehicle = harness.add()
    vehicle.header_id = 5000
    harness.hear(vehicle)
    vehicle.reboot()
    vehicle.extra, vehicle.percent = {"timestamp": "1970-01-01T00:00:01Z"}, 80
    harness.run_until(lambda: harness.core.state.vehicles["AGV1"].soc == 0.8, seconds=25)


def test_a_long_list_of_instant_actions_is_cleared():
    harness = Vda5050Harness(version="3.0.0")
    vehicle = harness.add()
    for _ in range(20):
        harness.connection(vehicle, "ONLINE")
        harness.deliver()
    harness.offer(task())
    harness.reach("done")
    assert len(vehicle.instants) == 1


@pytest.mark.parametrize(("version", "name"), [("2.0.0", "stateRequest"), ("2.1.0", None), ("3.0.0", None)])
def test_an_instant_action_has_the_name_that_only_the_schema_of_2_0_asks_for(version, name):
    harness = Vda5050Harness(version=version)

    harness.connection(Vehicle("AGV1", version=version), "ONLINE")

    [(_, payload)] = harness.sent
    assert [(each["actionType"], each.get("actionName")) for each in payload["actions"]] == [
        ("stateRequest", name)
    ]
