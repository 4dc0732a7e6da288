"""Plays a short shift: the daemon drives the vehicles of fleet.js over Mosquitto.

This script is the terminal's system. It sends tasks, cancels one, and counts what the vehicles say they did.
"""

import argparse
import asyncio
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import aiomqtt

HERE = Path(__file__).parent
PREFIX = "terminal/v1"
TASKS = 50
PATIENCE_S = 180  # the first start compiles the solver


class Terminal:
    def __init__(self, client: aiomqtt.Client) -> None:
        self.client = client
        self.online = False
        self.statuses: dict[str, str] = {}
        self.finished_actions: dict[str, str] = {}  # id: type
        self.awaiting_release: set[str] = set()  # the vehicles whose orders have a horizon
        self.carriers: dict[str, str | None] = {}

    @property
    def actions(self) -> Counter[str]:
        return Counter(self.finished_actions.values())

    async def send(self, topic: str, payload: object) -> None:
        await self.client.publish(f"{PREFIX}/{topic}", json.dumps(payload), qos=1)

    async def wait(self, what: str, condition: Callable[[], object]) -> None:
        print(f"Waiting for {what}", flush=True)
        async with asyncio.timeout(PATIENCE_S):
            while not condition():
                message = await anext(self.client.messages)
                self._note(message.topic.value, json.loads(message.payload))

    def _note(self, topic: str, payload: dict) -> None:
        if topic == f"{PREFIX}/status":
            self.online = payload["status"] == "online"
        elif topic.startswith(f"{PREFIX}/tasks/"):
            self.statuses[payload["id"]] = payload["status"]
            self.carriers[payload["id"]] = payload.get("vehicle")
            if payload["status"] in ("done", "cancelled", "held"):
                print(f"  {payload['id']:4} {payload['status']:10} {payload.get('vehicle') or ''}")
        else:
            finished = (action for action in payload["actionStates"] if action["actionStatus"] == "FINISHED")
            self.finished_actions |= {action["actionId"]: action["actionType"] for action in finished}
            self.awaiting_release.discard(payload["serialNumber"])
            if any(not node["released"] for node in payload["nodeStates"]):
                self.awaiting_release.add(payload["serialNumber"])


def task(number: int, earliest: float) -> dict[str, object]:
    ends = [f"QC{number // 2 % 2 + 1}", f"B{number % 3 + 1}"]
    origin, destination = ends if number % 2 else reversed(ends)
    return {
        "id": f"T{number}",
        "from": origin,
        "to": destination,
        "earliest": earliest,
        "latest": earliest + 2,
    }


async def play(broker: str, stack: ExitStack) -> bool:
    address = urlsplit(broker)
    async with aiomqtt.Client(address.hostname, address.port or 1883) as client:
        await client.subscribe(
            [(f"{PREFIX}/status", 1), (f"{PREFIX}/tasks/+/status", 1), ("uagv/+/+/+/state", 0)]
        )
        terminal = Terminal(client)
        state = stack.enter_context(tempfile.TemporaryDirectory())
        flags = [
            "--config",
            HERE / "terminal.toml",
            "--broker",
            broker,
            "--state",
            state,
            "--vehicles",
            "vda5050",
        ]
        stack.enter_context(running(sys.executable, "-m", "adapters.cli", "run", *flags))
        await terminal.wait("the dispatcher", lambda: terminal.online)

        stack.enter_context(running("node", HERE / "fleet.js", broker))
        await terminal.wait(
            "a charge and a swap", lambda: {"startCharging", "swapBattery"} <= {*terminal.actions}
        )

        await terminal.send("tasks", task(0, time.time() + 10))
        await terminal.wait(
            "a vehicle to set off for T0", lambda: terminal.carriers.get("T0") in terminal.awaiting_release
        )
        await terminal.send("tasks/cancel", {"id": "T0"})
        await terminal.wait("its cancellation", lambda: terminal.statuses["T0"] in ("cancelled", "done"))

        await terminal.send("tasks", [task(n, time.time() + 2 + 0.3 * n) for n in range(1, TASKS + 1)])
        await terminal.wait(f"{TASKS} tasks", lambda: Counter(terminal.statuses.values())["done"] >= TASKS)

    actions = terminal.actions
    print("Tasks:", ", ".join(f"{n} {status}" for status, n in Counter(terminal.statuses.values()).items()))
    print("Actions that vehicles finished:", ", ".join(f"{n} {kind}" for kind, n in sorted(actions.items())))
    return actions["pick"] == actions["drop"] == TASKS and terminal.statuses["T0"] == "cancelled"


@contextmanager
def running(*command: str | Path, **options: object) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def mosquitto() -> Iterator[str]:
    """With no configuration it listens on loopback only."""
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if program is None:
        sys.exit("Install Mosquitto, or name a broker with --broker.")
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        port = placeholder.getsockname()[1]
    with running(program, "-p", str(port), stderr=subprocess.PIPE, text=True) as process:
        if not any(line.endswith("running\n") for line in process.stderr):
            sys.exit("Mosquitto did not start.")
        yield f"mqtt://127.0.0.1:{port}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--broker", help="mqtt://HOST:PORT of a broker with no real fleet; else one is started"
    )
    broker = parser.parse_args().broker
    if not shutil.which("node") or not (HERE / "node_modules").is_dir():
        sys.exit(f"Install Node.js, and then run: npm install --prefix {HERE}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it stops what it started
    try:
        with ExitStack() as stack:
            succeeded = asyncio.run(play(broker or stack.enter_context(mosquitto()), stack))
    except KeyboardInterrupt:
        sys.exit("Stopped.")
    except TimeoutError:
        sys.exit(f"It did not happen within {PATIENCE_S} s.")
    except aiomqtt.MqttError as error:
        sys.exit(f"The broker: {error}")
    sys.exit(0 if succeeded else "The vehicles did not carry each task exactly once.")


if __name__ == "__main__":
    main()
