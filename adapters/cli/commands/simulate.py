"""`agv-dispatch simulate`: plays one shift, in this process or against a running daemon."""

import sys
from dataclasses import asdict
from enum import StrEnum
from typing import Annotated

from typer import Exit, Option

from adapters.cli import shift_options as options
from adapters.cli.compiling import compile_with_notice
from adapters.cli.file_options import ReportOption, SetOption, WorkListOption
from adapters.cli.shift_options import PolicyName
from adapters.schema.errors import InputError

_MQTT = "Over MQTT"


class ClockKind(StrEnum):
    """The choices of `--clock`."""

    EXTERNAL = "external"
    WALL = "wall"


def simulate(
    scenario: options.ScenarioFile,
    policy: Annotated[PolicyName, Option(case_sensitive=False, help="Who dispatches.")] = PolicyName.ALNS,
    look_ahead: Annotated[
        float | None, Option(metavar="SECONDS", help="Of a rule. Default: its best, found by trying.")
    ] = None,
    seed: Annotated[int, Option(help="Of the noise and the disturbances.")] = 0,
    tasks: WorkListOption = None,
    assignments: SetOption = None,
    out: options.Out = None,
    report: ReportOption = None,
    broker: Annotated[
        str | None, Option(metavar="URL", rich_help_panel=_MQTT, help="Be the fleet of a running daemon.")
    ] = None,
    clock: Annotated[
        ClockKind,
        Option(case_sensitive=False, rich_help_panel=_MQTT, help="The daemon's; wall is real time."),
    ] = ClockKind.EXTERNAL,
    speed: Annotated[
        float | None,
        Option(rich_help_panel=_MQTT, help="At most so many times real time. Default: flat out."),
    ] = None,
    prefix: Annotated[str | None, Option(rich_help_panel=_MQTT, help="Default: terminal/v1.")] = None,
    noise: options.Noise = 0.0,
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
    """Play a shift in a simulated terminal, and score it."""
    from rich.console import Console

    from adapters.cli.inputs import read_input
    from adapters.cli.plan_summary import print_summary
    from adapters.files.output import write_json
    from adapters.reports.page import write_report
    from adapters.settings.daemon import BrokerSettings, DaemonSettings, load_settings
    from adapters.simulator import policies, remote, results
    from adapters.simulator.crane_results import crane_table
    from adapters.simulator.progress import showing_progress
    from adapters.simulator.world.conditions import ShiftConditions

    _check_combination(policy, look_ahead, broker, clock, speed, prefix)
    conditions = ShiftConditions(
        seed,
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
    instance = read_input(scenario, tasks, assignments, {"--out": out, "--report": report})
    shift = instance.scenario
    policies.check_playable(shift, scenario, needs_tasks=clock is ClockKind.EXTERNAL)
    if broker is not None:
        section = instance.config.section(DaemonSettings)
        settings = load_settings(BrokerSettings, section, broker=broker, prefix=prefix)
        shift = remote.starting_now(shift) if clock is ClockKind.WALL else shift
        with showing_progress() as watch:
            simulation = policies.new_simulation(shift, conditions)
            score = remote.play_over_mqtt(simulation, settings, clock.value, speed, watch)
    else:
        if policy is PolicyName.ALNS:
            compile_with_notice()
        with showing_progress() as watch:
            score = policies.simulate(shift, policy, conditions, look_ahead_s=look_ahead, watch=watch)
    if out:
        run = {"scenario": shift.name, "policy": policy, "conditions": asdict(conditions)}
        write_json(out, run | results.score_to_json(score))
    if report:
        scores = {policy.value: score}
        if policy != (baseline := policies.baseline_for(shift)):
            scores[baseline] = policies.simulate(shift, baseline, conditions)
        subtitle = (
            f"Simulated under {results.labelled(policy, score)} with seed {seed} and {noise:.0%} travel noise"
        )
        write_report(report, results.shift_report(shift, subtitle, scores))
    print_summary(results.figures(score), {})
    if score.cranes:
        Console(width=None if sys.stdout.isatty() else 120).print(crane_table(score))
    for shortfall in score.shortfalls() if misbehaving else ():
        print(shortfall, file=sys.stderr)
    if problems := score.problems():
        print(*problems, sep="\n", file=sys.stderr)
        raise Exit(1)


def _check_combination(
    policy: PolicyName,
    look_ahead: float | None,
    broker: str | None,
    clock: ClockKind,
    speed: float | None,
    prefix: str | None,
) -> None:
    """Raises InputError for options that are out of range or do not go together."""
    from adapters.simulator.policies import WINDOW_RULES
    from adapters.simulator.world.conditions import check_range

    if broker is None:
        given = {
            "--clock": clock is ClockKind.WALL,
            "--speed": speed is not None,
            "--prefix": prefix is not None,
        }
        for option in filter(given.get, given):
            raise InputError(f"{option}: applies only with --broker")
    elif policy is not PolicyName.ALNS:
        raise InputError("--policy: with --broker, the running daemon dispatches")
    if look_ahead is not None:
        check_range("look-ahead", look_ahead, 0, 86_400)
        if policy is PolicyName.ALNS:
            raise InputError("--look-ahead: applies only to a rule, such as --policy nearest")
        if policy not in WINDOW_RULES:
            raise InputError(f"--look-ahead: {policy} has none, since it follows the cranes")
    if speed is not None:
        check_range("speed", speed, 1, 1_000_000)
        if clock is ClockKind.WALL:
            raise InputError("--speed: a daemon on the wall clock runs in real time; use --clock external")
