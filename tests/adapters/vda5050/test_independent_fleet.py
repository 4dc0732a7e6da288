"""The example, with the vehicles of the npm package vda-5050-lib, watched from the broker."""

import shutil
import subprocess
import sys
from collections import Counter
from datetime import datetime

import pytest

from tests.support.daemon import ROOT
from tests.support.probe import Probe
from tests.support.waiting import block_until


@pytest.fixture
def example(tmp_path):
    if not (shutil.which("node") and shutil.which("npm")):
        pytest.skip("Node.js and npm are not installed")
    ignored = shutil.ignore_patterns("node_modules")
    folder = shutil.copytree(ROOT / "examples" / "vda5050", tmp_path / "example", ignore=ignored)
    install = ["npm", "install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"]
    subprocess.run(install, cwd=folder, check=True)
    return folder


def released_actions(order):
    return [action for node in order["nodes"] if node["released"] for action in node["actions"]]


def load_of(action):
    return next((each["value"] for each in action["actionParameters"] if each["key"] == "loadId"), None)


def test_fifty_tasks_with_charging_a_swap_and_a_cancellation(example, broker, probe):
    with Probe(broker.port, "uagv/v2/virtual") as fleet:
        run = subprocess.Popen([sys.executable, example / "run.py", "--broker", broker.url], cwd=ROOT)
        try:
            assert run.wait() == 0
        finally:
            run.terminate()
        block_until(lambda: probe.seen("status", status="offline"), "the last messages")
    tasks = {task["id"]: task for batch in probe.seen("tasks") if isinstance(batch, list) for task in batch}
    assert len(tasks) == 50
    assert Counter(status["id"] for status in probe.seen("tasks/+/status", status="done")) == Counter(
        list(tasks)
    )
    assert [status["id"] for status in probe.seen("tasks/+/status", status="cancelled")] == ["T0"]
    assert not probe.seen("rejected")

    orders, states = fleet.seen("+/order"), fleet.seen("+/state")
    listed = (action for state in states for action in state["actionStates"])
    finished = {each["actionId"]: each["actionType"] for each in listed if each["actionStatus"] == "FINISHED"}
    loads = {action["actionId"]: load_of(action) for order in orders for action in released_actions(order)}
    for kind in ("pick", "drop"):
        assert Counter(loads[name] for name in finished if finished[name] == kind) == Counter(list(tasks))
    assert {"startCharging", "stopCharging", "swapBattery", "cancelOrder"} <= set(finished.values())

    assert {"on1", "off1", "on2", "off2"} <= {name.rpartition(".")[2] for name in finished}
    assert len(fleet.seen("+/factsheet")) == 6

    assert any(order["orderUpdateId"] for order in orders)
    for order in orders:
        sent = datetime.fromisoformat(order["timestamp"]).timestamp()
        picks = [action for action in released_actions(order) if action["actionType"] == "pick"]
        assert all(sent + 0.001 >= tasks[load_of(pick)]["earliest"] for pick in picks)
