"""Prices of energy over time: pairs of a time and the price of a kWh from then on, in order."""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from solver.model.site import Tariff

Prices = tuple[tuple[float, float], ...]

YEAR_S = 365 * 86_400.0  # a clock under this is a scenario's, and has no date


def price_at(prices: Prices, time: float) -> float | None:
    """None before the first price."""
    known = bisect_right(prices, time, key=lambda price: price[0])
    return prices[known - 1][1] if known else None


def from_time(prices: Prices, time: float) -> Prices:
    """The prices less those that have ended by a time."""
    return prices[max(0, bisect_right(prices, time, key=lambda price: price[0]) - 1) :]


def tariff_prices(tariff: Tariff, start: float, end: float) -> Prices:
    """The prices that hold between two times."""
    zone = ZoneInfo(tariff.time_zone) if start >= YEAR_S else UTC
    day = datetime.fromtimestamp(start, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    day -= timedelta(days=1)
    prices: list[tuple[float, float]] = []
    while day.timestamp() <= end:
        for seconds, price in tariff.prices:
            # The sum is on the wall clock. A time that summer time skips falls an hour later.
            time = (day + timedelta(seconds=seconds)).timestamp()
            while prices and prices[-1][0] >= time:
                prices.pop()
            prices.append((time, price))
        day += timedelta(days=1)
    return from_time(tuple(price for price in prices if price[0] <= end), start)
