"""Reads what a title says of how to read the cells: a unit, a time zone or a date format."""

import re
from dataclasses import astuple, dataclass

from adapters.files.work_lists.units import Units
from adapters.files.work_lists.zones import ZONE

HHMM, HHMMSS = CLOCK_UNITS = ("hhmm", "hhmmss")  # as units: 1430 and 143000 are times of day
MM_SS = "mm:ss"  # as a unit: 2:30 is two and a half minutes
MAX_TITLE_LENGTH = 200

_WORDS_JOINED = re.compile(r"(?<=[a-z])(?=[A-Z])")
# At the start of a title, `Est` is short for estimated.
_ZONE = re.compile(rf"(?<![a-z\d])(?!^est\W*\w)(?:in )?({ZONE})(?![a-z\d])", re.IGNORECASE)
_DATE = re.compile(r"\b(dd?|mm?|yy|yyyy)[./-](dd?|mm?)[./-](dd?|yy|yyyy)\b")
_CLOCK = re.compile(r"\b(?:hh?:mm(?::ss)?|(hhmm(?:ss)?|mm:ss))\b")
_UNIT = re.compile(
    r"(?:^|(?<=\W))(?:in )?(?:metric )?(?:(?:epoch|unix) )?([a-z]+|%)"
    r"(?: (?:from|after|since) [a-z\d ]+)?[^\w%]*$"
)


@dataclass(frozen=True, slots=True)
class Format:
    """How to read a column. None is what has not been said."""

    unit: str | None = None
    zone: str | None = None
    date_order: str | None = None

    def or_else(self, other: "Format") -> "Format":
        return Format(*(own or theirs for own, theirs in zip(astuple(self), astuple(other), strict=True)))


def fold(title: object) -> str:
    """Reduces a title to lower-case letters and digits, for comparing."""
    return "".join(filter(str.isalnum, str(title).casefold()))


def split_title(title: object, units: Units, *, is_time: bool = False) -> tuple[str, Format]:
    """Splits a title such as `Earliest (min)` into its folded name and its format."""
    text, zone, order, unit = str(title)[:MAX_TITLE_LENGTH], None, None, None
    if is_time and (found := _ZONE.search(text) or _ZONE.search(_spaced(text))):
        text, zone = _without(found), found[1]
    text = _spaced(text).casefold()
    if is_time and (found := _DATE.search(text)):
        text, order = _without(found), "".join(part[0] for part in found.groups())
    clock = _CLOCK.search(text) if "min" in units else None
    if (found := clock or _UNIT.search(text)) and (clock or found[1] in units):
        text, unit = _without(found), found[1]
    return fold(text), Format(unit, zone, order if order in ("dmy", "mdy", "ymd") else None)


def _spaced(text: str) -> str:
    return _WORDS_JOINED.sub(" ", text).replace("_", " ")


def _without(found: re.Match[str]) -> str:
    return f"{found.string[: found.start()]} {found.string[found.end() :]}"
