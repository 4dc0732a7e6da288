"""Prices of energy over time, as scenarios and messages spell them."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

from pydantic import BaseModel, Field

from adapters.schema.fields import Number, Time

MAX_PRICES = 2000  # in a message or a tariff: almost three weeks of quarter hours

Prices = tuple[tuple[float, float], ...]


class PriceModel(BaseModel):
    """The price of a kWh from a time on, until the next price."""

    start: Time = Field(alias="from")
    per_kwh: Number = Field(description="It may be negative")


S = TypeVar("S", bound=Sequence[PriceModel])


def in_time_order(entries: Sequence[PriceModel]) -> Prices:
    """Pairs of time and price. Raises ValueError if two entries have the same time."""
    ranked = sorted(enumerate(entries), key=lambda numbered: numbered[1].start)
    for (first, a), (second, b) in pairwise(ranked):
        if a.start == b.start:
            raise ValueError(f"entries [{first}] and [{second}] have the same `from`")
    return tuple((entry.start, entry.per_kwh) for _, entry in ranked)


def with_distinct_times(entries: S) -> S:
    """For a model's validator. Raises ValueError as `in_time_order` does."""
    in_time_order(entries)
    return entries


def prices_to_json(prices: Iterable[tuple[object, float]]) -> list[dict[str, object]]:
    return [{"from": start, "per_kwh": per_kwh} for start, per_kwh in prices]
