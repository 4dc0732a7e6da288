"""Prints the outcome of a command that plans, or scores a plan."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

MAX_TASKS_SHOWN = 10


def print_summary(figures: Mapping[str, str], unserved: Mapping[str, str]) -> None:
    """Prints the figures to standard output, and the first unserved tasks to standard error."""
    width = max(map(len, figures))
    for name, value in figures.items():
        print(f"{name:<{width}}  {value}")
    for task, reason in islice(unserved.items(), MAX_TASKS_SHOWN):
        print(f"Not served: {task}: {reason}", file=sys.stderr)
    if len(unserved) > MAX_TASKS_SHOWN:
        print(f"Not served: {len(unserved) - MAX_TASKS_SHOWN:,} more", file=sys.stderr)


def print_table(table: Sequence[Sequence[str]]) -> None:
    """Prints a table after an empty line, with its first column to the left and the others to the right."""
    if table:
        print()
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for name, *values in table:
        print(name.ljust(widths[0]), *map(str.rjust, values, widths[1:]), sep="  ")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
