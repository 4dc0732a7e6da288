"""`agv-dispatch solve`: plans a static instance."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.file_options import ReportOption, SetOption, WorkListOption, overrides_from
from adapters.schema.errors import InputError


class AlgorithmName(StrEnum):
    """The choices of `--algorithm`."""

    ALNS = "alns"
    PAPER = "paper"
    LNS = "lns"
    EXACT = "exact"


def solve(
    instance: Annotated[Path, typer.Argument(help="An instance, or a configuration that lists vehicles.")],
    out: Annotated[Path, typer.Option(metavar="PLAN", help="Where to write the plan.")],
    seconds: Annotated[float | None, typer.Option(min=0, help="Search for this long.")] = None,
    iterations: Annotated[
        int | None, typer.Option(min=0, max=2**62, help="Search for this many steps, which a seed repeats.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**63 - 1)] = 0,
    threads: Annotated[int, typer.Option(min=1, max=256)] = 1,
    algorithm: Annotated[AlgorithmName, typer.Option(case_sensitive=False)] = AlgorithmName.ALNS,
    tasks: WorkListOption = None,
    start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Start from this plan, which may be out of date.")
    ] = None,
    report: ReportOption = None,
    assignments: SetOption = None,
) -> None:
    """Plan an instance once."""
    import solver
    from adapters.cli.compiling import compile_with_notice
    from adapters.cli.plan_summary import print_summary, print_table, print_warnings
    from adapters.files.instances import load_instance
    from adapters.files.output import check_outputs
    from adapters.files.plans import read_routes, write_plan
    from adapters.files.queue_figures import queue_figures
    from adapters.files.sanity_checks import warnings_for_planning
    from adapters.reports.page import write_report
    from adapters.reports.plans import key_figures, plan_report
    from adapters.reports.queues import queue_table

    if seconds is not None and not math.isfinite(seconds):
        raise InputError(f"--seconds: should be a finite number, not {seconds}")
    check_outputs({"--out": out, "--report": report}, inputs=(instance, tasks))
    loaded = load_instance(instance, tasks, overrides_from(assignments))
    problem, config = loaded.problem, loaded.config
    print_warnings(warnings_for_planning(problem))
    routes = read_routes(start, problem) if start else None
    compile_with_notice()
    try:
        plan = solver.solve(
            problem,
            seconds=seconds,
            iterations=iterations,
            seed=seed,
            algorithm=algorithm.value,
            threads=threads,
            start=routes,
        )
    except solver.InvalidProblem as error:  # a feature that the algorithm does not cover
        raise InputError(f"{instance}: {str(error).removeprefix('site.')}") from None
    write_plan(out, plan, problem)
    if report:
        effort = f"{plan.statistics.iterations:,} iterations in {plan.statistics.seconds:.1f} s"
        subtitle = f"Planned by {algorithm.value} with seed {seed}: {effort}"
        write_report(report, plan_report(plan, problem, config.name, subtitle, config.tasks.time_zone))
    print_summary(key_figures(plan, problem), plan.unserved)
    print_table(queue_table(queue_figures(plan, problem), config.tasks.time_zone))
