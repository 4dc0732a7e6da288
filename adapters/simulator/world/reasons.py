"""Reads the little that can be checked in a dispatcher's reasons, which are free text."""

import re


def names(reason: str, identifier: str) -> bool:
    """Whether a reason has an id as a whole word, so that AGV1 is not found in AGV12."""
    return re.search(rf"(?<![\w-]){re.escape(identifier)}(?![\w-])", reason) is not None


def attempts_in(reason: str) -> int:
    """The number of attempts that a reason speaks of, or 0."""
    found = re.search(r"(?<![\w-])(\d+) (?:failed )?attempts", reason)
    return int(found[1]) if found else 0
