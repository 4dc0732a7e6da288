"""`agv-dispatch compare`: simulates variants of a shift over several seeds."""

import os
import sys
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from itertools import product
from typing import Annotated

from typer import Option

from adapters.cli import shift_options as options
from adapters.cli.commands.init import Mode
from adapters.cli.compiling import compile_with_notice
from adapters.cli.file_options import SetOption, WorkListOption
from adapters.cli.shift_options import PolicyName, split
from adapters.schema.errors import InputError

MAX_CHARGERS = 1000


def compare(
    scenario: options.ScenarioFile,
    policies: Annotated[
        str | None, Option(metavar="LIST", help="Default: alns and the rules that suit.")
    ] = None,
    modes: Annotated[str | None, Option(metavar="LIST", help="Such as hybrid,swap,charge.")] = None,
    fleets: Annotated[str | None, Option(metavar="LIST", help="Numbers of vehicles, such as 12,14.")] = None,
    chargers: Annotated[
        str | None, Option(metavar="LIST", help="At each charging station, or else block, such as 1,2,3.")
    ] = None,
    limits: Annotated[str | None, Option(metavar="LIST", help="Of the site in kW, such as 400,600.")] = None,
    target: Annotated[
        float | None,
        Option(metavar="MOVES", help="Find the smallest fleet for so many moves an hour a crane."),
    ] = None,
    seeds: Annotated[int, Option(min=1, max=10_000, help="How many runs of each.")] = 5,
    workers: Annotated[int | None, Option(min=1, max=256, help="Default: one for each core.")] = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on a Dask scheduler, such as tcp://10.0.0.5:8786.")
    ] = None,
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
    cycle_noise: options.CycleNoise = 0.25,
    pauses: options.Pauses = 0.0,
    misbehaving: options.Misbehaving = 0.0,
    faults: options.Faults = None,
    charger_power: options.ChargerPower = 1.0,
    curtail: options.Curtail = 0.0,
) -> None:
    """Compare policies, energy modes, fleet sizes, chargers and limits on a shift, over several seeds."""
    from rich.console import Console

    from adapters.cli.inputs import read_input
    from adapters.files.output import write_json
    from adapters.simulator import results
    from adapters.simulator.comparison import Variant, describe_site, play_all, vary
    from adapters.simulator.crane_results import describe_answer
    from adapters.simulator.fleet_search import answers, play_to_target
    from adapters.simulator.policies import (
        baseline_for,
        check_playable,
        check_policy,
        is_call,
        usual_policies,
    )
    from adapters.simulator.progress import progress_bar
    from adapters.simulator.world.conditions import ShiftConditions, check_range

    conditions = ShiftConditions(
        0,
        noise,
        pace,
        handover,
        drain,
        breakdowns,
        late,
        cancellations,
        jitter,
        outages,
        cycle_noise,
        pauses,
        misbehaving,
        options.fault_kinds(faults),
        charger_power,
        curtail,
    )
    if cluster is not None and workers is not None:
        raise InputError("--workers: with --cluster, the cluster's own workers do the runs")
    shift = read_input(scenario, tasks, assignments, {"--out": out}).scenario
    check_playable(shift, scenario)
    counts, limits_kw = _chargers_and_limits(chargers, limits)
    # A limit changes which rule is the baseline.
    limited = vary(shift, Variant("", shift.problem.site.energy.mode, 1, limit_kw=limits_kw[0]))
    listed = ",".join(usual_policies(limited)) if policies is None else policies
    names = split("--policies", listed, PolicyName, f"one of {', '.join(PolicyName)}")
    for name in names:
        check_policy(shift, name, "--policies")
    if target is not None:
        check_range("target", target, 1, 3600)
        if not is_call(shift):
            raise InputError("--target: applies only to a call, since windows fix a shift's moves an hour")
    energy_modes = split(
        "--modes", modes or shift.problem.site.energy.mode, Mode, f"one of {', '.join(Mode)}"
    )
    sizes = split("--fleets", fleets or str(len(shift.problem.vehicles)), int, "a number of vehicles")
    for size in sizes:
        check_range("fleets", size, 1, shift.dispatch.max_vehicles)
    variants = [
        Variant(name.value, mode.value, size, chargers=count, limit_kw=limit_kw)
        for mode, size, count, limit_kw, name in product(energy_modes, sizes, counts, limits_kw, names)
    ]
    if PolicyName.ALNS in names and cluster is None:
        compile_with_notice()
    with progress_bar() as bar:
        searching = target is not None and fleets is None
        row = bar.add_task("runs", total=None if searching else len(variants) * seeds)
        play = partial(
            play_all,
            shift,
            conditions=conditions,
            seeds=range(seeds),
            workers=workers or os.cpu_count() or 1,
            on_run_finished=lambda: bar.advance(row),
            cluster=cluster,
        )
        scores = play_to_target(shift, variants, target, play) if target and searching else play(variants)
    baseline = baseline_for(limited)
    Console(width=None if sys.stdout.isatty() else 120).print(results.comparison_table(scores, baseline))
    print(f"Simulated. Means of {seeds} seeds with 95% confidence intervals; savings are against {baseline}.")
    found = answers(scores, target) if target else []
    for each in found:
        site = describe_site(each.mode, each.chargers, each.limit_kw)
        print(f"{each.policy}, {site}: {describe_answer(each)}")
    for variant, runs in scores.items():
        for seed, run in enumerate(runs):
            site = describe_site(variant.mode, variant.chargers, variant.limit_kw)
            label = f"{variant.policy}, {site}, {variant.vehicles} vehicles, seed {seed}"
            for problem in run.problems() + (run.shortfalls() if misbehaving else []):
                print(f"{label}: {problem}", file=sys.stderr)
    if out:
        stated = {name: value for name, value in asdict(conditions).items() if name != "seed"}
        rows = results.comparison_to_json(scores, baseline)
        needed = {"fleets_needed": list(map(asdict, found))} if found else {}
        write_json(out, {"scenario": shift.name, "conditions": stated, "variants": rows, **needed})


def _chargers_and_limits(
    chargers: str | None, limits: str | None
) -> tuple[Sequence[int | None], Sequence[float | None]]:
    """The values of `--chargers` and of `--limits`. None stands for what the scenario has."""
    from adapters.simulator.world.conditions import MAX_LIMIT_KW, check_range

    counts = [] if chargers is None else split("--chargers", chargers, int, "a number of chargers")
    limits_kw = [] if limits is None else split("--limits", limits, float, "a power in kW")
    for count in counts:
        check_range("chargers", count, 1, MAX_CHARGERS)
    for limit_kw in limits_kw:
        check_range("limits", limit_kw, 1, MAX_LIMIT_KW)
    return counts or [None], limits_kw or [None]
