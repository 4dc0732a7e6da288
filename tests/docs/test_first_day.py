"""Runs the commands of the README and of docs/integration.md as they are written, but on free ports."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.support.daemon import COMMAND, FIRST_START_S, ROOT
from tests.support.matching import holds
from tests.support.ports import free_port, is_listening
from tests.support.waiting import PATIENCE_S, block_until

PATH = f"{os.environ['PATH']}:/usr/sbin"
KEEPS_RUNNING = "# keeps running"
# These install, or run the tests. The demo has tests of its own.
NOT_RUN = ("python3 dev.py ", "python3 -m venv ", ". .venv/bin/activate", "pip install ")

pytestmark = pytest.mark.skipif(
    not all(shutil.which(name, path=PATH) for name in ("mosquitto", "mosquitto_pub", "curl")),
    reason="Mosquitto, its clients or curl are not installed",
)


class Reader:
    """Follows a page in an empty folder."""

    def __init__(self, folder: Path, cli):
        self.folder = folder
        self.ports = {"1883": free_port(), "8080": free_port()}
        self._cli = cli
        self._running: dict[str, subprocess.Popen] = {}
        self._heard = 0  # how many lines of mosquitto_sub came before the latest block of commands

    def follow(self, page: str):
        for language, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
            if language == "sh":
                self._heard = len(self._messages())
                for command in commands(text):
                    self._run(command)
            elif text.startswith("terminal/v1/"):
                for line in text.splitlines():
                    self._expect(*line.split(" ", 1))

    def _run(self, command: str):
        if command.startswith(NOT_RUN):
            return
        assert not command.startswith("mosquitto") or " -p 1883 " in command, "it would use the default port"
        command = re.sub(r"\b(1883|8080)\b", lambda port: str(self.ports[port[0]]), command)
        if command.endswith(KEEPS_RUNNING):
            self._start(command)
        elif command.startswith("agv-dispatch "):  # in this process, which saves seconds of imports each
            outcome = self._cli(*shlex.split(command, comments=True)[1:])
            assert outcome.code == 0, (command, outcome)
        else:
            subprocess.run(command, shell=True, check=True, timeout=PATIENCE_S)

    def _start(self, command: str):
        name = re.search(r"mosquitto\w*|(?<=agv-dispatch )\w+", command)[0]
        if name in self._running:  # the page has said to stop the fleet and the daemon
            self.stop("simulate", "run")
        command = command.replace("agv-dispatch", shlex.join(COMMAND))
        with (self.folder / f"{name}.log").open("w") as log:
            self._running[name] = subprocess.Popen(f"exec env {command}", shell=True, stdout=log, stderr=log)
        if name == "mosquitto":
            self.wait_until(lambda: is_listening(self.ports["1883"]), "the broker")
        elif name == "run":
            self.wait_until(lambda: self.get("/readyz"), "the daemon", FIRST_START_S)

    def _messages(self) -> list[list[str]]:
        log = self.folder / "mosquitto_sub.log"
        return [line.split(" ", 1) for line in log.read_text().split("\n")[:-1]] if log.exists() else []

    def _expect(self, topic: str, shown: str):
        def heard() -> bool:
            payloads = (message[1] for message in self._messages()[self._heard :] if message[0] == topic)
            return any(holds(json.loads(payload), json.loads(shown)) for payload in payloads)

        self.wait_until(heard, f"{topic} {shown}")

    def wait_until(self, condition, what: str, seconds: float = PATIENCE_S):
        def is_met() -> bool:
            assert [name for name, process in self._running.items() if process.poll() is not None] == []
            return condition()

        block_until(is_met, what, seconds)

    def get(self, path: str) -> bytes | None:
        with suppress(OSError), urlopen(f"http://127.0.0.1:{self.ports['8080']}{path}", timeout=5) as answer:
            return answer.read()
        return None

    def stop(self, *names: str):
        for process in map(self._running.pop, names):
            process.send_signal(signal.SIGINT)
            try:
                assert process.wait(PATIENCE_S) == 0, process.args
            finally:
                process.kill()

    def leave(self):
        """Ends what still runs, and prints its output for a test that has failed."""
        for name, process in self._running.items():
            process.kill()
            process.wait(PATIENCE_S)
            print(name, (self.folder / f"{name}.log").read_text()[-3000:], sep="\n")


def commands(block: str) -> list[str]:
    """A line that is indented continues the command before it."""
    return re.split(r"\n(?=\S)", block.strip())


@pytest.fixture
def reader(tmp_path, cli, monkeypatch):
    reader = Reader(tmp_path, cli)
    for name, value in {"PATH": PATH, "PYTHONPATH": ROOT, "TMPDIR": tmp_path, "no_proxy": "*"}.items():
        monkeypatch.setenv(name, str(value))
    # If a page loses a --broker, that command must still not reach a broker on the default port.
    monkeypatch.setenv("AGV_DISPATCH_BROKER", f"mqtt://127.0.0.1:{reader.ports['1883']}")
    yield reader
    reader.leave()


def test_the_readme_leads_to_moving_vehicles_in_the_console(reader):
    reader.follow("README.md")
    places = {}

    def a_vehicle_has_driven() -> bool:
        for vehicle in json.loads(reader.get("/console/state"))["vehicles"]:
            places.setdefault(vehicle["id"], set()).add((vehicle["x"], vehicle["y"]))
        return any(len(seen) > 2 for seen in places.values())

    reader.wait_until(a_vehicle_has_driven, "a vehicle to drive")
    assert "Timeline" in (reader.folder / "shift.html").read_text()


def test_the_integrator_s_page_leads_to_a_live_vehicle_with_its_load(reader):
    reader.follow("docs/integration.md")
    vehicle = json.loads(reader.get("/console/vehicle?id=V1"))
    assert (vehicle["task"]["id"], vehicle["task"]["status"]) == ("BOX2", "loaded")
    assert reader.get("/console/vehicle?id=AGV1") is None
