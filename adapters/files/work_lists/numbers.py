"""Reads numbers with either decimal mark and with thousands separators."""

import re
from collections.abc import Iterable

from adapters.schema.validation import quote

_SPELLINGS = {
    mark: re.compile(
        r"[+-]?(?=[.,]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}(?P<group>[{other} '’])(\d{{2,3}}(?P=group))*\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}


def values_by_mark(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark with which it is a valid number."""
    text = text.replace("\u2212", "-")
    if text.isdecimal() and len(text) < 20:
        return dict.fromkeys(_SPELLINGS, int(text))  # a float would round a long revision
    values = {}
    for mark, spelling in _SPELLINGS.items():
        if found := spelling.fullmatch(text):
            plain = text.replace(found["group"], "") if found["group"] else text
            values[mark] = float(plain.replace(mark, "."))
    return values


class NumberReader:
    """Parses the numbers of one file.

    It takes the decimal mark from the settings, or else from the cells that can be read one way only.
    """

    def __init__(self, cells: Iterable[str], mark: str | None) -> None:
        self._stated = mark
        shown = {next(iter(values)) for cell in cells if len(values := values_by_mark(cell)) == 1}
        self._shown = shown.pop() if len(shown) == 1 else None

    def read(self, text: str, usual_mark: str | None = None) -> float:
        """Parses a number. `usual_mark` decides an ambiguous one if neither the settings nor the file do."""
        values = values_by_mark(text)
        if not values:
            raise ValueError(f"should be a number, not {quote(text)}")
        if self._stated is not None and self._stated not in values:
            raise ValueError(f"{quote(text)} is not a number with the decimal mark {self._stated!r}")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        mark = self._stated or self._shown or usual_mark
        if mark is None:
            raise ValueError(
                f"{quote(text)} is ambiguous: {values['.']:g} or {values[',']:g}; "
                'set tasks.decimal_mark to "." or ","'
            )
        return values[mark]
