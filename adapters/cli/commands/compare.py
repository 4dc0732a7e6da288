"""`agv-dispatch compare`: simulates variants of a shift over several seeds."""

import os
import sys
from dataclasses import asdict
from typing import Annotated

from typer import Option

from adapters.cli import shift_options as options
from adapters.cli.commands.init import Mode
from adapters.cli.compiling import compile_with_notice
from adapters.cli.file_options import SetOption, WorkListOption, overrides_from
from adapters.cli.shift_options import PolicyName, split


def compare(
    scenario: options.ScenarioFile,
    policies: Annotated[str, Option(metavar="LIST")] = ",".join(PolicyName),
    modes: Annotated[str | None, Option(metavar="LIST", help="Such as hybrid,swap,charge.")] = None,
    fleets: Annotated[str | None, Option(metavar="LIST", help="Numbers of vehicles, such as 12,14.")] = None,
    seeds: Annotated[int, Option(min=1, max=10_000, help="How many runs of each.")] = 5,
    workers: Annotated[int | None, Option(min=1, max=256, help="Default: one for each core.")] = None,
    tasks: WorkListOption = None,
    assignments: SetOption = None,
    out: options.Out = None,
    noise: options.Noise = 0.15,
    pace: options.Pace = 1.0,
    handover: options.Handover = 1.0,
    drain: options.Drain = 1.0,
    breakdowns: options.Breakdowns = 0.0,
    late: options.Late = 0.0,
    cancellations: options.Cancellations = 0.0,
    jitter: options.Jitter = 0.0,
    outages: options.Outages = 0,
) -> None:
    """Compare policies, energy modes and fleet sizes on a shift, over several seeds."""
    from rich.console import Console

    from adapters.files.instances import read_scenario
    from adapters.files.output import check_outputs, write_json
    from adapters.simulator import results
    from adapters.simulator.comparison import Variant, play_all
    from adapters.simulator.policies import check_playable
    from adapters.simulator.progress import progress_bar
    from adapters.simulator.world.conditions import ShiftConditions, check_range

    conditions = ShiftConditions(
        0, noise, pace, handover, drain, breakdowns, late, cancellations, jitter, outages
    )
    names = split("--policies", policies, PolicyName, f"one of {', '.join(PolicyName)}")
    check_outputs({"--out": out}, inputs=(scenario, tasks))
    shift = read_scenario(scenario, tasks, overrides_from(assignments))
    check_playable(shift, scenario)
    energy_modes = split(
        "--modes", modes or shift.problem.site.energy.mode, Mode, f"one of {', '.join(Mode)}"
    )
    sizes = split("--fleets", fleets or str(len(shift.problem.vehicles)), int, "a number of vehicles")
    for size in sizes:
        check_range("fleets", size, 1, shift.dispatch.max_vehicles)
    variants = [
        Variant(name.value, mode.value, size) for mode in energy_modes for size in sizes for name in names
    ]
    if PolicyName.ALNS in names:
        compile_with_notice()
    with progress_bar() as bar:
        row = bar.add_task("runs", total=len(variants) * seeds)
        cores = workers or os.cpu_count() or 1
        scores = play_all(shift, variants, conditions, range(seeds), cores, lambda: bar.advance(row))
    Console(width=None if sys.stdout.isatty() else 120).print(results.comparison_table(scores))
    print(f"Simulated. Means of {seeds} seeds with 95% confidence intervals; savings are against nearest.")
    for variant, runs in scores.items():
        for seed, problem in ((seed, text) for seed, run in enumerate(runs) for text in run.problems()):
            label = f"{variant.policy}, {variant.mode}, {variant.vehicles} vehicles, seed {seed}"
            print(f"{label}: {problem}", file=sys.stderr)
    if out:
        stated = {name: value for name, value in asdict(conditions).items() if name != "seed"}
        rows = results.comparison_to_json(scores)
        write_json(out, {"scenario": shift.name, "conditions": stated, "variants": rows})
