"""Plays a generated call through the real daemon over MQTT, and compares it with the best rule."""

import asyncio
import secrets
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import SecretStr
from rich.console import Console

from adapters.cli.compiling import compile_with_notice
from adapters.cli.daemon import serve
from adapters.cli.demo.broker import embedded_broker, free_address
from adapters.cli.demo.call import CONDITIONS, RULE, RULE_TITLE, conclusion, demo_call, introduction
from adapters.cli.logs import configure_logs
from adapters.files.config import Config, read_config
from adapters.files.instances import write_scenario
from adapters.schema.errors import InputError
from adapters.settings.daemon import DaemonSettings, listening_address
from adapters.simulator.policies import new_simulation, simulate
from adapters.simulator.progress import showing_progress
from adapters.simulator.remote import play_in_lock_step
from adapters.simulator.results import side_by_side
from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import Simulation
from adapters.simulator.world.conditions import check_range


def run_demo(hours: float, speed: float, http: str | None) -> None:
    check_range("speed", speed, 1, 1_000_000)
    call = demo_call(hours)
    try:
        host, port = listening_address(http or free_address())
    except ValueError as error:
        raise InputError(f"--http: {error}") from None
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    print(introduction(call), flush=True)
    compile_with_notice()
    configure_logs("error")
    with TemporaryDirectory(prefix="agv-dispatch-demo-") as folder:
        write_scenario(Path(folder, "call.json"), call)
        config = read_config(Path(folder, "call.json"))
        ours = asyncio.run(_play(new_simulation(call, CONDITIONS), config, address, folder, speed))
    print("Playing the same call under the rule, once for each of its settings.", file=sys.stderr)
    with showing_progress() as watch:
        rule = simulate(call, RULE, CONDITIONS, watch=watch)
    Console().print(side_by_side({"agv-dispatch": ours, RULE_TITLE: rule}))
    print(conclusion(ours, rule))
    for problem in ours.problems():
        print(problem)


async def _play(simulation: Simulation, config: Config, http: str, state: str, speed: float) -> Score:
    """Runs the broker, the daemon and the simulated fleet until the call ends, and returns its score."""
    async with embedded_broker() as url:
        token = secrets.token_urlsafe(9)
        settings = DaemonSettings(
            broker=url, state=state, http=http, clock="external", token=SecretStr(token)
        )
        print(f"Broker:  {url}\nConsole: http://{settings.http}/#token={token}", flush=True)
        with showing_progress() as watch:
            daemon = asyncio.create_task(serve(config, settings))
            fleet = asyncio.create_task(play_in_lock_step(simulation, settings, speed, watch))
            try:
                await asyncio.wait((daemon, fleet), return_when=asyncio.FIRST_COMPLETED)
                if daemon.done():
                    daemon.result()  # it ends by itself only with an error
                return await fleet
            finally:
                for task in (fleet, daemon):
                    task.cancel()
                await asyncio.gather(fleet, daemon, return_exceptions=True)
