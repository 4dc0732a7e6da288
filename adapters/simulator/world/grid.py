"""The grid connection: its limit and its prices over a shift, and what the dispatcher is told of them."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import simpy

from adapters.simulator.world.signals import Steps
from dispatcher.state.events import GridReported
from solver.model.prices import Prices, tariff_prices
from solver.model.site import Site

GRACE_S = 30.0  # for which the old limit still counts after it was lowered
REPEAT_S = 900.0  # the dispatcher sends no receipt for the grid's state


@dataclass(frozen=True, slots=True)
class Curtailment:
    """A period in which the site's limit is lower."""

    start: float
    end: float
    limit_kw: float


class GridConnection:
    """Knows the limit and the price at any time. `prices` are the scenario's, which go before a tariff."""

    def __init__(self, site: Site, prices: Prices, curtailment: Curtailment | None) -> None:
        self._site, self._prices, self._curtailment = site, prices, curtailment

    def limit_at(self, time: float, grace_s: float = 0.0) -> float:
        """The limit in kW, which may be infinite. A lower one counts from `grace_s` after it was set."""
        cut, limit_kw = self._curtailment, self._site.energy.site_limit_kw
        if cut and cut.start + grace_s <= time < cut.end:
            return cut.limit_kw
        return math.inf if limit_kw is None else limit_kw

    def limit_changes(self, grace_s: float = 0.0) -> list[float]:
        cut = self._curtailment
        return [cut.start + grace_s, cut.end] if cut else []

    def prices_between(self, start: float, end: float) -> Prices:
        """The prices of a period, the first from its start. Until one is known, it is that of `costs`."""
        tariff = self._site.tariff
        known = self._prices or (tariff_prices(tariff, start, end) if tariff else ())
        first = price_at(((-math.inf, self._site.costs.energy_per_kwh), *known), start)
        return ((start, first), *((time, price) for time, price in known if start < time < end))

    def report(self, env: simpy.Environment, send: Callable[[GridReported], None]) -> Steps[None]:
        """Sends the prices at the start and the limit when it changes, and repeats both."""
        cut = self._curtailment
        changes = self.limit_changes()
        while self._prices or cut:
            limit_kw = self.limit_at(env.now) if cut else None
            send(GridReported(time=env.now, limit_kw=limit_kw, prices=self._prices or None))
            yield env.timeout(min([REPEAT_S, *(time - env.now for time in changes if time > env.now)]))


def price_at(prices: Prices, time: float) -> float:
    return prices[bisect_right(prices, (time, math.inf)) - 1][1]


def has_prices_or_limit(site: Site, prices: Prices) -> bool:
    return bool(prices or site.tariff) or site.energy.site_limit_kw is not None
