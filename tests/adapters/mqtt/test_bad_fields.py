"""One bad field does not discard the rest of a report."""

import json
from dataclasses import replace

import pytest

from adapters.mqtt.terminal import NativeTerminal
from adapters.mqtt.topics import Topics
from adapters.mqtt.vehicles import NativeVehicles
from adapters.schema.fields import Context
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message
from dispatcher.settings import DispatchSettings
from dispatcher.state.effects import Refusal
from dispatcher.state.events import BatteryReported, LaneReported, LocationReported, VehicleReported
from solver.model.site import Lane
from tests.support.builders import LOCATIONS, site

NOW = 1000.0
CONTEXT = Context({place.id for place in LOCATIONS})
READINGS = {"time": NOW, "location": "B1", "soc": 0.5, "status": "ready", "x": 1, "y": 2, "charging": True}
STATE = READINGS | {"command": {"id": "V-1", "status": "loaded"}}
REPORT = VehicleReported(vehicle="V", command_id="V-1", command_status="loaded", **READINGS)
LANE = {"from": "B1", "to": "B2", "open": False}


def decode(topic, payload, *, retain=False, protocol=None):
    """The events in a message, and its refusals as one text."""
    protocol = protocol or NativeVehicles(Topics("t"), CONTEXT)
    outputs = list(protocol.decode(Message(f"t/{topic}", json.dumps(payload).encode(), retain=retain), NOW))
    reasons = [each.reason for each in outputs if isinstance(each, Refusal)]
    return [each for each in outputs if not isinstance(each, Refusal)], "; ".join(reasons)


@pytest.fixture
def core():
    with_lane = replace(site(), terminal=replace(site().terminal, lanes=(Lane("B1", "B2"),)))
    return Dispatcher(with_lane, DispatchSettings())


@pytest.fixture
def places(core):
    return NativeTerminal(core, Topics("t"), CONTEXT, lockstep=False)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("soc", 85, "85% is 0.85"),
        ("soc", 1.06, "from 0 to 1"),
        ("soc", -0.06, "from 0 to 1"),
        ("soc", float("nan"), "finite"),
        ("soc", None, "is missing"),
        ("time", 1.8e12, "milliseconds"),
        ("time", None, "is missing"),
        ("location", "J7", "unknown location 'J7'"),
        ("location", None, "is missing"),
        ("status", "asleep", "should be 'ready'"),
        ("x", "left", "should be a number"),
        ("charging", [], "true or false"),
    ],
)
def test_a_bad_field_of_a_state_is_named_and_the_rest_is_kept(field, value, cause):
    events, reason = decode("vehicles/V/state", STATE | {field: value})
    assert events == [replace(REPORT, **{field: None})]
    assert reason.startswith(f"{field}: ")
    assert cause in reason
    assert reason.count(f"{field}: ") == 1


@pytest.mark.parametrize("command", ["V-1", {}, {"id": "V-1", "status": "driving"}])
def test_a_command_that_cannot_be_read_is_not_a_forgotten_one(command):
    events, reason = decode("vehicles/V/state", STATE | {"command": command})
    assert events == [VehicleReported(vehicle="V", command_unknown=True, **READINGS)]
    assert reason.startswith("command")


def test_a_state_with_nothing_to_read_is_only_refused():
    events, reason = decode("vehicles/V/state", {"soc": "full"})
    assert (events, reason) == ([], "soc: should be a number, not 'full'; status: is missing")


@pytest.mark.parametrize(("read", "soc"), [(1.004, 1), (1.05, 1), (-0.05, 0), (0.5, 0.5)])
def test_a_charge_a_little_out_of_range_is_clamped(read, soc):
    assert decode("vehicles/V/state", STATE | {"soc": read}) == ([replace(REPORT, soc=soc)], "")
    assert decode("vehicles/V/battery", {"time": 5, "soc": read}) == ([BatteryReported("V", 5, soc)], "")


