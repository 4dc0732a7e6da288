"""Options that the commands which read a user's files have in common."""

from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.schema.errors import InputError

WorkListOption = Annotated[
    Path | None,
    typer.Option("--tasks", metavar="WORKLIST", help="Take the tasks from this CSV or xlsx file."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key of the configuration, as in tasks.time_zone=UTC."
    ),
]
ReportOption = Annotated[Path | None, typer.Option("--report", metavar="HTML", help="Write a report.")]


def overrides_from(assignments: list[str] | None) -> dict[str, Any]:
    """Turns the values of `--set SECTION.KEY=VALUE` into nested tables to lay over a configuration."""
    overrides: dict[str, Any] = {}
    for assignment in assignments or ():
        dotted, equals, value = assignment.partition("=")
        *tables, key = dotted.strip().split(".")
        table = overrides
        for name in tables:
            table = table.setdefault(name, {}) if isinstance(table, dict) else table
        if not (equals and tables and isinstance(table, dict)):
            raise InputError(f"--set: {dotted!r} should be SECTION.KEY=VALUE, as in energy.mode=swap")
        table[key] = value
    return overrides
