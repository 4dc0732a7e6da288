"""Reads TOML and JSON into plain tables."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from adapters.files.text import decode, parse_each, read_bytes
from adapters.schema.errors import InputError
from adapters.schema.validation import quote

Document = dict[str, Any]
T = TypeVar("T")

# These keep a file within memory. Commas, lines and opening brackets are counted, which is quick.
MAX_VALUES, MAX_TABLES = 13_000_000, 500_000

# Causes of syntax errors that are hard to see. The line itself is not shown, since it may hold a password.
_SYNTAX_HINTS = {
    "\xa0": "the line has a non-breaking space",
    "[“”„‘’]": "the line has typographic quotes",
    r"^\s*(//|/\*|#)": "JSON has no comments, and those of TOML start with #",
    r"^\s*[]}],?\s*$|,\s*[]}]": "is there a comma too many?",
    r"=\s*\d+,\d+\s*$": "a number needs a decimal point",
}


def read_document(path: Path) -> Document:
    """Reads a TOML or JSON file. It is refused if its likely encodings give different contents."""
    return parse_unambiguous(
        decode(read_bytes(path), path),
        path,
        lambda text: parse_document(text, path),
        essence=lambda document: document | {"name": ""},  # a name is only shown
    )


def parse_unambiguous(
    readings: dict[str, str], path: Path, parse: Callable[[str], T], essence: Callable[[T], object]
) -> T:
    """Parses a file's likeliest reading. It is refused if another reading has a different `essence`."""
    others = parse_each(readings, parse)
    first, parsed = next(others)
    for other, other_parsed in others:
        if essence(other_parsed) != essence(parsed):
            raise InputError(f"{path}: {_difference(readings, first, other)}; save the file as UTF-8")
    return parsed


def _difference(readings: dict[str, str], one: str, other: str) -> str:
    """Describes the first place, outside comments, at which the texts of two encodings differ."""
    lines = zip(readings[one].split("\n"), readings[other].split("\n"), strict=False)
    number, pair = next(
        (number, pair)
        for number, pair in enumerate(lines, start=1)
        if pair[0] != pair[1] and not pair[0].lstrip().startswith("#")
    )
    words = zip(pair[0].split(), pair[1].split(), strict=False)
    a, b = next(((a, b) for a, b in words if a != b), pair)
    return f"line {number}: the encoding is ambiguous: {quote(a)} in {one}, but {quote(b)} in {other}"


def parse_document(text: str, path: Path) -> Document:
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if sum(map(text.count, ",\n")) > MAX_VALUES or sum(map(text.count, "{[")) > MAX_TABLES:
        raise InputError(
            f"{path}: the file has more than {MAX_VALUES:,} values or {MAX_TABLES:,} tables and lists"
        )
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        document = json.loads(text, object_pairs_hook=_table) if is_json else tomllib.loads(text)
    except ValueError as error:
        raise InputError(
            f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}{_hint(text, error)}"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: the file is nested too deeply") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: the file should hold one JSON object, with its sections as keys")
    return document


def _hint(text: str, error: ValueError) -> str:
    """A likely cause of a syntax error, to append to its message, or an empty string."""
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    return next((f"; {cause}" for pattern, cause in _SYNTAX_HINTS.items() if re.search(pattern, line)), "")


def _table(pairs: list[tuple[str, Any]]) -> Document:
    """Builds a JSON object, and refuses a key that is given twice."""
    table = dict(pairs)
    if len(table) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {quote(repeated)} is given twice in one object")
    return table
