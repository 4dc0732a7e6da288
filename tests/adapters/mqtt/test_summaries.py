"""What counts as progress in a report, and so is never shed."""

import json
from types import SimpleNamespace

import pytest

from adapters.mqtt.topics import Topics
from adapters.mqtt.vehicles import NativeVehicles
from adapters.schema.fields import Context
from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050.fleet import Vda5050Fleet
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message
from dispatcher.settings import DispatchSettings
from tests.support import builders

NATIVE = SimpleNamespace(
    protocol=NativeVehicles(Topics("t"), Context()),
    topics=("t/vehicles/A/state", "t/vehicles/A/battery"),
    state={
        "time": 1,
        "location": "B1",
        "soc": 1,
        "status": "ready",
        "command": {"id": "A-1", "status": "accepted"},
    },
)
SITE, SETTINGS = builders.site(), DispatchSettings()
VDA = SimpleNamespace(
    protocol=Vda5050Fleet(Dispatcher(SITE, SETTINGS), SITE, SETTINGS, Vda5050Settings()),
    topics=("uagv/v2/acme/A/state", "uagv/v2/acme/A/connection"),
    state={"timestamp": "2027-01-01T00:00:00Z", "orderId": "A-1", "actionStates": [], "errors": []},
)


def summary(kind, changes):
    return kind.protocol.summarise(Message(kind.topics[0], json.dumps(kind.state | changes).encode()))


@pytest.mark.parametrize(
    ("kind", "changes", "is_progress"),
    [
        (
            NATIVE,
            {"time": "2027-01-01T00:00:01+02:00", "location": "B2", "soc": 0.5, "x": 1, "own": 7},
            False,
        ),
        (NATIVE, {"time": 2, "command": {"id": "A-1", "status": "loaded"}}, True),
        (NATIVE, {"time": 2, "status": "fault"}, True),
        (VDA, {"timestamp": "2027-01-01T00:00:01.5Z", "headerId": 9, "agvPosition": {"x": 1}}, False),
        (VDA, {"timestamp": "2027-01-01T00:00:01Z", "actionStates": [{"actionStatus": "FINISHED"}]}, True),
        (VDA, {"timestamp": "2027-01-01T00:00:01Z", "errors": [{"errorLevel": "FATAL"}]}, True),
    ],
)
def test_only_a_change_beyond_telemetry_is_progress(kind, changes, is_progress):
    before, after = summary(kind, {}), summary(kind, changes)

    assert after.time > before.time
    assert (after.progress != before.progress) == is_progress


@pytest.mark.parametrize("kind", [NATIVE, VDA])
@pytest.mark.parametrize(
    "payload", [b"", b"[1]", b"\xff", b"[" * 5000, b'{"time": NaN}', b'{"time": "noon"}']
)
def test_a_report_with_no_readable_time_is_still_its_senders(kind, payload):
    for topic in kind.topics:
        found = kind.protocol.summarise(Message(topic, payload))

        assert (found.sender, found.time) == (summary(kind, {}).sender, None)
    assert kind.protocol.summarise(Message("t/tasks", payload)) is None


def test_under_traffic_control_a_node_reached_is_progress():
    routed = SimpleNamespace(
        **vars(NATIVE) | {"protocol": NativeVehicles(Topics("t"), Context(), has_routes=True)}
    )
    assert summary(routed, {"step": 1}).progress != summary(routed, {"step": 2}).progress
