"""The site's meter, which records the power that is drawn and the energy that is bought and used."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from adapters.simulator.world.charging_curve import ChargingCurve

ROUNDING_S = 1e-6  # one charge may end this long after the next has begun


class Meter:
    """It only records. Nothing in the world keeps the power under the site's limit."""

    def __init__(self) -> None:
        self._draws: list[tuple[float, float, float]] = []  # start, end, kW
        self._charges: list[tuple[ChargingCurve, float]] = []  # each with its end
        self._swaps: list[tuple[float, float]] = []  # time, kWh
        self._uses: list[tuple[float, float]] = []

    def record_charge(self, curve: ChargingCurve, now: float) -> None:
        """A vehicle draws the charger's full power, also in the taper, until it leaves or is full."""
        end = min(now, curve.start + curve.seconds_between(curve.soc, 1.0))
        if end > curve.start:
            self._charges.append((curve, end))
            self.record_draw(curve.start, end, curve.kw)

    def record_draw(self, start: float, end: float, kw: float) -> None:
        self._draws.append((start, end, kw))

    def record_swap(self, time: float, kwh: float) -> None:
        self._swaps.append((time, kwh))

    def record_use(self, time: float, kwh: float) -> None:
        self._uses.append((time, kwh))

    def power(self, until: float) -> list[tuple[float, float, float]]:
        """The start, end and kW of each period of constant power, in order."""
        changes: dict[float, float] = defaultdict(float, {until: 0.0})
        for start, end, kw in self._draws:
            changes[start] += kw
            changes[min(end, until)] -= kw
        periods, kw = [], 0.0
        for start, end in pairwise(sorted(changes)):
            kw += changes[start]
            if end - start > ROUNDING_S:
                periods.append((start, end, round(kw, 6)))
        return periods

    def bought_kwh(self, starts: Sequence[float]) -> list[float]:
        """What went into the vehicles in each period, by charger or by swap. Each lasts until the next."""
        bought = _by_period(self._swaps, starts)
        for curve, end in self._charges:
            first, last = _period_of(curve.start, starts), _period_of(end, starts)
            socs = map(curve.soc_at, [curve.start, *starts[first + 1 : last + 1], end])
            for period, (before, after) in enumerate(pairwise(socs), start=first):
                bought[period] += (after - before) * curve.fleet.battery_kwh
        return bought

    def used_kwh(self, starts: Sequence[float]) -> list[float]:
        """What the batteries lost in each period. A drive counts when it ends."""
        return _by_period(self._uses, starts)


def _by_period(amounts: Iterable[tuple[float, float]], starts: Sequence[float]) -> list[float]:
    totals = [0.0] * len(starts)
    for time, amount in amounts:
        totals[_period_of(time, starts)] += amount
    return totals


def _period_of(time: float, starts: Sequence[float]) -> int:
    return bisect_right(starts, time) - 1
