"""Alerts and vehicles' errors reach the broker, the log and the metrics."""

import pytest
import structlog
from structlog.testing import LogCapture

from adapters.mqtt.connection import MqttConnection
from dispatcher.service import pipeline
from tests.adapters.console.test_overrides import TOKEN, post
from tests.adapters.faults import fail_until_suspended, report_errors
from tests.support.scripted_terminal import LockstepTerminal


@pytest.fixture
def logged(monkeypatch):
    capture = LogCapture()
    logger = structlog.wrap_logger(None, [capture], structlog.BoundLogger)
    monkeypatch.setattr(pipeline, "log", logger)
    return lambda start: [entry for entry in capture.entries if entry["event"].startswith(start)]


@pytest.fixture
def connections(monkeypatch):
    """The daemon's connections, so that a test can end one while the probe keeps listening."""
    made, subscribe = [], MqttConnection.subscribe
    monkeypatch.setattr(
        MqttConnection, "subscribe", lambda self, to: made.append(self) or subscribe(self, to)
    )
    return made


async def test_an_alert_stands_through_an_outage_until_its_vehicle_is_retired(
    embed_daemon, probe, logged, connections
):
    daemon, terminal = await embed_daemon(token=TOKEN, clock="external").ready(), LockstepTerminal(probe)
    terminal.offer()
    alert = await fail_until_suspended(terminal)
    assert (alert["subject"], alert["active"]) == ("AGV1", True)
    assert await daemon.metric("agv_alerts", kind="vehicle_suspended", subject="AGV1") == 1

    probe.forget()
    connections[0].ended("cut off")
    assert await probe.expect("alerts") == alert

    assert (await post(daemon, {"action": "retire", "vehicle": "AGV1"}))[0] == 200
    terminal.report()
    await terminal.step(10)
    await probe.expect("alerts", subject="AGV1", active=False)
    assert "AGV1" not in (await daemon.get("/metrics"))[1]
    assert await daemon.metric("agv_vehicles", status="ready") == 0
    begun, over = logged("alert")
    assert (begun["log_level"], begun["reason"], over["log_level"]) == ("warning", alert["reason"], "info")


async def test_a_vehicle_s_errors_are_logged_when_they_change(lockstep_terminal, monkeypatch, logged):
    errors = report_errors(monkeypatch)
    for present in ([], ["bumper"], ["bumper"], ["bumper", "lidar"], [], []):
        errors[:] = present
        lockstep_terminal.report()
        await lockstep_terminal.step()

    assert [entry.get("errors") for entry in logged("vehicle_errors")] == [
        ["bumper"],
        ["bumper", "lidar"],
        None,
    ]
