"""Turns a crane's list, with its directions, blocks and sequence numbers, into the fields of tasks."""

import re
from collections.abc import Collection
from typing import Any

from adapters.files.work_lists.formats import fold
from adapters.schema.validation import quote

LOAD, DISCHARGE = "load", "discharge"

_SPELLINGS = {
    LOAD: "load loading l ld lo lod ldg export exp e laden carga embarque 装船 装",
    DISCHARGE: "discharge discharging d ds di dis disc disch dsc dsch dschg unload unloading import imp i "
    "löschen lossen descarga 卸船 卸",
}
_DIRECTIONS = {fold(word): move for move, words in _SPELLINGS.items() for word in words.split()}
_NUMBERED = re.compile(r"(.*\D)(\d{1,18})")


def direction(text: str) -> str:
    """`LOAD` or `DISCHARGE`."""
    if move := _DIRECTIONS.get(fold(text).removeprefix("vessel")):
        return move
    raise ValueError(
        f"should be load or discharge, not {quote(text)}; if another column says which, "
        "set tasks.columns.move to its title"
    )


def split_sequence(text: str) -> tuple[str, int] | None:
    """Splits a sequence number with a label, such as `QC1_0001`."""
    found = _NUMBERED.fullmatch(text)
    return (found[1], int(found[2])) if found else None


def ends(values: dict[str, Any]) -> dict[str, str]:
    """The columns of a crane's list that give `from` and `to`, by those fields."""
    return (
        {"from": "block", "to": "crane"} if values.get("move") == LOAD else {"from": "crane", "to": "block"}
    )


def crane_at(values: dict[str, Any], cranes: Collection[str]) -> str | None:
    """The crane whose queue a move is in: the one that is named, or else the one at either end."""
    named: str | None = values.get("crane")
    return named or next((values[end] for end in ("from", "to") if values.get(end) in cranes), None)
