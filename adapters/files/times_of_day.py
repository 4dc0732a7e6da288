"""Reads the usual spellings of a time of day."""

import re
from datetime import timedelta

from adapters.schema.validation import quote

# At the end of a text in lower case, which may begin with a date.
CLOCK = re.compile(
    r"(?:^(?=\d+:)|(?<=[\s,t日]))(?P<hour>\d{1,3})(?P<mark>[:.])(?P<minute>[0-5]\d)"
    r"(?:(?P=mark)(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s?(?:(?P<half>[ap])\.?m\.?)?\s?(?P<utc>z|utc|gmt)?\s?(?P<offset>[+-]\d\d?(?::?[0-5]\d)?)?$"
)
MAX_LENGTH = 80


def time_of_day(text: str) -> timedelta | None:
    """The time since midnight of a text such as 6:30, 06.30 or 6 pm. None if it is anything else."""
    text = re.sub(r"^(\d\d?) ?(?=[ap])", r"\1:00", text[:MAX_LENGTH].strip().casefold())
    clock = CLOCK.search(f" {text}")
    if clock is None or clock.start() != 1 or clock["utc"] or clock["offset"]:
        return None
    return since_midnight(clock)


def since_midnight(clock: re.Match[str]) -> timedelta:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise ValueError(f"{quote(clock[0])} has no such time of day")
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    seconds = float((clock["second"] or "0").replace(",", "."))
    return timedelta(hours=hour, minutes=int(clock["minute"]), seconds=seconds)
