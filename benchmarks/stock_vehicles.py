"""Whether six stock vehicles of the npm package vda-5050-lib keep apart on an openTCS plant model.

    npm install --prefix examples/vda5050
    python -m benchmarks.stock_vehicles Demo-01.xml

The model is imported with `agv-dispatch import`, and a real daemon drives the vehicles through Mosquitto.
Distances are measured between the positions that the vehicles publish, fifty times a second. Their length,
and the edges that orders may name, are read from the model itself.
"""

import argparse
import asyncio
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from benchmarks.common import table, verdict
from tests.support.broker import Mosquitto
from tests.support.daemon import COMMAND, ROOT, Daemon
from tests.support.probe import Probe
from tests.support.waiting import until

VEHICLES, TASKS = 6, 50
HAND_OVER_S = 6.0  # of the stock vehicle
LONGEST_TASK_S = 200.0  # for the whole fleet, at the vehicles' own pace
NODE_MODULES = ROOT / "examples" / "vda5050" / "node_modules"

Json = dict[str, Any]


def imported(model: Path, folder: Path) -> Json:
    path = folder / "imported.toml"
    subprocess.run(
        [*COMMAND, "import", model, "--out", path], check=True, stdout=subprocess.DEVNULL, timeout=120
    )
    return tomllib.loads(path.read_text(encoding="utf-8"))


def speed_up(config: Json, time_lapse: float) -> None:
    """Scales a configuration to vehicles that run faster than the daemon's clock."""
    for key in ("speed_empty_mps", "speed_loaded_mps"):
        config["fleet"][key] *= time_lapse
    for lane in config["terminal"]["lanes"]:
        if "speed_limit_mps" in lane:
            lane["speed_limit_mps"] *= time_lapse
    config["fleet"]["beta"] /= time_lapse**2
    config["energy"]["charge_kw"] *= time_lapse
    config["tasks"] |= dict.fromkeys(("pickup_s", "drop_s"), HAND_OVER_S / time_lapse)
    config["dispatch"] |= {"replan_s": 2, "search_s": 0.05, "debounce_s": 0.05}


def is_charger(location: Json) -> bool:
    return location["kind"] == "yard" and location.get("chargers") != 0


@contextmanager
def stock_fleet(broker_url: str, config: Json, time_lapse: float) -> Iterator[None]:
    """Starts the vehicles, on the chargers as far as there are any."""
    places = sorted(config["terminal"]["locations"], key=is_charger, reverse=True)[:VEHICLES]
    speed = config["fleet"]["speed_empty_mps"] / time_lapse
    vehicles = [
        {
            "serialNumber": f"AGV{n + 1}",
            "x": place["x"],
            "y": place["y"],
            "percent": 50 + 10 * n,
            "speed": speed,
        }
        for n, place in enumerate(places)
    ]
    command = ["node", Path(__file__).with_suffix(".js"), broker_url, str(time_lapse), json.dumps(vehicles)]
    with subprocess.Popen(command, env=os.environ | {"NODE_PATH": str(NODE_MODULES)}) as process:
        try:
            yield
        finally:
            process.kill()


def random_tasks(config: Json, rng: random.Random) -> list[Json]:
    stations = [place["id"] for place in config["terminal"]["locations"] if not is_charger(place)]
    now, pairs = time.time(), (rng.sample(stations, 2) for _ in range(TASKS))
    return [
        {"id": f"T{n}", "from": origin, "to": destination, "earliest": now, "latest": now + n}
        for n, (origin, destination) in enumerate(pairs)
    ]


def least_distance(fleet: Probe) -> tuple[float, float, int]:
    """The least distance between two vehicles, the longest way between two positions of one, and how many."""
    reports = sorted(
        fleet.seen("+/visualization") + fleet.seen("+/state"), key=lambda each: each["timestamp"]
    )
    at: dict[str, tuple[float, float]] = {}
    least_m, step_m = math.inf, 0.0
    for report in reports:
        here = report["agvPosition"]["x"], report["agvPosition"]["y"]
        step_m = max(step_m, math.dist(here, at.pop(report["serialNumber"], here)))
        least_m = min([least_m, *(math.dist(here, there) for there in at.values())])
        at[report["serialNumber"]] = here
    return least_m, step_m, len(reports)


