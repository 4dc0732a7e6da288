"""Traffic control for 130 vehicles on 2,000 nodes: the time for a route, and from a node to the next release.

The layout is a one-way grid with 100 locations beside it. The vehicles always have work, and reach a node
about every 3 s.

1. In this process, routes between random nodes are timed against the reservations of the whole fleet.
2. The daemon runs on the wall clock with its default settings, SQLite and a default Mosquitto. The fleet
   times every release from the last report that it can have waited for: that of the vehicle itself, or of
   the one that left the released node.
"""

import argparse
import asyncio
import gc
import json
import math
import random
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from adapters.files.config import parse_config
from adapters.mqtt.connection import connect
from adapters.settings.daemon import BrokerSettings
from benchmarks.load import Row, run_and_print
from benchmarks.stand_in_fleet import PREFIX
from dispatcher.service.ports import Connection, Message
from solver.routing.network import network_of
from solver.routing.open_lanes import open_lanes
from solver.routing.preparation import prepare
from solver.routing.reservation_table import ReservationTable, VehicleWay
from tests.support.broker import Mosquitto
from tests.support.daemon import Daemon

VEHICLES, COLUMNS, ROWS, CRANES, BLOCKS = 130, 190, 10, 20, 80
PITCH_M, SPEED_MPS, HANDOVER_S = 15, 5.0, 10
WARM_UP_S = 30.0
ROUTE_MS, RELEASE_MS = 5, 50


def grid_config() -> dict[str, Any]:
    rows = [[f"J{x}.{y}" for x in range(COLUMNS)] for y in range(ROWS)]
    columns = [list(column) for column in zip(*rows, strict=True)]
    roads = [row[:: (-1) ** y] for y, row in enumerate(rows)]
    roads += [column[:: -((-1) ** x)] for x, column in enumerate(columns)]
    locations = []
    for kind, number, row, y, positions in (("quay", CRANES, 0, -1, 3), ("yard", BLOCKS, ROWS - 1, ROWS, 5)):
        for place in range(number):
            x, name = int((place + 0.5) * (COLUMNS - 2) / number), f"{kind}{place}"
            at = {"x": (x + 0.5) * PITCH_M, "y": y * PITCH_M}
            locations.append({"id": name, "kind": kind, "positions": positions} | at)
            roads.append([rows[row][x], name, rows[row][x + 1]][:: (-1) ** row])
    junctions = [
        {"id": name, "x": x * PITCH_M, "y": y * PITCH_M}
        for y, row in enumerate(rows)
        for x, name in enumerate(row)
    ]
    lanes = [{"from": a, "to": b} for road in roads for a, b in pairwise(road)]
    return {
        "terminal": {"locations": locations, "junctions": junctions, "lanes": lanes},
        "fleet": {"speed_empty_mps": SPEED_MPS, "speed_loaded_mps": SPEED_MPS},
        "energy": {"mode": "swap"},
        "tasks": {"pickup_s": HANDOVER_S, "drop_s": HANDOVER_S},
        "traffic": {"enabled": True},
    }


def time_routes(config: dict[str, Any]) -> Row:
    site, rng = parse_config(config, Path("grid.json")).site, random.Random(1)
    prepare(site)
    network, taken_ms, found = network_of(site), [], 0
    nodes = range(len(network.names))
    ways = [VehicleWay([node], [], [], 0.0, False) for node in rng.sample(nodes, VEHICLES)]
    reservations = ReservationTable(open_lanes(network, frozenset()), ways, 0.0, 1.0)
    for number in range(10 * VEHICLES):
        began = time.perf_counter()
        found += reservations.send(number % VEHICLES, rng.choice(nodes), from_end=False)
        taken_ms.append(1000 * (time.perf_counter() - began))
    median, p99 = np.percentile(taken_ms[VEHICLES:], [50, 99])
    steps = sum(len(way[0]) for way in reservations.planned())
    measured = (
        f"{p99:.1f} ms (median {median:.1f} ms; {found:,} found of {len(taken_ms):,}; {steps:,} reservations)"
    )
    return "a route, p99", measured, f"{ROUTE_MS} ms", p99 <= ROUTE_MS


@dataclass
class RoutedAgv:
    id: str
    node: str
    location: str
    step: int | None = None
    ahead: list[str] = field(default_factory=list)
    command: dict[str, Any] | None = None
    progress: str | None = None
    is_cancelled: bool = False
    changed_at: float = 0.0  # when it last reported a node or a step of its command
    woken: asyncio.Event = field(default_factory=asyncio.Event)


