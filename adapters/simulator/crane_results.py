"""Presents the cranes' part of a score, and the answer to how many vehicles a call needs."""

import re
from dataclasses import asdict
from typing import Any

from rich.box import SIMPLE_HEAD
from rich.markup import escape
from rich.table import Table

from adapters.simulator.fleet_search import FleetAnswer
from adapters.simulator.scoring.score import CraneScore, Score
from dispatcher.state.crane_status import WaitCause

_CAUSES: dict[WaitCause, str] = {"no_vehicle": "none sent", "block": "at a block", "driving": "driving"}


def crane_rows(score: Score) -> list[list[str]]:
    """The titles, and then a row for each crane with a cycle. It is empty if there is no such crane."""
    waits = [f"Wait: {text} (s)" for text in _CAUSES.values()]
    titles = ["Crane", "Moves", "Moves an hour", "Finish", *waits]
    rows = [
        [
            name,
            f"{crane.moves:,}",
            f"{crane.moves_per_hour:.1f}",
            f"{crane.finish_s // 3600:.0f}:{crane.finish_s % 3600 // 60:02.0f}",
            *(f"{crane.wait_s[cause]:,.0f}" for cause in _CAUSES),
        ]
        for name, crane in _by_name(score)
    ]
    return [titles, *rows] if rows else []


def crane_table(score: Score) -> Table:
    titles, *rows = crane_rows(score)
    table = Table(titles[0], box=SIMPLE_HEAD, pad_edge=False)
    for title in titles[1:]:
        table.add_column(title, justify="right")
    for row in rows:
        table.add_row(*map(escape, row))
    return table


def cranes_to_json(score: Score) -> dict[str, Any]:
    return {name: asdict(crane) | {"moves_per_hour": crane.moves_per_hour} for name, crane in _by_name(score)}


def describe_answer(found: FleetAnswer) -> str:
    target = found.target
    fleet = f"{found.vehicles} vehicle" + "s" * (found.vehicles != 1)
    rate = f"{found.crane_moves_per_hour:.1f}"
    if found.outcome == "reached":
        return f"{fleet} for {target:g} moves an hour (the mean is {rate})"
    if found.outcome == "above_ceiling":
        return f"no fleet makes {target:g} moves an hour, since the cranes' ceiling is {found.ceiling:.1f}"
    cause = ", but in unsound runs" if found.crane_moves_per_hour >= target else ""
    return f"{target:g} moves an hour is not reached; the most is {rate}, with {fleet}{cause}"


def _by_name(score: Score) -> list[tuple[str, CraneScore]]:
    """The cranes by name, with QC2 before QC10."""
    return sorted(score.cranes.items(), key=lambda item: re.sub(r"\d+", lambda n: n[0].zfill(12), item[0]))
