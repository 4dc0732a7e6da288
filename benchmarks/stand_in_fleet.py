"""A port's fleet and terminal system that only talk, for loading the daemon at little cost of their own.

A vehicle obeys the protocol, but takes `stage_s` for each stage of a command, however far it has to go.
"""

import asyncio
import gc
import json
import random
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from itertools import count, cycle
from typing import Any

from adapters.files.layouts import lay_out
from adapters.mqtt.connection import MqttConnection, connect
from adapters.mqtt.packets import write_publish
from adapters.settings.daemon import BrokerSettings
from dispatcher.service.ports import Message

PREFIX = "terminal/v1"
PORT_VEHICLES, PORT_TASKS, PORT_CRANES, PORT_BLOCKS = 130, 1000, 26, 60
REPORT_PACKET_ID = 65_535  # for every state, since the broker's answers to them are not awaited
HEARD = ("vehicles/+/command", "tasks/+/status", "rejected", "status", "clock/done")


def port_config(scale: int = 1) -> dict[str, Any]:
    """Default settings, but for room for a burst of tasks at a larger scale."""
    terminal = lay_out(PORT_CRANES * scale, PORT_BLOCKS * scale, 2 * scale)
    places = [{"id": p.id, "kind": p.kind, "x": p.x, "y": p.y} for p in terminal.locations]
    return {"terminal": {"locations": places}, "dispatch": {"max_open_tasks": 50_000 * scale}}


@dataclass
class Agv:
    id: str
    location: str
    seq: int = 0
    command: dict[str, Any] | None = None
    progress: str = "done"
    next_stage_at: float = 0.0
    freed_at: float | None = None  # by the stopwatch, while it awaits its next command


