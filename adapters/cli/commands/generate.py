"""`agv-dispatch generate`: writes a synthetic scenario."""

from pathlib import Path
from typing import Annotated

from typer import Option

from adapters.cli.commands.init import GridOption, Mode, Profile
from adapters.schema.errors import InputError

_ENERGY = "Energy"


def generate(
    out: Annotated[Path, Option(metavar="SCENARIO", help="Where to write it.")],
    cranes: int = 5,
    hours: Annotated[float | None, Option(help="Of a shift with windows. Default: 4.")] = None,
    moves: Annotated[
        int | None, Option(help="Make a call, with so many moves for each crane and no times.")
    ] = None,
    blocks: Annotated[int | None, Option(help="Default: 4 for each crane, or 2.5 in a call.")] = None,
    vehicles: Annotated[int | None, Option(help="Default: 3 for each crane.")] = None,
    stations: Annotated[int | None, Option(help="Default: 1 for every 10 cranes.")] = None,
    mode: Annotated[
        Mode | None,
        Option(
            case_sensitive=False,
            help="How vehicles are fed. Default: hybrid, swap in a call, or charge with charging stations.",
        ),
    ] = None,
    profile: Annotated[Profile, Option(case_sensitive=False, help="Of energy use.")] = Profile.REALISTIC,
    lanes: Annotated[bool, Option("--lanes", help="Give the terminal a lane graph.")] = False,
    grid: GridOption = False,
    ordered: Annotated[bool, Option("--ordered", help="Have cranes take their tasks in order.")] = False,
    seed: int = 0,
    heavy: Annotated[
        float, Option(rich_help_panel=_ENERGY, help="Share of loads that need a heavy vehicle, such as 0.08.")
    ] = 0.0,
    charging_stations: Annotated[
        int, Option(rich_help_panel=_ENERGY, help="With two chargers each. The blocks then have none.")
    ] = 0,
    limit: Annotated[
        float | None, Option(metavar="KW", rich_help_panel=_ENERGY, help="Of the grid connection.")
    ] = None,
    prices: Annotated[
        bool, Option("--prices", rich_help_panel=_ENERGY, help="Give each hour a price.")
    ] = False,
) -> None:
    """Make up a terminal and a shift or a call of any size."""
    from adapters.files.instances import write_scenario
    from adapters.files.output import check_writable
    from adapters.simulator.call_generator import generate_call
    from adapters.simulator.energy_generator import with_energy
    from adapters.simulator.generator import ShiftSpec, generate_shift

    if moves is not None and hours is not None:
        raise InputError("--hours: a call has no times, so its length is given by --moves alone")
    usual_mode = Mode.CHARGE if charging_stations else Mode.HYBRID if moves is None else Mode.SWAP
    spec = ShiftSpec(
        cranes=cranes,
        hours=ShiftSpec().hours if hours is None else hours,
        blocks=blocks,
        vehicles=vehicles,
        stations=stations,
        mode=(mode or usual_mode).value,
        profile=profile.value,
        lanes=lanes,
        grid=grid,
        ordered=ordered,
        seed=seed,
        heavy=heavy,
        charging_stations=charging_stations,
        limit_kw=limit,
        prices=prices,
    )
    check_writable(out, "--out")
    scenario = with_energy(generate_shift(spec) if moves is None else generate_call(spec, moves), spec)
    write_scenario(out, scenario)
    print(
        f"Wrote {out}: {len(scenario.problem.tasks):,} tasks for {len(scenario.problem.vehicles):,} vehicles"
    )
