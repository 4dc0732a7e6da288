"""Finds the location that a cell means."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection

from adapters.files.work_lists.sheets import trim

_SEPARATOR = re.compile(r"[\s._/:-]+")
_YARD_PREFIX = re.compile(r"^Y-\w+-(?=[A-Za-z0-9]+\.)")  # names the terminal
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


class Places:
    """Matches names to locations, in any spelling that fits only one. Other names stay as they are."""

    def __init__(self, locations: Collection[str], cranes: Collection[str] = ()) -> None:
        self._locations = locations
        self._by_case, self._by_spelling = _unique(locations, _fold), _unique(locations, _plain)
        self._cranes_by_number = _unique(
            cranes, lambda name: _plain(name).lstrip("abcdefghijklmnopqrstuvwxyz")
        )

    def find(self, name: str) -> str:
        """Takes `qc 01` for QC1."""
        if name in self._locations:
            return name
        return self._by_case.get(_fold(name)) or self._by_spelling.get(_plain(name), name)

    def crane(self, name: str) -> str:
        """Also takes a bare number for the one crane that has it."""
        found = self.find(name)
        return found if found in self._locations else self._cranes_by_number.get(_plain(name), name)

    def block(self, name: str) -> str:
        """Also takes a slot, such as `B1-12-03-2` or `Y-CT1-B1.12.A.1`, for its block."""
        slot = _YARD_PREFIX.sub("", name) if self.find(name) not in self._locations else name
        ends = [len(slot), *reversed([mark.start() for mark in _SEPARATOR.finditer(slot)])]
        return next((found for end in ends if (found := self.find(slot[:end])) in self._locations), name)


def _unique(names: Collection[str], key: Callable[[str], str]) -> dict[str, str]:
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return {shared: group[0] for shared, group in groups.items() if len(group) == 1}


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", trim(name)).casefold()


def _plain(name: str) -> str:
    """Drops leading zeros, and separators unless they part two numbers: B1-2 is not B12."""
    text = _LEADING_ZEROS.sub("", _SEPARATOR.sub("-", _fold(name)))
    return re.sub(r"(?<!\d)-|-(?!\d)", "", text)
