"""Reads the unit or the time zone that a remark outside a table gives to the table's cells.

`Weights in tonnes` gives one. `Total weight (t): 50` does not, since its unit is that of its own figure.
"""

import re

from adapters.files.work_lists.sheets import SheetRow
from adapters.files.work_lists.units import Units
from adapters.files.work_lists.zones import ZONE

MAX_LENGTH = 1000

_NO_FIGURE = r"(?!\W*\d)"
_UNITS_LISTED = re.compile(r"\b(?:units?|uom|einheit(?:en)?)\b([^\d]*)$|\s[(\[]([a-z]{2,})[)\]]" + _NO_FIGURE)
_ZONE_STATED = re.compile(
    rf"\b(?:times|time ?zone|tz|zeiten|zeitzone|units)\b[^\d;]*?(?<![a-z])({ZONE})(?![a-z\d])"
    rf"|[(\[]((?![+-]){ZONE})[)\]]{_NO_FIGURE}",
    re.IGNORECASE,
)
_ZONE_PROMISED = re.compile(r"\b(?:time ?zone|zeitzone)\b\W*(\w.*)", re.IGNORECASE)


def remark_text(row: SheetRow) -> str:
    return " ".join(map(str, row.cells.values()))[:MAX_LENGTH]


def stated_unit(remark: str, subjects: str, units: Units) -> str | None:
    """The unit that a remark gives to what the pattern `subjects` matches, or lists as in `Units: lb`."""
    text = remark.casefold()
    pattern = rf"\b({subjects})\b(?:\W+(?:are|is|given|all|units?|in|metric))*\W+([a-z]+)\b(\W*\d)?"
    about = (unit for name, unit, figure in re.findall(pattern, text) if name.endswith("s") or not figure)
    listed = re.findall("[a-z]+", " ".join(map("".join, _UNITS_LISTED.findall(text))))
    return next((unit for unit in (*about, *listed) if unit in units), None)


def stated_zone(remark: str) -> str | None:
    """The zone of a remark such as `All times UTC`. An unknown one is returned too, to be refused later."""
    if found := _ZONE_STATED.search(remark):
        return found[1] or found[2]
    return found[1].strip() if (found := _ZONE_PROMISED.search(remark)) else None
