"""Formats values as TOML. The standard library only reads it."""

import json
from collections.abc import Iterable, Mapping
from typing import Any


def toml_value(value: object) -> str:
    """Formats a string, a number or a boolean.

    TOML spells them as JSON does, except that it has no surrogate pairs and allows no bare DEL.
    """
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    text = json.dumps(int(value) if isinstance(value, float) and whole else value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")


def toml_tables(tables: Iterable[Mapping[str, Any]]) -> str:
    """Formats the items of an array as inline tables, one a line."""
    return "\n".join(
        "  { " + ", ".join(f"{key} = {toml_value(value)}" for key, value in table.items()) + " },"
        for table in tables
    )
