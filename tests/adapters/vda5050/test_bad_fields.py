"""One bad field does not discard the rest of a state."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.adapters.vda5050.harness import Vda5050Harness
from tests.adapters.vda5050.vehicle import VERSIONS
from tests.dispatcher.harness import task

SMOOTH = ["accepted", "assigned", "loaded", "done"]


def under_way(harness):
    vehicle = harness.add()
    harness.offer(task())
    harness.pass_time(2, moving=False)
    return vehicle


@pytest.mark.parametrize(("percent", "soc"), [(100.4, 1.0), (-0.3, 0.0)])
def test_a_gauge_that_overshoots_is_clamped(harness, percent, soc):
    harness.add(percent=percent)
    assert (harness.core.state.vehicles["AGV1"].soc, harness.refusals()) == (soc, [])


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"batteryState": {"batteryCharge": 850, "charging": False}}, "batteryState.batteryCharge"),
        ({"batteryState": None}, "batteryState: is missing"),
        ({"agvPosition": {"x": "NaN", "y": 0, "mapId": "berth"}}, "agvPosition.x"),
        ({"timestamp": "noon"}, "timestamp"),
        ({"headerId": "first"}, "headerId"),
        ({"operatingMode": ["AUTOMATIC"]}, "operatingMode"),
        ({"operatingMode": "AUTO"}, "operatingMode: 'AUTO' is no operating mode"),
        ({"errors": [7, {"errorType": "dust", "errorReferences": [{}]}]}, "errors[0]"),
        ({"loads": "none"}, "loads"),
        ({"safetyState": {"eStop": "NONE", "fieldViolation": "perhaps"}}, "safetyState.fieldViolation"),
    ],
)
def test_a_bad_field_is_named_once_and_the_task_goes_on(fields, named):
    harness = Vda5050Harness()
    under_way(harness).extra = fields
    harness.reach("done")
    (refusal,) = harness.refusals()
    assert named in refusal
    assert (harness.history(), harness.core.state.vehicles["AGV1"].soc) == (SMOOTH, 0.9)


def test_a_fatal_error_counts_although_its_neighbours_are_bad():
    harness = Vda5050Harness()
    vehicle = harness.add()
    vehicle.extra = {"errors": [None, {"errorType": [], "errorLevel": "FATAL"}], "driving": "fast"}
    harness.hear(vehicle)
    assert harness.status() == "fault"


def test_a_position_that_goes_bad_on_the_way_does_not_keep_the_pick_back():
    harness = Vda5050Harness()
    vehicle = harness.add(at=(100, 0))
    harness.offer(task())
    harness.pass_time(2, moving=False)
    vehicle.extra = {"agvPosition": "unknown"}
    harness.reach("done", seconds=8)


@pytest.mark.parametrize(
    "fields",
    [
        {"orderId": None},
        {"orderId": ["AGV1-1"]},
        {"nodeStates": [{"nodeId": "B2"}]},
        {"actionStates": "none"},
        {"actionStates": [{"actionId": "AGV1-1.drop", "actionStatus": None}]},
    ],
    ids=str,
)
def test_progress_that_cannot_be_read_is_neither_progress_nor_a_forgotten_order(fields):
    harness = Vda5050Harness()
    vehicle = under_way(harness)
    vehicle.extra, vehicle.percent = fields, 89
    harness.pass_time(20)
    assert (harness.history(), harness.status(), len(harness.orders())) == (SMOOTH[:2], "ready", 2)
    assert harness.core.state.vehicles["AGV1"].soc == 0.89
    vehicle.extra = {}
    harness.reach("done", seconds=2)


@pytest.mark.parametrize("header_id", [None, 0, 2**32 - 1])
def test_a_state_dated_a_year_ahead_does_not_hide_those_after_it(header_id):
    harness = Vda5050Harness()
    vehicle = under_way(harness)
    state = vehicle.state(harness.now + 365 * 86_400)
    vehicle.extra = {"headerId": 0} if header_id == 0 else {}
    harness.publish(f"{vehicle.topic}/state", state if header_id is None else state | {"headerId": header_id})
    harness.reach("done", seconds=7)


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [place for key in keys for place in ((value, key), *places(value[key]))]


@settings(max_examples=60)
@given(st.sampled_from(VERSIONS), st.data())
def test_no_garbled_fields_stop_a_task(version, data):
    harness = Vda5050Harness(version=version)
    vehicle = under_way(harness)
    vehicle.report_error("dust", side="left")
    state = json.loads(json.dumps(vehicle.state(harness.now)))
    for _ in range(3):
        holder, key = data.draw(st.sampled_from(places(state)))
        holder[key] = data.draw(st.sampled_from([None, {"a": 1}]))
    harness.publish(f"{vehicle.topic}/state", state)
    harness.reach("done")
    assert harness.history() == SMOOTH
