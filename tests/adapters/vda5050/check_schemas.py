"""Validates every kind of message that we send, in every version, against the standard's JSON schemas.

    python -m tests.adapters.vda5050.check_schemas FOLDER

FOLDER holds `2.0.0/`, `2.1.0/` and `3.0/`, each with the `*.schema` files of github.com/VDA5050/VDA5050.
Without `2.0.0/`, 2.0 is held to the schemas of 2.1.0. The scripted vehicle's states are checked too.
"""

import argparse
import json
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from jsonschema import Draft202012Validator

from dispatcher.state.events import Override, TaskCancelled
from solver import Energy, Traffic
from tests.adapters.vda5050.factsheets import ACTIONS, factsheet
from tests.adapters.vda5050.harness import NAMED, RING, Vda5050Harness
from tests.adapters.vda5050.vehicle import VERSIONS
from tests.dispatcher.harness import task

FOLDERS = {"2.0.0": ("2.0.0", "2.1.0"), "2.1.0": ("2.1.0",), "3.0.0": ("3.0",)}
SETTINGS = {"swap": {"bay": "{location}", "seconds": "{duration_s}"}, "stop_charging": {"gently": True}}
KINDS = {"pick", "drop", "startCharging", "swapBattery", "cancelOrder", "stopCharging", "stateRequest"}
KINDS |= {"no action", "horizon", "update", "resumed", "between nodes", "no positions", "speed limit"}
KINDS |= {"factsheetRequest", "charge at a hand-over", "charge in a wait", "instant swap", "no deviation"}
KINDS |= {"theta", "orientation", "move"}
KINDS_OF_3 = {"clearInstantActions"}


def play(version):
    """A shift that calls for every kind of message. Returns them, and some states, with their topics."""
    harness = Vda5050Harness(replace(RING, energy=Energy()), version, SETTINGS)
    vehicle = harness.add(at=(500, 30), percent=30)
    harness.run_until(lambda: any(kind == "swapBattery" for kind, _ in vehicle.performed))
    vehicle.percent = 90
    harness.handle(Override(action="charge", vehicle="AGV1"))
    harness.run_until(lambda: vehicle.charging)
    vehicle.percent = 100
    for _ in range(20):
        harness.connection(vehicle, "ONLINE")
    harness.offer(task("T0", earliest=harness.now + 30))
    harness.reach("done", "T0")

    harness.offer(task())
    harness.run_until(lambda: vehicle.picking)
    states = [("state", vehicle.state(harness.now))]
    harness.handle(TaskCancelled("T1"))
    harness.reach("done")

    vehicle.extra, vehicle.percent = {"agvPosition": None, "mobileRobotPosition": None}, 100
    harness.hear(vehicle)
    harness.offer(task("T2"))
    harness.reach("done", "T2")

    parker = Vda5050Harness(RING, version)
    parker.add(at=(600, 30))
    parker.offer(task(earliest=parker.now + 5000))
    parker.run_until(parker.orders)

    waiter = Vda5050Harness(replace(RING, energy=Energy()), version)
    waiter.add(percent=100)
    waiter.offer(task(origin="B1", earliest=waiter.now + 9))
    waiter.reach("done")

    limited = Vda5050Harness(RING, version)
    sheet = factsheet(
        version, {**ACTIONS, "swapBattery": ["INSTANT"]}, optional=[], arrays={"order.nodes": 4}
    )
    limited.add(percent=30, factsheet=sheet)
    limited.run_until(lambda: limited.instants("swapBattery"))

    controlled = Vda5050Harness(replace(NAMED, traffic=Traffic(enabled=True)), version)
    controlled.add(at=(100, 30))
    controlled.run_until(controlled.orders)
    controlled.offer(task())
    controlled.reach("done")

    sent = harness.sent + parker.sent + waiter.sent + limited.sent + controlled.sent
    return [(topic.rsplit("/", 1)[1], payload) for topic, payload in sent] + states


def kinds_in(topic, payload):
    if topic != "order":
        types = (action["actionType"] for action in payload.get("actions", ()))
        return {"instant swap" if name == "swapBattery" else name for name in types}
    nodes = payload["nodes"]
    traits = {
        "horizon": not nodes[-1]["released"],
        "update": payload["orderUpdateId"] > 0,
        "resumed": payload["orderId"].endswith(".resumed"),
        "between nodes": nodes[0]["nodeId"].endswith(".start"),
        "no positions": "nodePosition" not in nodes[0],
        "charge at a hand-over": any(len(node["actions"]) == 3 for node in nodes),
        "charge in a wait": any(a["actionId"].endswith(".on0") for node in nodes for a in node["actions"]),
        "no deviation": not payload["orderUpdateId"] and len(nodes[0].get("nodePosition", ())) == 3,
        "theta": any("theta" in node.get("nodePosition", ()) for node in nodes),
        "orientation": any("orientation" in edge for edge in payload["edges"]),
        "move": ".move" in payload["orderId"],
        "speed limit": any({"maxSpeed", "maximumSpeed"} & edge.keys() for edge in payload["edges"]),
    }
    actions = {action["actionType"] for node in nodes for action in node["actions"]} or {"no action"}
    return actions | {trait for trait, present in traits.items() if present}


def faults(version, messages, folder):
    wanted = KINDS | (KINDS_OF_3 if version == "3.0.0" else set())
    for kind in sorted(wanted.difference(*(kinds_in(*message) for message in messages))):
        yield f"no message of the kind {kind!r} was sent"
    for topic, payload in messages:
        schema = json.loads((folder / f"{topic}.schema").read_bytes())
        for error in Draft202012Validator(schema).iter_errors(payload):
            yield f"{topic} {error.json_path}: {error.message}"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    root, failed = parser.parse_args().folder, False
    for version in VERSIONS:
        folder = next((root / name for name in FOLDERS[version] if (root / name).is_dir()), None)
        if folder is None:
            parser.error(f"{root} has no folder {FOLDERS[version][-1]}")
        messages = play(version)
        found = list(faults(version, messages, folder))
        counts = ", ".join(f"{count} {topic}" for topic, count in Counter(t for t, _ in messages).items())
        print(f"{version} against {folder.name}: {counts}; {len(found)} faults", *found, sep="\n  ")
        failed |= bool(found)
    sys.exit(failed)


if __name__ == "__main__":
    main()