@pytest.mark.parametrize("stale", [{}, {"time": 5, "soc": 1}, {"location": "B1", "soc": 1}])
def test_a_last_will_gives_its_status_alone(stale):
    will = VehicleReported(vehicle="V", status="offline")
    assert decode("vehicles/V/state", {"status": "offline"} | stale) == ([will], "")


def test_an_offline_state_with_a_bad_location_keeps_its_time():
    events, _ = decode("vehicles/V/state", STATE | {"status": "offline", "location": "J7"})
    assert events == [replace(REPORT, status="offline", location=None)]


def test_a_battery_report_needs_only_its_charge():
    assert decode("vehicles/V/battery", {"soc": 0.5}) == (
        [BatteryReported("V", NOW, 0.5)],
        "time: is missing",
    )
    assert decode("vehicles/V/battery", {"time": NOW}) == ([], "soc: is missing")


def test_a_retained_report_counts_only_with_its_time(places):
    events, _ = decode("vehicles/V/state", STATE | {"soc": 85}, retain=True)
    assert events == [replace(REPORT, soc=None)]
    for topic, payload, protocol in [
        ("vehicles/V/state", STATE, None),
        ("vehicles/V/battery", {"soc": 0.5}, None),
        ("stations/SW1/state", {"bays": 0}, places),
        ("lanes/state", LANE, places),
    ]:
        assert decode(topic, payload | {"time": "then"}, retain=True, protocol=protocol)[0] == []


def test_a_station_closes_although_its_stock_cannot_be_read(places):
    state = {"time": 5, "bays": 0, "batteries_ready": -1}
    events, reason = decode("stations/SW1/state", state, protocol=places)
    assert events == [LocationReported(location="SW1", time=5, bays=0)]
    assert reason.startswith("batteries_ready: ")


def test_a_report_without_a_time_applies_and_does_not_outrank_the_next(core, places):
    """The sender's clock is behind ours."""
    for time, works in [({"time": 5}, True), ({}, False), ({"time": 6}, True)]:
        for topic, fields in [("locations/B1/state", {"in_service": works}), ("lanes/state", LANE)]:
            (event,), _ = decode(topic, time | fields | {"open": works}, protocol=places)
            core.handle(event, NOW)
        assert (core.state.locations["B1"].in_service, core.state.terminal.lanes[0].open) == (works, works)


def test_a_lane_report_needs_its_ends_and_its_state(places):
    closed = LaneReported(origin="B1", destination="B2", time=0, open=False)
    assert decode("lanes/state", LANE, protocol=places) == ([closed], "time: is missing")
    for field in LANE:
        events, reason = decode("lanes/state", LANE | {"time": 5, field: []}, protocol=places)
        assert (events, reason.partition(":")[0]) == ([], field)


@pytest.mark.parametrize(("field", "value"), [("soc", 99), ("time", 1.8e12), ("location", 7), ("status", 1)])
async def test_a_vehicle_with_a_bad_field_in_every_state_delivers_and_is_told_once(
    lockstep_terminal, field, value
):
    terminal = lockstep_terminal
    terminal.report()
    terminal.offer()
    await terminal.step()
    command = await terminal.dispatched()
    for number, progress in enumerate(["accepted", "loaded", "loaded", "loaded", "loaded", "done"]):
        terminal.report(command=command, progress=progress, **{field: value - number})
        await terminal.step(25)

    assert terminal.statuses() == ["accepted", "assigned", "loaded", "done"]
    (rejection,) = terminal.probe.seen("rejected")
    assert rejection["reason"].startswith(f"{field}: ")
    assert await terminal.daemon.metric("agv_rejections_total", kind="vehicles") == 6


def test_the_fields_of_a_route_are_read_only_under_traffic_control():
    state = STATE | {"node": "J1", "step": "lifting", "released": 4}
    assert decode("vehicles/V/state", state) == ([REPORT], "")
    routed = NativeVehicles(Topics("t"), CONTEXT, has_routes=True)
    events, reason = decode("vehicles/V/state", state, protocol=routed)
    assert events == [replace(REPORT, node="J1", released=4)] and reason.startswith("step: ")
