"""Reads time zones as people write them: by name, by abbreviation or as an offset."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from adapters.schema.tasks import find_time_zone
from adapters.schema.validation import quote

# People write the winter's abbreviation all year, so it stands for the zone and not for its offset.
_REGIONS = {"cet": "Europe/Berlin", "mez": "Europe/Berlin", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}
_HOURS = {"cest": 2, "mesz": 2, "eest": 3, "sast": 2, "msk": 3, "sgt": 8, "hkt": 8, "myt": 8, "awst": 8}
_HOURS |= {"jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "edt": -4, "pdt": -7}
_AMBIGUOUS = ("ast", "bst", "cdt", "cst", "est", "gst", "ist", "mdt", "mst", "pst")
_LOCAL = ("local time", "local", "lt")
_AREAS = "africa|america|antarctica|asia|atlantic|australia|etc|europe|indian|pacific|us"

ZONE = (
    rf"(?:(?:{_AREAS})/[a-z_/-]*[a-z](?:[+-]\d\d?)?"
    r"|(?:(?:utc|gmt) ?)?[+\u2212-] ?\d\d?(?::?[0-5]\d)?"
    rf"|utc|gmt|zulu|z|{'|'.join((*_REGIONS, *_HOURS, *_AMBIGUOUS, *_LOCAL))})"
)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+\u2212-]) ?(\d\d??):?(\d\d)?")
_AFTER_A_CLOCK = re.compile(
    rf"(.*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?) ?[(\[]?({ZONE})[)\]]?(?: ?[(\[]?{ZONE}[)\]]?)?",
    re.IGNORECASE,
)


def is_zone(text: str) -> bool:
    return re.fullmatch(ZONE, text, re.IGNORECASE) is not None


def split_zone(text: str) -> tuple[str, str | None]:
    """Splits a text such as `14:30 CET` into its time and its zone. With no zone, it stays whole."""
    found = _AFTER_A_CLOCK.fullmatch(text) if ":" in text else None
    return (found[1], found[2]) if found else (text, None)


@lru_cache(maxsize=64)
def read_zone(text: str, local: ZoneInfo | None) -> tzinfo | None:
    """The zone that a text names. `local` is the terminal's, which settles abbreviations such as CST."""
    name = text.casefold()
    if name in ("utc", "gmt", "zulu", "z"):
        return UTC
    if offset := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        if size > timedelta(hours=14):
            raise ValueError(f"{quote(text)} is too large for an offset from UTC")
        return timezone(size if offset[1] == "+" else -size)
    if name in _HOURS:
        return timezone(timedelta(hours=_HOURS[name]))
    if name in _LOCAL or (local and name in _abbreviations(local)):
        return local
    if name in _AMBIGUOUS:
        raise ValueError(
            f"several time zones are called {text}; set tasks.time_zone to the one that is meant"
        )
    return find_time_zone(_REGIONS.get(name) or (text.title() if text.islower() or text.isupper() else text))


def _abbreviations(zone: ZoneInfo) -> set[str]:
    return {str(zone.tzname(datetime(2030, month, 1))).casefold() for month in (1, 7)}