class RoutedFleet:
    """Vehicles that drive what is released to them, on the wall clock."""

    def __init__(self, connection: Connection, config: dict[str, Any]) -> None:
        self._connection, self._rng, self._names = connection, random.Random(0), count()
        terminal = config["terminal"]
        self._points = {p["id"]: (p["x"], p["y"]) for p in (*terminal["locations"], *terminal["junctions"])}
        self._room = {place["id"]: place["positions"] for place in terminal["locations"]}
        starts = [f"yard{number % BLOCKS}" for number in range(VEHICLES)]
        self.vehicles = {f"V{n}": RoutedAgv(f"V{n}", start, start) for n, start in enumerate(starts)}
        self._held, self._left_at = Counter(starts), dict.fromkeys(self._points, 0.0)
        self.latencies_s: list[float] = []
        self.nodes = self.done = self.conflicts = 0

    def offer(self) -> None:
        crane = self._rng.randrange(CRANES)
        block = min(BLOCKS - 1, max(0, crane * BLOCKS // CRANES + self._rng.randint(-6, 9)))
        origin, destination = self._rng.sample([f"quay{crane}", f"yard{block}"], 2)
        self._send("tasks", {"id": f"T{next(self._names)}", "from": origin, "to": destination})

    async def listen(self) -> None:
        while True:
            message = (await self._connection.receive()).message
            *_, name, kind = message.topic.split("/")
            agv, said = self.vehicles[name], json.loads(message.payload)
            if kind == "route":
                self._take_route(agv, said["first"], said["nodes"])
            elif said["type"] == "cancel":
                agv.is_cancelled = agv.command is not None and agv.command["id"] == said["command"]
            elif agv.command is None or said["seq"] > agv.command["seq"]:
                agv.command, agv.progress, agv.is_cancelled = said, "accepted", False
                agv.changed_at = time.perf_counter()
            self._report(agv)
            agv.woken.set()

    def _take_route(self, agv: RoutedAgv, first: int, nodes: list[str]) -> None:
        agv.step = first if agv.step is None else agv.step
        if new := nodes[agv.step + len(agv.ahead) - first + 1 :]:
            self.latencies_s.append(time.perf_counter() - max(agv.changed_at, self._left_at[new[0]]))
            agv.ahead += new
            self._held.update(new)
            self.conflicts += any(
                self._held[node] - [agv.node, *agv.ahead].count(node) >= self._room.get(node, 1)
                for node in new
            )

    async def drive(self, agv: RoutedAgv) -> None:
        while True:
            self._report(agv)
            while not await self._next_step(agv):
                agv.woken.clear()
                try:
                    await asyncio.wait_for(agv.woken.wait(), 20)
                except TimeoutError:
                    self._report(agv)
            agv.changed_at = time.perf_counter()

    async def _next_step(self, agv: RoutedAgv) -> bool:
        """Drives a lane, or does the next part of its command. Returns False if it can do neither."""
        task = agv.command.get("task") if agv.command and agv.progress in ("accepted", "loaded") else None
        if agv.ahead:
            metres = math.dist(self._points[agv.node], self._points[agv.ahead[0]])
            await asyncio.sleep(metres / SPEED_MPS * self._rng.lognormvariate(0, 0.15))
            self._held[agv.node] -= 1
            self._left_at[agv.node] = time.perf_counter()
            agv.node, agv.step, self.nodes = agv.ahead.pop(0), (agv.step or 0) + 1, self.nodes + 1
            agv.location = agv.node if agv.node in self._room else agv.location
        elif agv.is_cancelled and agv.progress == "accepted":
            agv.progress = "cancelled"
        elif task and agv.node == task["from" if agv.progress == "accepted" else "to"]:
            await asyncio.sleep(HANDOVER_S)
            agv.progress = "loaded" if agv.progress == "accepted" else "done"
            if agv.progress == "done":
                self.done += 1
                self.offer()
        else:
            return False
        return True

    def _report(self, agv: RoutedAgv) -> None:
        state = {
            "time": time.time(),
            "location": agv.location,
            "soc": 0.9,
            "status": "ready",
            "node": agv.node,
        }
        if agv.step is not None:
            state |= {"step": agv.step, "released": agv.step + len(agv.ahead)}
        if agv.command:
            state["command"] = {"id": agv.command["id"], "status": agv.progress}
        self._send(f"vehicles/{agv.id}/state", state)

    def _send(self, topic: str, payload: object) -> None:
        self._connection.publish(Message(f"{PREFIX}/{topic}", json.dumps(payload).encode()))


async def time_releases(config: dict[str, Any], seconds: float) -> list[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        Daemon(Path(folder), broker.url, config) as daemon,
    ):
        await daemon.ready()
        async with connect(BrokerSettings(broker=broker.url, keepalive_s=60)) as connection:
            await connection.subscribe({f"{PREFIX}/vehicles/+/{kind}": 1 for kind in ("command", "route")})
            fleet = RoutedFleet(connection, config)
            gc.set_threshold(1_000_000)  # or the fleet's own pauses would count as the daemon's
            async with asyncio.TaskGroup() as group:
                running = [
                    group.create_task(each)
                    for each in (fleet.listen(), *map(fleet.drive, fleet.vehicles.values()))
                ]
                for _ in range(2 * VEHICLES):
                    fleet.offer()
                await asyncio.sleep(WARM_UP_S)
                fleet.latencies_s, fleet.nodes = [], 0
                await asyncio.sleep(seconds)
                for task in running:
                    task.cancel()
        faults = await daemon.faults() + [f"{fleet.conflicts} conflicts"] * bool(fleet.conflicts)
    median, p99 = 1000 * np.percentile(fleet.latencies_s, [50, 99])
    measured = f"{p99:,.1f} ms (median {median:.1f} ms, of {len(fleet.latencies_s):,})"
    work = f"{fleet.nodes / seconds:.0f} nodes a second, {fleet.done} tasks done"
    return [
        ("report to next release, p99", measured, f"{RELEASE_MS} ms", p99 <= RELEASE_MS),
        ("conflicts, faults and fallbacks", f"{', '.join(faults) or 'none'}, at {work}", "none", not faults),
    ]


async def measure(seconds: float) -> list[Row]:
    config = grid_config()
    return [time_routes(config), *await time_releases(config, seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=120, help="of the timing of releases")
    run_and_print(f"{VEHICLES} vehicles on 2,000 nodes", measure(parser.parse_args().seconds))


if __name__ == "__main__":
    main()
