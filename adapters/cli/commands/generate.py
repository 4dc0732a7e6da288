"""`agv-dispatch generate`: writes a synthetic scenario."""

from pathlib import Path
from typing import Annotated

from typer import Option

from adapters.cli.commands.init import Mode, Profile


def generate(
    out: Annotated[Path, Option(metavar="SCENARIO", help="Where to write it.")],
    cranes: int = 5,
    hours: float = 4.0,
    blocks: Annotated[int | None, Option(help="Default: 4 for each crane.")] = None,
    vehicles: Annotated[int | None, Option(help="Default: 3 for each crane.")] = None,
    stations: Annotated[int | None, Option(help="Default: 1 for every 10 cranes.")] = None,
    mode: Annotated[Mode, Option(case_sensitive=False, help="How vehicles are fed.")] = Mode.HYBRID,
    profile: Annotated[Profile, Option(case_sensitive=False, help="Of energy use.")] = Profile.REALISTIC,
    lanes: Annotated[bool, Option("--lanes", help="Give the terminal a lane graph.")] = False,
    ordered: Annotated[bool, Option("--ordered", help="Have cranes take their tasks in order.")] = False,
    seed: int = 0,
) -> None:
    """Make up a terminal and a shift of any size."""
    from adapters.files.instances import write_scenario
    from adapters.files.output import check_writable
    from adapters.simulator.generator import ShiftSpec, generate_shift

    spec = ShiftSpec(
        cranes=cranes,
        hours=hours,
        blocks=blocks,
        vehicles=vehicles,
        stations=stations,
        mode=mode.value,
        profile=profile.value,
        lanes=lanes,
        ordered=ordered,
        seed=seed,
    )
    check_writable(out, "--out")
    scenario = generate_shift(spec)
    write_scenario(out, scenario)
    print(
        f"Wrote {out}: {len(scenario.problem.tasks):,} tasks for {len(scenario.problem.vehicles):,} vehicles"
    )