def foreign_edges(fleet: Probe, plant: ElementTree.Element) -> set[str]:
    """The edges in orders that lead from one node to another, and are not a path of the model."""
    paths = {(a.get("name"), a.get("sourcePoint"), a.get("destinationPoint")) for a in plant.findall("path")}
    edges = (edge for order in fleet.seen("+/order") for edge in order["edges"])
    return {
        name
        for name, start, end in {(edge["edgeId"], edge["startNodeId"], edge["endNodeId"]) for edge in edges}
        if start != end and not start.endswith(".start") and (name, start, end) not in paths
    }


def vehicle_length_m(plant: ElementTree.Element) -> float:
    """Of the longest vehicle. Older models have the length on the vehicle itself."""
    boxes = [*plant.findall("vehicle/boundingBox"), *plant.findall("vehicle[@length]")]
    return max(float(box.attrib["length"]) for box in boxes) / 1000


def count_done(terminal: Probe) -> int:
    return len({status["id"] for status in terminal.seen("tasks/+/status", status="done")})


async def work(daemon: Daemon, terminal: Probe, kills: int, seconds: float) -> None:
    """Waits for the tasks for at most `seconds`, and kills the daemon at even shares of them."""
    deadline, killed = time.monotonic() + seconds, 0
    while (done := count_done(terminal)) < TASKS and time.monotonic() < deadline:
        if killed < kills and done >= TASKS * (killed + 1) / (kills + 1):
            daemon.kill()
            daemon.start()
            killed += 1
        daemon.check_running()
        await asyncio.sleep(0.2)


async def measure(folder: Path, arguments: argparse.Namespace) -> bool:
    plant, config = ElementTree.parse(arguments.model).getroot(), imported(arguments.model, folder)
    speed_up(config, arguments.time_lapse)
    config["traffic"]["enabled"] = not arguments.no_traffic
    config["vda5050"] = {"pick": {"loadType": "EPAL"}, "drop": {"loadType": "EPAL"}}
    with (
        Mosquitto(folder) as broker,
        Probe(broker.port) as terminal,
        Probe(broker.port, "uagv/v2/virtual") as fleet,
        Daemon(folder, broker.url, config, "--vehicles", "vda5050") as daemon,
    ):
        await daemon.ready()
        with stock_fleet(broker.url, config, arguments.time_lapse):
            await until(lambda: len(fleet.seen("+/factsheet")) >= VEHICLES, "the vehicles to enrol")
            began = time.monotonic()
            terminal.send("tasks", random_tasks(config, random.Random(arguments.seed)))
            await work(daemon, terminal, arguments.kills, TASKS * LONGEST_TASK_S / arguments.time_lapse)
            taken_s = time.monotonic() - began
        faults = await daemon.faults()
    faults += [each["reason"] for each in terminal.seen("rejected") + terminal.seen("alerts", active=True)]
    faults += [f"the edge {name} is not in the model" for name in sorted(foreign_edges(fleet, plant))]
    return report(fleet, count_done(terminal), taken_s, vehicle_length_m(plant), faults)


def report(fleet: Probe, done: int, taken_s: float, length_m: float, faults: list[str]) -> bool:
    least_m, step_m, positions = least_distance(fleet)
    listed = (action for state in fleet.seen("+/state") for action in state["actionStates"])
    finished = {each["actionId"]: each["actionType"] for each in listed if each["actionStatus"] == "FINISHED"}
    actions = Counter(finished.values())
    figures = {
        "tasks done": done,
        "picks and drops that vehicles finished": f"{actions['pick']} and {actions['drop']}",
        "seconds": round(taken_s),
        "orders and updates": len(fleet.seen("+/order")),
        "positions": positions,
        "longest step between two positions, m": step_m,
        "least distance between two vehicles, m": least_m,
        "vehicle length, m": length_m,
    }
    met = done == actions["pick"] == actions["drop"] == TASKS and least_m >= length_m
    print(table(("figure", "value"), figures.items()), *faults, sep="\n")
    print(verdict(f"{TASKS} tasks, and never within a vehicle's length", met))
    return met and not faults


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model", type=Path, help="an openTCS plant model")
    parser.add_argument("--time-lapse", type=float, default=10.0, help="how many times as fast as life")
    parser.add_argument("--seed", type=int, default=0, help="of the tasks")
    parser.add_argument("--kills", type=int, default=0, help="how often the daemon is killed and restarted")
    parser.add_argument("--no-traffic", action="store_true", help="turn traffic control off, to compare")
    arguments = parser.parse_args()
    if not NODE_MODULES.is_dir():
        sys.exit(f"Install Node.js, and then run: npm install --prefix {NODE_MODULES.parent}")
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if asyncio.run(measure(Path(folder), arguments)) else 1)


if __name__ == "__main__":
    main()
