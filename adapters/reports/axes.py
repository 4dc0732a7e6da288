"""Maps values to pixels, and chooses round places for the ticks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, tzinfo

from adapters.schema.fields import CALENDAR_FROM

DAY_S = 86_400
_CLOCK_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200, DAY_S)


@dataclass(frozen=True, slots=True)
class Axis:
    """A chart's axis: its range, the step between its ticks, and how they are labelled."""

    low: float
    high: float
    step: float
    label: Callable[[float], str]

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> list[float]:
        first, last = math.ceil(self.low / self.step - 1e-9), math.floor(self.high / self.step + 1e-9)
        return [number * self.step for number in range(first, last + 1)]


def number_axis(low: float, high: float, unit: str = "") -> Axis:
    """An axis that covers a range, widened to round numbers."""
    step = _round_step(max(high - low, abs(high) / 1000, 1e-3) / 5)
    low = math.floor(low / step) * step
    high = max(math.ceil(high / step) * step, low + step)
    decimals = max(0, -math.floor(math.log10(step)))
    return Axis(low, high, step, lambda value: f"{value:,.{decimals}f}{unit}")


def time_axis(start: float, end: float, ticks: int, zone: tzinfo) -> Axis:
    """An axis over a period, with at most about `ticks` ticks at round times."""
    end = max(end, start + _CLOCK_STEPS_S[0])
    least = (end - start) / ticks
    step = next((step for step in _CLOCK_STEPS_S if step >= least), DAY_S * _round_step(least / DAY_S))
    return Axis(start, end, step, lambda time: clock(time, zone)[:-3])


def clock(time: float, zone: tzinfo) -> str:
    """Formats a calendar time as the time of day, and any other as the time into the shift."""
    if time > CALENDAR_FROM:
        return f"{datetime.fromtimestamp(time, zone):%H:%M:%S}"
    minutes, seconds = divmod(round(abs(time)), 60)
    return f"{'-' if time < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _round_step(least: float) -> float:
    """The smallest number that is 1, 2 or 5 times a power of ten, and at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
