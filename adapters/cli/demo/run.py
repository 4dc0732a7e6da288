"""Plays a generated shift through the real daemon over MQTT, and compares it with the baseline rule."""

import asyncio
import secrets
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import SecretStr
from rich.console import Console

from adapters.cli.compiling import compile_with_notice
from adapters.cli.daemon import serve
from adapters.cli.demo.broker import embedded_broker, free_address
from adapters.cli.logs import configure_logs
from adapters.files.config import Config, read_config
from adapters.files.instances import write_scenario
from adapters.schema.errors import InputError
from adapters.settings.daemon import DaemonSettings, listening_address
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import BASELINE, new_simulation, simulate
from adapters.simulator.progress import showing_progress
from adapters.simulator.remote import play_in_lock_step
from adapters.simulator.results import side_by_side
from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import Simulation
from adapters.simulator.world.conditions import ShiftConditions, check_range

CRANES = 5
VEHICLES = 14
CONDITIONS = ShiftConditions(noise=0.15)


def run_demo(hours: float, speed: float, http: str | None) -> None:
    check_range("speed", speed, 1, 1_000_000)
    # The paper's vehicles use so much energy that even a short shift has swaps to plan.
    scenario = generate_shift(ShiftSpec(cranes=CRANES, vehicles=VEHICLES, hours=hours, profile="paper"))
    try:
        host, port = listening_address(http or free_address())
    except ValueError as error:
        raise InputError(f"--http: {error}") from None
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    compile_with_notice()
    configure_logs("error")
    moves = len(scenario.problem.tasks)
    print(
        f"Shift:   {moves} moves, {CRANES} cranes, {VEHICLES} vehicles, {CONDITIONS.noise:.0%} travel noise"
    )
    with TemporaryDirectory(prefix="agv-dispatch-demo-") as folder:
        write_scenario(Path(folder, "shift.json"), scenario)
        config = read_config(Path(folder, "shift.json"))
        ours = asyncio.run(_play(new_simulation(scenario, CONDITIONS), config, address, folder, speed))
    baseline = simulate(scenario, BASELINE, CONDITIONS)
    Console().print(side_by_side({"agv-dispatch": ours, "nearest vehicle": baseline}))
    if baseline.avoidable:
        change = ours.avoidable / baseline.avoidable - 1
        print(f"Simulated avoidable cost: {change:+.0%} against the rule at its best look-ahead.")
    for problem in ours.problems():
        print(problem)


async def _play(simulation: Simulation, config: Config, http: str, state: str, speed: float) -> Score:
    """Runs the broker, the daemon and the simulated fleet until the shift ends, and returns its score."""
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
