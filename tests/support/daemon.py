"""The real daemon, in a process of its own or in the test's."""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from adapters.cli.daemon import serve
from adapters.files.config import parse_config
from adapters.files.terminal import terminal_to_json
from adapters.settings.daemon import DaemonSettings
from tests.support.lane_sites import two_roads
from tests.support.ports import free_port
from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
COMMAND = (sys.executable, "-m", "adapters.cli")
FIRST_START_S = 200  # it may have to compile the solver

SMALL_TERMINAL = {
    "terminal": {
        "locations": [
            {"id": "QC1", "kind": "quay", "x": 0, "y": 0},
            {"id": "QC2", "kind": "quay", "x": 200, "y": 0},
            {"id": "B1", "kind": "yard", "x": 0, "y": 100},
            {"id": "B2", "kind": "yard", "x": 200, "y": 100},
            {"id": "SW1", "kind": "swap", "x": 400, "y": 100},
        ]
    },
    "dispatch": {"search_s": 0.02, "search_iterations": 20, "debounce_s": 0.0},
}
ON_LANES = SMALL_TERMINAL | {"terminal": terminal_to_json(two_roads().terminal), "traffic": {"enabled": True}}


class Endpoint:
    """A daemon as seen over HTTP."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def check_running(self):
        raise NotImplementedError

    async def get(self, path: str) -> tuple[int, str]:
        """The status is 0 while nothing listens."""
        try:
            async with aiohttp.ClientSession() as session, session.get(self.url + path) as response:
                return response.status, await response.text()
        except aiohttp.ClientError:
            return 0, ""

    async def reports(self, readiness: str, seconds: float = FIRST_START_S, never: str | None = None):
        """Waits until /readyz begins with these words. On the way, it must not say `never`."""

        async def it_does():
            self.check_running()
            _, said = await self.get("/readyz")
            assert said.strip() != never
            return said.startswith(readiness)

        await until(it_does, f"the daemon to report {readiness!r}", seconds)

    async def ready(self, seconds: float = FIRST_START_S):
        await self.reports("ready", seconds)
        return self

    async def metric(self, name: str, **labels) -> float | None:
        _, text = await self.get("/metrics")
        samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
        return next((each.value for each in samples if (each.name, each.labels) == (name, labels)), None)

    async def faults(self) -> list[str]:
        """What the daemon has got over by itself, so that nothing else would show it."""
        counts = {
            "internal errors": await self.metric("agv_internal_errors_total"),
            "failed searches": await self.metric("agv_fallbacks_total", cause="error"),
            "overrun searches": await self.metric("agv_fallbacks_total", cause="overrun"),
            "store failures": await self.metric("agv_store_failures_total"),
        }
        return [f"{count:g} {name}" for name, count in counts.items() if count != 0]


class Daemon(Endpoint):
    """Later flags override earlier ones, so `flags` may replace the state, the broker or the address."""

    def __init__(
        self, folder: Path, broker_url: str, config=SMALL_TERMINAL, *flags, env=None, command=COMMAND
    ):
        super().__init__()
        self.state = folder / "state"
        self.config = config if isinstance(config, Path) else folder / f"terminal-{self.port}.json"
        if not isinstance(config, Path):
            self.config.write_text(json.dumps(config))
        self._log = folder / f"daemon-{self.port}.log"
        self._env = os.environ | (env or {})
        self._command = [*command, "run", "--config", self.config, "--broker", broker_url]
        self._command += ["--state", self.state, "--http", f"127.0.0.1:{self.port}", *flags]
        self.start()

    def start(self):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, env=self._env, cwd=ROOT)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self) -> int:
        self.process.terminate()
        return self.process.wait(timeout=30)

    @property
    def log(self) -> str:
        return self._log.read_text()

    def check_running(self):
        assert self.process.poll() is None, self.log

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class EmbeddedDaemon(Endpoint):
    """The same daemon on the test's own event loop: quicker to start, but it cannot be killed."""

    def __init__(self, folder: Path, broker_url: str, config=SMALL_TERMINAL, **settings):
        super().__init__()
        self.state = folder / "state"
        usual = {"broker": broker_url, "state": str(self.state), "http": f"127.0.0.1:{self.port}"}
        terminal = parse_config(config, folder / "terminal.json")
        self._task = asyncio.create_task(serve(terminal, DaemonSettings(**usual | settings)))

    def check_running(self):
        assert not self._task.done(), self._task.result()

    async def stop(self):
        if self._task.cancel():
            with suppress(asyncio.CancelledError):
                await self._task
