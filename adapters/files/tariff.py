"""The `tariff` section: prices of energy by the local time of day."""

from datetime import datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PlainValidator

from adapters.files.documents import Document
from adapters.files.times_of_day import time_of_day
from adapters.schema.prices import MAX_PRICES, PriceModel, in_time_order, prices_to_json, with_distinct_times
from adapters.schema.tasks import find_time_zone
from adapters.schema.validation import Section, quote
from solver.model.site import Tariff

DAY = timedelta(days=1)


def _seconds_after_midnight(value: object) -> float:
    # A bare number is refused, since it could be hours or seconds.
    since = time_of_day(str(value)) if isinstance(value, str | time) else None
    if since is None or since > DAY:
        raise ValueError(f'should be a local time of day, such as "06:00", not {quote(str(value))}')
    return (since % DAY).total_seconds()


class TariffEntry(Section, PriceModel):
    """An entry of `tariff.prices`."""

    start: Annotated[float, PlainValidator(_seconds_after_midnight)] = Field(alias="from")


class TariffSection(Section):
    """The `tariff` section."""

    prices: Annotated[
        list[TariffEntry], Field(min_length=1, max_length=MAX_PRICES), AfterValidator(with_distinct_times)
    ]
    time_zone: Annotated[ZoneInfo, PlainValidator(find_time_zone)] | None = None

    def to_tariff(self, default_zone: ZoneInfo | None) -> Tariff:
        return Tariff(in_time_order(self.prices), str(self.time_zone or default_zone or "UTC"))


def tariff_to_json(tariff: Tariff) -> Document:
    prices = ((_clock(seconds), per_kwh) for seconds, per_kwh in tariff.prices)
    return {"time_zone": tariff.time_zone, "prices": prices_to_json(prices)}


def _clock(seconds: float) -> str:
    return (datetime.min + timedelta(seconds=seconds)).time().isoformat("auto" if seconds % 60 else "minutes")
