"""`agv-dispatch init`: writes a starter configuration and work list."""

import shlex
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from adapters.schema.errors import InputError

BLOCKS_PER_CRANE = 4
VEHICLES_PER_CRANE = 3
CRANES_PER_STATION = 8

NEXT_STEPS = """\
Wrote {config}, a commented configuration, and {tasks}, a work list.
Put your own layout in the one and your own moves in the other. Then:

  agv-dispatch check {config} --tasks {tasks}
  agv-dispatch solve {config} --tasks {tasks} --out plan.json --report plan.html
  agv-dispatch simulate {config} --tasks {tasks} --report shift.html

To go live, start an MQTT broker such as mosquitto, and run each of these in a shell of its own:
the dispatcher with its console, a simulated fleet in place of your vehicles, and the work.

  agv-dispatch run --config {config} --http 127.0.0.1:8080
  agv-dispatch simulate {config} --broker mqtt://127.0.0.1:1883 --clock wall
  agv-dispatch submit {tasks} --config {config} --start now"""

GridOption = Annotated[
    bool, typer.Option("--grid", help="Lay out a grid of one-way lanes, with traffic control on.")
]


class Mode(StrEnum):
    """The choices of `--mode`: how vehicles get their energy."""

    HYBRID = "hybrid"
    SWAP = "swap"
    CHARGE = "charge"


class Profile(StrEnum):
    """The choices of `--profile`: which figures to use for energy."""

    REALISTIC = "realistic"
    PAPER = "paper"


def init(
    out: Annotated[Path, typer.Option(help="The configuration to write.")] = Path("terminal.toml"),
    cranes: Annotated[int, typer.Option(min=1, max=500)] = 2,
    blocks: Annotated[int | None, typer.Option(min=1, max=2000, show_default="4 a crane")] = None,
    stations: Annotated[int | None, typer.Option(min=0, max=100, show_default="1 for 8 cranes")] = None,
    vehicles: Annotated[int | None, typer.Option(min=1, max=5000, show_default="3 a crane")] = None,
    mode: Annotated[Mode, typer.Option(help="How the vehicles are fed.")] = Mode.HYBRID,
    profile: Annotated[Profile, typer.Option(help="The figures for energy.")] = Profile.REALISTIC,
    lanes: Annotated[bool, typer.Option("--lanes", help="Lay out a lane graph.")] = False,
    grid: GridOption = False,
    time_zone: Annotated[str | None, typer.Option(help="Of your work lists, as in Europe/Berlin.")] = None,
) -> None:
    """Write a commented configuration and a work list to start from."""
    from adapters.files.lane_grid import lay_out_grid, starting_positions
    from adapters.files.layouts import lay_out
    from adapters.files.output import write_text
    from adapters.files.starter import PROFILES, spread_over_blocks, starter_config, starter_work_list
    from solver.model.site import Site, Traffic

    work_list = out.parent / f"{out.stem}-tasks.csv"
    _check_options(out, work_list, time_zone)
    if stations is None:
        stations = 0 if mode == Mode.CHARGE else -(-cranes // CRANES_PER_STATION)
    blocks, vehicles = blocks or BLOCKS_PER_CRANE * cranes, vehicles or VEHICLES_PER_CRANE * cranes
    terminal = lay_out_grid(cranes, blocks, stations) if grid else lay_out(cranes, blocks, stations, lanes)
    fleet, energy = PROFILES[profile]
    site = Site(terminal, fleet, replace(energy, mode=mode.value), traffic=Traffic(enabled=grid))
    places = (starting_positions if grid else spread_over_blocks)(terminal, vehicles)
    starts = {f"AGV{number}": place for number, place in enumerate(places, start=1)}
    write_text(out, starter_config(site, starts, time_zone))
    write_text(work_list, starter_work_list(terminal))
    print(NEXT_STEPS.format(config=shlex.quote(str(out)), tasks=shlex.quote(str(work_list))))


def _check_options(out: Path, work_list: Path, time_zone: str | None) -> None:
    from adapters.files.output import check_new_config
    from adapters.schema.tasks import find_time_zone

    check_new_config(out, work_list)
    if time_zone is not None:
        try:
            find_time_zone(time_zone)
        except ValueError as error:
            raise InputError(f"--time-zone: {error}") from None
