"""`agv-dispatch check`: validates input files, or scores a plan."""

import sys
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.cli.file_options import SetOption, WorkListOption
from adapters.cli.plan_summary import print_summary, print_table
from adapters.schema.errors import InputError

if TYPE_CHECKING:
    from solver.model.problem import Problem

NOT_ALLOWED = 1


def check(
    file: Annotated[Path, typer.Argument(help="A configuration, an instance or a scenario.")],
    plan: Annotated[Path | None, typer.Argument(help="A plan to score against it.")] = None,
    tasks: WorkListOption = None,
    assignments: SetOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Draw the layout and its faults.")
    ] = None,
) -> None:
    """Validate a configuration, its layout and a work list, or score a plan."""
    from adapters.cli.inputs import read_input
    from solver.model.roads import NO_WAY_M

    if plan and report:
        raise InputError("--report: it draws the layout, so leave out the plan")
    instance = read_input(file, tasks, assignments, {"--report": report})
    problem = instance.problem
    if count := instance.config.no_way_entries:
        print(f"Distances or lane lengths of {NO_WAY_M} m or more, read as no way: {count}.")
    if plan:
        _score(plan, problem, instance.config.tasks.time_zone)
        return
    kinds = [place.kind for place in problem.site.terminal.locations]
    stations = kinds.count("swap") + kinds.count("charger")
    print(
        f"{file} is valid. Cranes: {kinds.count('quay')}, blocks: {kinds.count('yard')}, "
        f"stations: {stations}, vehicles: {len(problem.vehicles)}, tasks: {len(problem.tasks)}."
    )
    if tariff := problem.site.tariff:
        print(f"The tariff's times are read in the zone {tariff.time_zone} (tariff.time_zone).")
    _check_layout(instance.config.name, problem, report)


def _check_layout(name: str, problem: "Problem", report: Path | None) -> None:
    site, findings, verdict = problem.site, [], "It has no lanes."
    if site.terminal.lanes is not None:
        from adapters.files.guarantee_check import guarantee_verdict
        from adapters.files.lane_checks import lane_findings

        findings = lane_findings(site, problem.vehicles)
        verdict = guarantee_verdict(site, len(problem.vehicles))
        print(*(f"Note: {finding.text}" for finding in findings if finding.is_note), verdict, sep="\n")
    if report:
        from adapters.reports.layout_page import write_layout_page

        write_layout_page(report, name, site, findings, verdict)
        print(f"Wrote {report}.")


def _score(path: Path, problem: "Problem", zone: tzinfo | None) -> None:
    """Prints a plan's figures. Exits with `NOT_ALLOWED` if it breaks a rule or leaves a task unserved."""
    from adapters.files.plans import read_routes
    from adapters.files.queue_figures import queue_figures
    from adapters.reports.plans import key_figures
    from adapters.reports.queues import queue_table
    from solver.model.evaluation import evaluate
    from solver.model.plan import BrokenRule

    try:
        plan = evaluate(problem, read_routes(path, problem))
    except BrokenRule as error:
        print(f"{path} is not allowed: {error}", file=sys.stderr)
        raise typer.Exit(NOT_ALLOWED) from None
    figures = key_figures(plan, problem)
    del figures["Lower bound"]  # only a search has one
    print_summary(figures, plan.unserved)
    print_table(queue_table(queue_figures(plan, problem), zone))
    if plan.unserved:
        raise typer.Exit(NOT_ALLOWED)
