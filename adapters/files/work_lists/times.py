"""Turns the cells of the time columns into seconds."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from adapters.files.work_lists.dates import DateReader
from adapters.files.work_lists.formats import HHMMSS
from adapters.files.work_lists.sheets import Cell
from adapters.files.work_lists.zones import read_zone, split_zone
from adapters.schema.fields import CALENDAR_FROM, epoch_seconds
from adapters.schema.tasks import TaskSettings
from adapters.schema.validation import quote

HALF_A_DAY = timedelta(hours=12)

Start = float | datetime | None  # from which times with no date count; None if they must have one
Reading = datetime | timedelta  # a moment, or a time of day

_STOPWATCH = re.compile(r"0:\d\d:\d\d")


class TimeReader:
    """Reads the dates and times of day of one list."""

    def __init__(
        self,
        texts: Iterable[str],
        settings: TaskSettings,
        order: str | None,
        start: Start,
        first: Cell | None,
    ) -> None:
        """`first` is the list's first time. If it is like 0:02:30, the list counts the time since `start`."""
        self._dates = DateReader((split_zone(text)[0] for text in texts), order or settings.date_order)
        self._local = settings.time_zone
        if isinstance(start, float | int) and start > CALENDAR_FROM:
            start = datetime.fromtimestamp(start, self._local or UTC)
        self._start = start
        self._is_elapsed = isinstance(first, timedelta) or bool(_STOPWATCH.match(str(first)))
        self._undated_zones: set[tzinfo | None] = set()

    def parse(self, cell: Cell) -> tuple[Reading, str | None]:
        """A cell's moment or time of day, and the zone that it names."""
        if isinstance(cell, str):
            text, zone = split_zone(cell)
            return self._dates.read(text), zone
        if isinstance(cell, time | timedelta):
            return duration(cell), None
        if isinstance(cell, date):
            return cell if isinstance(cell, datetime) else datetime.combine(cell, time()), None
        raise ValueError(f"should be a date, not {quote(str(cell))}")

    def midnight(self, cell: Cell) -> datetime:
        day = self.parse(cell)[0]
        if not isinstance(day, datetime):
            raise ValueError(f"should be a date, not {quote(str(cell))}")
        return datetime.combine(day, time())

    def seconds(self, reading: Reading, zone_name: str | None, day: datetime | None) -> float:
        """Seconds since the epoch. A time of day that has no `day` may give seconds since the start."""
        zone = self._local if zone_name is None else read_zone(zone_name, self._local)
        if isinstance(reading, datetime):
            return epoch_seconds(reading, zone)
        if day is not None:
            return epoch_seconds(day + reading, zone)
        start = self._start
        if start is None:
            raise ValueError(
                f"{reading} has no date; give one in the cell, in a column titled date, or with --start DATE"
            )
        if isinstance(start, datetime) and not self._is_elapsed:
            if start.time() != time():
                raise ValueError(
                    f"{reading} may be a time of day, or that long after --start; for a time of day give "
                    f"only its day, as in --start {start:%Y-%m-%d}, and otherwise give seconds"
                )
            return epoch_seconds(start.replace(tzinfo=None) + reading, zone if zone_name else start.tzinfo)
        self._undated_zones.add(zone)
        if len(self._undated_zones) > 1:
            raise ValueError("the times are in several zones, so they need dates")
        return reading.total_seconds()


def window_end(opens: Reading, closes: timedelta) -> Reading:
    """The end of a window that is given as a time of day: on the day of its start, or just past midnight."""
    midnight = (
        opens.replace(hour=0, minute=0, second=0, microsecond=0) if isinstance(opens, datetime) else None
    )
    since_midnight = opens if isinstance(opens, timedelta) else duration(opens.time())
    if since_midnight - closes > HALF_A_DAY:
        closes += timedelta(days=1)
    return closes if midnight is None else midnight + closes


def from_clock_digits(number: float, unit: str) -> timedelta:
    """Reads 1430 in the unit `hhmm`, or 143000 in `hhmmss`."""
    hhmm, seconds = divmod(number, 100) if unit == HHMMSS else (number, 0)
    if not is_like_hhmm(hhmm) or seconds >= 60:
        raise ValueError(f"{number} is no time of day in the form {unit}")
    return timedelta(hours=hhmm // 100, minutes=hhmm % 100, seconds=seconds)


def is_like_hhmm(number: float) -> bool:
    return number % 1 == 0 and 0 <= number <= 2400 and number % 100 < 60


def is_time_of_day(cell: Cell | None) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and ":" in cell[:3])


def duration(cell: time | timedelta) -> timedelta:
    return cell if isinstance(cell, timedelta) else datetime.combine(date.min, cell) - datetime.min
