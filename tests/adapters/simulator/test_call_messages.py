"""What a dispatcher is told of a call."""

import json
from types import SimpleNamespace

from adapters.files.instances import Scenario
from adapters.simulator import in_process
from adapters.simulator.mqtt_codec import MqttCodec
from adapters.simulator.policies import new_simulation, simulate
from adapters.simulator.remote import starting_now
from adapters.simulator.world.conditions import ShiftConditions
from dispatcher.state.events import LocationReported, TaskOffered
from tests.adapters.simulator.harness import paced
from tests.support.builders import locations_with, problem, site

TASKS = [paced("T1", seq=1), paced("T2", seq=2), paced("T3", "B1", "QC1", seq=3)]
CALL = Scenario(
    "test", problem(tasks=TASKS, on=site(locations_with("QC1", cycle_s=200))), {t.id: 0.0 for t in TASKS}
)


def test_a_call_goes_over_mqtt_without_times():
    events = new_simulation(starting_now(CALL), ShiftConditions()).take_events()
    (message,) = (each for each in MqttCodec("p").encode(events) if each.topic == "p/tasks")
    sent = [(task["seq"], task.get("earliest"), task.get("latest")) for task in json.loads(message.payload)]
    assert sent == [(1, None, None), (2, None, None), (3, None, None)]


def test_a_pause_goes_over_mqtt_as_ready_at():
    (message,) = MqttCodec("p").encode([LocationReported(location="QC1", time=5, ready_at=200)])
    assert (message.topic, json.loads(message.payload)) == (
        "p/locations/QC1/state",
        {"time": 5, "ready_at": 200},
    )


def test_the_simulator_does_not_subscribe_to_forecasts():
    topics = {name.split("/")[1] for name in MqttCodec("p").subscriptions}
    assert topics == {"vehicles", "tasks", "alerts", "rejected", "status", "clock"}


def test_windows_estimated_once_replace_the_cycles_for_the_dispatcher(monkeypatch):
    sites, events = [], []

    def listener(told, _):
        sites.append(told)
        return SimpleNamespace(exchange=lambda _, news: events.extend(news) or [])

    monkeypatch.setattr(in_process, "InProcessLink", listener)
    score = simulate(CALL, "alns", ShiftConditions(), estimated_once=True)
    windows = {(e.task.id, e.task.earliest, e.task.latest) for e in events if isinstance(e, TaskOffered)}
    assert windows == {("T1", 0, 30), ("T2", 200, 230), ("T3", 180, 270)}
    assert (sites, list(score.cranes)) == ([site()], ["QC1"])