@dataclass
class Fleet:
    connection: MqttConnection
    config: dict[str, Any]
    size: int
    stage_s: tuple[float, float]
    now: Callable[[], float]
    sent: int = 0
    waits_s: list[float] = field(default_factory=list)  # from each `done` to the next command
    statuses: dict[str, str] = field(default_factory=dict)
    open_tasks: set[str] = field(default_factory=set)
    unreceipted: dict[str, dict[str, Any]] = field(default_factory=dict)
    seen_loaded: set[str] = field(default_factory=set)
    deliveries: list[str] = field(default_factory=list)
    rejections: list[str] = field(default_factory=list)
    clashes: list[str] = field(default_factory=list)  # commands that came while another had to end first
    online: asyncio.Event = field(default_factory=asyncio.Event)
    clock_done: asyncio.Event = field(default_factory=asyncio.Event)

    def __post_init__(self) -> None:
        self._rng = random.Random(0)
        places = self.config["terminal"]["locations"]
        self._cranes, self._blocks = ([p["id"] for p in places if p["kind"] == k] for k in ("quay", "yard"))
        self._names = (f"T{number}" for number in count())
        self.vehicles = {f"V{n}": Agv(f"V{n}", self._rng.choice(self._blocks)) for n in range(self.size)}
        self.in_turn = cycle(self.vehicles.values())

    def send(self, topic: str, payload: object) -> None:
        self.sent += 1
        self.connection.publish(Message(f"{PREFIX}/{topic}", json.dumps(payload).encode()))

    def new_tasks(self, number: int, due_in_s: tuple[float, float]) -> Iterator[dict[str, Any]]:
        for _ in range(number):
            name, crane = next(self._names), self._rng.randrange(len(self._cranes))
            near = crane * len(self._blocks) // len(self._cranes)
            ends = [self._cranes[crane], self._rng.choice(self._blocks[max(0, near - 15) : near + 15])]
            self._rng.shuffle(ends)
            earliest = self.now() + self._rng.uniform(*due_in_s)
            self.open_tasks.add(name)
            task = {"id": name, "from": ends[0], "to": ends[1], "earliest": earliest, "latest": earliest + 60}
            self.unreceipted[name] = task
            yield task

    def report(self, agv: Agv) -> None:
        """Moves a vehicle on if its stage is over, and sends its state.

        Real vehicles have a connection each, so states do not wait for a place in this one's window.
        """
        if agv.command and agv.progress in ("accepted", "loaded") and self.now() >= agv.next_stage_at:
            self._finish_stage(agv, agv.command)
        state = f'{{"time": {self.now():.4f}, "location": "{agv.location}", "soc": 0.95, "status": "ready"'
        if agv.command:
            state += f', "command": {{"id": "{agv.command["id"]}", "status": "{agv.progress}"}}'
        message = Message(f"{PREFIX}/vehicles/{agv.id}/state", f"{state}}}".encode())
        self.sent += 1
        self.connection.client.send(write_publish(message, REPORT_PACKET_ID, version_5=True))

    async def listen(self) -> None:
        while True:
            message = (await self.connection.receive()).message
            levels, said = message.topic.removeprefix(f"{PREFIX}/").split("/"), json.loads(message.payload)
            match levels:
                case ["vehicles", name, _]:
                    self._obey(self.vehicles[name], said)
                case ["tasks", name, _]:
                    self.statuses[name] = said["status"]
                    self.unreceipted.pop(name, None)
                    if said["status"] == "loaded":
                        self.seen_loaded.add(name)
                    elif said["status"] == "done":
                        self.open_tasks.discard(name)
                case ["rejected"]:
                    self.rejections.append(said["reason"])
                case ["status"] if said["status"] == "online":
                    self.online.set()
                case ["clock", _]:
                    self.clock_done.set()

    def faults(self) -> list[str]:
        twice = len(self.deliveries) - len(set(self.deliveries))
        counts = {
            "done twice": twice,
            "clashing commands": len(self.clashes),
            "rejected": len(self.rejections),
        }
        found = [f"{number} {name}" for name, number in counts.items() if number]
        return found if self.deliveries else [*found, "no task done"]

    def waits_so_far_s(self) -> list[float]:
        """Also those of the vehicles that still wait."""
        return self.waits_s + [
            time.perf_counter() - agv.freed_at for agv in self.vehicles.values() if agv.freed_at
        ]

    def unconfirmed(self) -> tuple[set[str], set[str]]:
        """The tasks with no receipt, and those whose delivery has not been answered by the status `done`."""
        return set(self.unreceipted), {name for name in self.deliveries if self.statuses.get(name) != "done"}

    def _finish_stage(self, agv: Agv, command: dict[str, Any]) -> None:
        task = command.get("task")
        if task and agv.progress == "accepted":
            agv.progress, agv.location = "loaded", task["from"]
            agv.next_stage_at = self.now() + self._rng.uniform(*self.stage_s)
        elif task:
            agv.progress, agv.location, agv.freed_at = "done", task["to"], time.perf_counter()
            self.deliveries.append(task["id"])
        else:
            agv.progress, agv.location = "done", command["location"]

    def _obey(self, agv: Agv, command: dict[str, Any]) -> None:
        if command["seq"] <= agv.seq:
            return
        agv.seq = command["seq"]
        if agv.freed_at is not None:
            self.waits_s.append(time.perf_counter() - agv.freed_at)
            agv.freed_at = None
        busy = agv.command is not None and agv.progress in ("accepted", "loaded")
        if command["type"] == "cancel":
            if agv.command and agv.command["id"] == command["command"] and agv.progress == "accepted":
                agv.progress = "cancelled"
        elif busy and agv.command and agv.command["type"] in ("dispatch", "swap"):
            self.clashes.append(command["id"])
        else:
            agv.command, agv.progress = command, "accepted"
            agv.next_stage_at = self.now() + self._rng.uniform(*self.stage_s)
        self.report(agv)


@asynccontextmanager
async def listening_fleet(broker_url: str, *arguments: Any) -> AsyncIterator[Fleet]:
    async with connect(BrokerSettings(broker=broker_url, keepalive_s=60)) as connection:
        await connection.subscribe({f"{PREFIX}/{topic}": 1 for topic in HEARD})
        fleet = Fleet(connection, *arguments)
        gc.set_threshold(1_000_000)  # or the fleet's own pauses would count as the daemon's
        async with asyncio.TaskGroup() as group:
            listening = group.create_task(fleet.listen())
            yield fleet
            listening.cancel()


async def keep_busy(fleet: Fleet, open_tasks: int, reports_per_s: float, seconds: float) -> None:
    """On the wall clock: reports at an even rate, and a new task, due at once, for each that is done."""
    began, made = time.monotonic(), 0
    while (elapsed := time.monotonic() - began) < seconds:
        if tasks := list(fleet.new_tasks(open_tasks - len(fleet.open_tasks), (0, 0))):
            fleet.send("tasks", tasks)
        for _ in range(min(int(elapsed * reports_per_s) - made, 1000)):
            fleet.report(next(fleet.in_turn))
            made += 1
        await asyncio.sleep(0.002)
