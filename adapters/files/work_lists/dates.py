"""Reads the usual spellings of dates and times of day."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

from adapters.files.times_of_day import CLOCK, MAX_LENGTH, since_midnight
from adapters.schema.fields import iso_moment
from adapters.schema.validation import quote

_MONTHS = (
    "january february march april may june july august september october november december".split()  # noqa: SIM905
)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-./年]) ?(\d\d?) ?[-./月] ?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"(20\d\d)()(\d\d)(\d\d)")
_NOISE = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ?|(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b|(?<=\d)t$"
)


class DateReader:
    """Parses the dates and times of one file.

    It takes the order of day and month from the settings, or else uses the one that fits all the file's
    dates.
    """

    def __init__(self, cells: Iterable[str], order: str | None) -> None:
        self._stated = order
        self._orders = {"dmy", "mdy", "ymd"}
        for day in {_split(cell)[0] for cell in cells}:
            if dates := _days(day, order):
                self._orders &= dates.keys()

    def read(self, text: str) -> datetime | timedelta:
        """Parses a date and time, or returns the time since midnight if the text has no date."""
        if moment := iso_moment(text):
            return moment
        day, clock = _split(text)
        if not day and clock and not (clock["utc"] or clock["offset"]):
            return since_midnight(clock)
        midnight = datetime.combine(self._day(day, text), datetime.min.time())
        if clock is None:
            return midnight
        if since_midnight(clock) > timedelta(days=1):
            raise ValueError(f"{quote(text)} has no such time of day")
        return (midnight + since_midnight(clock)).replace(tzinfo=_zone(clock))

    def _day(self, day: str, text: str) -> date:
        dates = _days(day, self._stated)
        if not dates:
            order = f" in the order {self._stated}" if self._stated else ""
            raise ValueError(f"{quote(text)} is neither seconds nor a date{order}, such as 2030-01-31 14:30")
        fitting = {value for order, value in dates.items() if order in self._orders} or set(dates.values())
        if len(fitting) > 1:
            raise ValueError(
                f"{quote(text)} is ambiguous: {' or '.join(map(str, sorted(fitting)))}; "
                f"set tasks.date_order to {' or '.join(dates)}"
            )
        return fitting.pop()


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    """Splits a text into its date part and the match of its time of day, if it has one."""
    text = " ".join(text[:MAX_LENGTH].casefold().split())
    clock = CLOCK.search(text)
    day = text[: clock.start()] if clock else text
    return _NOISE.sub("", day).strip(" ,"), clock


def _days(text: str, stated: str | None) -> dict[str, date]:
    """The date that a text means under each order of day, month and year in which it is valid.

    A text whose order is evident, as with a month's name, fits every order.
    """
    every = ("dmy", "mdy", "ymd")
    numeric = _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text)
    if numeric is None:
        day = _named_month(text)
        return dict.fromkeys(every, day) if day else {}
    first, separator, second, third = numeric.groups()
    if len(first) == 4:
        day = _date(first, second, third)
        return dict.fromkeys(every, day) if day else {}
    fields = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    usual = {".": ("dmy",), "/": ("dmy", "mdy")}.get(separator, every)
    return {order: day for order in ((stated,) if stated else usual) if (day := _date(*fields[order]))}


def _named_month(text: str) -> date | None:
    """Parses a date with an English month name, such as 31 Jan 2030."""
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(numbers) != 2 or len(words[0]) < 3:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    months = [number for number, name in enumerate(_MONTHS, start=1) if name.startswith(words[0])]
    return _date(year, str(months[0]), day) if months else None


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError):
            return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    return None


def _zone(clock: re.Match[str]) -> tzinfo | None:
    if not clock["offset"]:
        return UTC if clock["utc"] else None
    digits = clock["offset"][1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(-offset if clock["offset"].startswith("-") else offset)
