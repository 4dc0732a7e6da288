"""Reads a command's input files, so that every command gives the same warnings about them."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from adapters.cli.file_options import overrides_from
from adapters.cli.plan_summary import print_warnings
from adapters.files.instances import Instance, load_instance
from adapters.files.output import check_outputs
from adapters.files.sanity_checks import warnings_for
from solver.model.problem import Problem


def read_input(
    file: Path, work_list: Path | None, assignments: list[str] | None, outputs: Mapping[str, Path | None]
) -> Instance:
    """Reads an instance and prints its warnings. No output may overwrite one of its files."""
    check_outputs(outputs, (file, work_list))
    instance = load_instance(file, work_list, overrides_from(assignments))
    check_outputs(outputs, instance.config.files)
    problem = instance.problem
    print_warnings(warnings_for(problem))
    print_warnings(lane_faults(problem))
    return instance


def lane_faults(problem: Problem) -> Iterator[str]:
    if problem.site.terminal.lanes is not None:
        from adapters.files.lane_checks import lane_findings  # loads SciPy

        yield from (each.text for each in lane_findings(problem.site, problem.vehicles) if not each.is_note)
