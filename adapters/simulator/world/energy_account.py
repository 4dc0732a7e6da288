"""Reads the meter at the end of a shift: the power against the limit, and the bill."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from adapters.reports.content import GridCurves
from adapters.simulator.scoring.least_bill import least_bill
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.grid import GRACE_S, GridConnection, price_at
from adapters.simulator.world.meter import Meter
from solver.model.prices import Prices

HOUR_S = 3600.0
CURVE_STEPS = 500


class EnergyAccount:
    """A shift from `start` to `end`, of a fleet whose batteries held `start_kwh` of `capacity_kwh`."""

    def __init__(
        self,
        meter: Meter,
        grid: GridConnection,
        *,
        start: float,
        end: float,
        start_kwh: float,
        capacity_kwh: float,
    ) -> None:
        self._meter, self._grid = meter, grid
        self._start, self._end = start, end
        self._start_kwh, self._capacity_kwh = start_kwh, capacity_kwh
        self._power = meter.power(end)

    def score_power(self, score: Score) -> None:
        score.charged_kwh = self._meter.bought_kwh([self._start])[0]
        score.peak_kw = max((kw for *_, kw in self._power), default=0.0)
        changes = self._grid.limit_changes(GRACE_S)
        score.over_limit_s = math.fsum(
            after - before
            for start, end, kw in self._power
            for before, after in pairwise(_cut(start, end, changes))
            if kw > self._grid.limit_at(before, GRACE_S)
        )

    def score_bill(self, score: Score, reserve: float) -> None:
        """Sets the bill, the least bill and the curves. The shift must have taken some time."""
        start, end, grid = self._start, self._end, self._grid
        known = grid.prices_between(start, end)
        hours = [start + HOUR_S * n for n in range(math.ceil((end - start) / HOUR_S))]
        edges = _cut(start, end, [*hours, *(time for time, _ in known), *grid.limit_changes()])
        starts, lengths = edges[:-1], [after - before for before, after in pairwise(edges)]
        prices = [price_at(known, time) for time in starts]
        bought, used = self._meter.bought_kwh(starts), self._meter.used_kwh(starts)
        missing_kwh = sum(used) - sum(bought)
        mean_price = _dot(prices, lengths) / (end - start)
        score.bill = _dot(prices, bought) + missing_kwh * (mean_price if missing_kwh > 0 else min(prices))
        score.least_bill = least_bill(
            prices,
            used,
            [grid.limit_at(time) * seconds / HOUR_S for time, seconds in zip(starts, lengths, strict=True)],
            start_kwh=self._start_kwh,
            reserve_kwh=reserve * self._capacity_kwh,
            capacity_kwh=self._capacity_kwh,
        )
        score.curves = self._curves(known)

    def _curves(self, known: Prices) -> GridCurves:
        start, end, grid = self._start, self._end, self._grid
        steps = [start + (end - start) * n / CURVE_STEPS for n in range(CURVE_STEPS)]
        edges = _cut(start, end, [*steps, *(time for time, _ in known), *grid.limit_changes()])
        starts = edges[:-1]
        peaks = [0.0] * len(starts)
        for since, until, kw in self._power:
            for step in range(bisect_right(starts, since) - 1, bisect_left(starts, until)):
                peaks[step] = max(peaks[step], kw)
        prices = [price_at(known, time) for time in starts]
        bought, used = self._meter.bought_kwh(starts), self._meter.used_kwh(starts)
        gains = (kwh - lost for kwh, lost in zip(bought, used, strict=True))
        costs = (kwh * price for kwh, price in zip(bought, prices, strict=True))
        return GridCurves(
            times=edges,
            power_kw=peaks,
            limit_kw=[grid.limit_at(time) for time in starts],
            price=prices,
            stored_kwh=list(accumulate(gains, initial=self._start_kwh)),
            paid=list(accumulate(costs, initial=0.0)),
            capacity_kwh=self._capacity_kwh,
        )


def _cut(start: float, end: float, times: Sequence[float]) -> list[float]:
    """The edges of the pieces into which some times cut a period."""
    return [start, *sorted({time for time in times if start < time < end}), end]


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))
