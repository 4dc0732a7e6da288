"""The published AsyncAPI document is current, and true of a running daemon."""

import json

import pytest
from jsonschema import Draft7Validator

from adapters.asyncapi.document import document
from adapters.mqtt.topics import Topics
from adapters.mqtt.vehicles import NativeVehicles
from adapters.schema.fields import Context
from dispatcher.state.effects import Release
from tests.adapters.faults import fail_until_suspended
from tests.deployment.dockerfile import ROOT
from tests.support.scripted_terminal import LockstepTerminal

PUBLISHED = json.loads((ROOT / "docs/asyncapi.json").read_text())
PREFIX = "terminal/v1"
BATTERY = {"time": 1, "soc": 0.5}
TASK = {"id": "T1", "from": "QC1", "to": "B1", "earliest": 0, "latest": 1}


def faults(pattern: str, payload: object) -> list[str]:
    (channel,) = (each for each in PUBLISHED["channels"].values() if each["address"] == f"{PREFIX}/{pattern}")
    (message,) = channel["messages"].values()
    validator = Draft7Validator(message["payload"] | {"components": PUBLISHED["components"]})
    return [error.message for error in validator.iter_errors(payload)]


def test_it_is_current():
    assert document() == PUBLISHED, "run: python -m adapters.asyncapi > docs/asyncapi.json"


async def test_it_describes_what_crosses_the_broker(embed_daemon, probe):
    await embed_daemon(clock="external").ready()
    terminal = LockstepTerminal(probe)
    terminal.report()
    probe.send("tasks", [{"id": "T1", "from": "QC1", "to": "B1", "queue": "QC1", "seq": 1}])
    probe.send("vehicles/unknown/battery", {"time": terminal.now, "soc": 0.5})
    await terminal.step()
    terminal.report(command=await terminal.dispatched())
    probe.send("tasks/cancel", {"id": "T1"})
    await terminal.step()
    await probe.expect("vehicles/AGV1/command", type="cancel")
    terminal.offer("T2")
    await fail_until_suspended(terminal, "AGV2")

    seen = [(Topics(PREFIX).pattern_of(f"{PREFIX}/{topic}"), payload) for topic, payload in probe.messages]
    # Only a site with traffic control sends routes.
    release = Release(vehicle="AGV1", first=0, nodes=("QC1", "B1"))
    (route,) = NativeVehicles(Topics(PREFIX), Context()).release(release, terminal.now)
    seen.append((Topics(PREFIX).pattern_of(route.topic), json.loads(route.payload)))
    assert [fault for message in seen for fault in faults(*message)] == []
    sent = {name for name, operation in PUBLISHED["operations"].items() if operation["action"] == "send"}
    assert {PUBLISHED["channels"][name]["address"] for name in sent} <= {
        f"{PREFIX}/{each}" for each, _ in seen
    }


@pytest.mark.parametrize(
    ("pattern", "valid", "payload", "field"),
    [
        ("vehicles/{id}/battery", BATTERY, BATTERY | {"soc": 85}, "soc"),
        ("vehicles/{id}/battery", BATTERY, BATTERY | {"time": 1_800_000_000_000}, "time"),
        ("tasks/cancel", {"id": "T1"}, {"id": ""}, "id"),
        ("tasks", [TASK], [{"id": "T1", "from": "QC1", "earliest": 0, "latest": 1}], "to"),
        ("tasks", TASK, TASK | {"weight_kg": -1}, "weight_kg"),
        ("stations/{id}/state", {"time": 1, "bays": 10_000}, {"time": 1, "bays": 10_001}, "bays"),
    ],
)
async def test_it_refuses_what_the_daemon_refuses(lockstep_terminal, pattern, valid, payload, field):
    topic = pattern.format(id="SW1" if pattern.startswith("stations") else "AGV1")
    lockstep_terminal.report()
    lockstep_terminal.probe.send(topic, payload)
    await lockstep_terminal.step()

    assert faults(pattern, valid) == []
    assert faults(pattern, payload)
    (rejection,) = lockstep_terminal.probe.seen("rejected")
    assert f"{field}: " in rejection["reason"]
