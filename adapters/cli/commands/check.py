"""`agv-dispatch check`: validates input files, or scores a plan."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.cli.file_options import SetOption, WorkListOption, overrides_from
from adapters.cli.plan_summary import print_summary, print_warnings

if TYPE_CHECKING:
    from solver.model.problem import Problem

NOT_ALLOWED = 1


def check(
    file: Annotated[Path, typer.Argument(help="A configuration, an instance or a scenario.")],
    plan: Annotated[Path | None, typer.Argument(help="A plan to score against it.")] = None,
    tasks: WorkListOption = None,
    assignments: SetOption = None,
) -> None:
    """Validate a configuration and a work list, or score a plan."""
    from adapters.files.instances import load_instance
    from adapters.files.sanity_checks import warnings_for

    problem = load_instance(file, tasks, overrides_from(assignments)).problem
    if plan:
        _score(plan, problem)
        return
    kinds = [place.kind for place in problem.site.terminal.locations]
    print(
        f"{file} is valid. Cranes: {kinds.count('quay')}, blocks: {kinds.count('yard')}, "
        f"stations: {kinds.count('swap')}, vehicles: {len(problem.vehicles)}, tasks: {len(problem.tasks)}."
    )
    print_warnings(warnings_for(problem))


def _score(path: Path, problem: "Problem") -> None:
    """Prints a plan's figures. Exits with `NOT_ALLOWED` if it breaks a rule or leaves a task unserved."""
    from adapters.files.plans import read_routes
    from adapters.reports.plans import key_figures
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
    if plan.unserved:
        raise typer.Exit(NOT_ALLOWED)
