"""`agv-dispatch solve`: plans a static instance."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.file_options import ReportOption, SetOption, WorkListOption
from adapters.schema.errors import InputError


class AlgorithmName(StrEnum):
    """The choices of `--algorithm`."""

    ALNS = "alns"
    PAPER = "paper"
    LNS = "lns"
    EXACT = "exact"


def solve(
    instance: Annotated[Path, typer.Argument(help="An instance, or a configuration that lists vehicles.")],
    out: Annotated[Path, typer.Option(metavar="PLAN", help="Where to write the plan: .json, .csv or .xlsx.")],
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
    from adapters.cli.inputs import read_input
    from adapters.cli.plan_summary import print_summary, print_table, print_warnings
    from adapters.cli.search_progress import budget_warnings, showing_search
    from adapters.files.plans import read_routes, write_plan
    from adapters.files.queue_figures import queue_figures
    from adapters.reports.page import write_report
    from adapters.reports.plans import key_figures, plan_report
    from adapters.reports.queues import queue_table
    from solver.solve import SEARCH_SECONDS

    if seconds is not None and not math.isfinite(seconds):
        raise InputError(f"--seconds: should be a finite number, not {seconds}")
    loaded = read_input(instance, tasks, assignments, {"--out": out, "--report": report})
    problem, config = loaded.problem, loaded.config
    routes = read_routes(start, problem) if start else None
    compile_with_notice()
    try:
        with showing_search(len(problem.tasks)) as on_progress:
            plan = solver.solve(
                problem,
                seconds=seconds,
                iterations=iterations,
                seed=seed,
                algorithm=algorithm.value,
                threads=threads,
                start=routes,
                on_progress=on_progress,
            )
    except solver.InvalidProblem as error:  # a feature that the algorithm does not cover
        raise InputError(f"{instance}: {str(error).removeprefix('site.')}") from None
    if iterations is None and algorithm is not AlgorithmName.EXACT:
        print_warnings(
            budget_warnings(plan, len(problem.tasks), SEARCH_SECONDS if seconds is None else seconds)
        )
    write_plan(out, plan, problem, config.tasks.time_zone)
    if report:
        effort = f"{plan.statistics.iterations:,} iterations in {plan.statistics.seconds:.1f} s"
        subtitle = f"Planned by {algorithm.value} with seed {seed}: {effort}"
        write_report(report, plan_report(plan, problem, config.name, subtitle, config.tasks.time_zone))
    print_summary(key_figures(plan, problem), plan.unserved)
    print_table(queue_table(queue_figures(plan, problem), config.tasks.time_zone))
