"""The day's purchases, and the prices that they are made at."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Tariff
from solver.model.prices import price_at, tariff_prices
from solver.stored_energy import Period, PooledBattery, plan_purchases

HOUR = 3600.0


def battery(**fields):
    usual = {"stored_kwh": 300, "least_kwh": 200, "taper_kwh": 1000, "full_kwh": 1000, "charge_kw": 250}
    return PooledBattery(**usual | fields)


def test_it_buys_in_the_cheap_hours_and_a_kwh_is_worth_the_dearest_one_that_is_needed():
    periods = [Period(1, price, 100) for price in (0.9, 0.2, 0.5, 1.0, 1.0, 1.0, -2.0)]
    purchases = plan_purchases(battery(), periods)
    assert [each.kwh for each in purchases] == pytest.approx([0, 250, 250, 0, 0, 0, 250], abs=1e-6)
    purchases = plan_purchases(battery(charge_kw=400), periods)
    assert [each.kwh for each in purchases[:3]] == pytest.approx([0, 400, 100])
    assert purchases[1].worth == pytest.approx(0.5, abs=0.01)


def test_at_one_price_it_fills_the_fleet_at_once():
    purchases = plan_purchases(battery(), [Period(1, 0.5, 50)] * 24)
    assert [each.kwh for each in purchases[:5]] == pytest.approx([250, 250, 250, 150, 50])


@given(
    st.lists(
        st.builds(Period, st.sampled_from([0.01, 0.5]), st.floats(-1, 2), st.floats(0, 300)),
        min_size=1,
        max_size=12,
    ),
    st.floats(0, 1000),
    st.sampled_from([0, 250]),
    st.sampled_from([0, 800, 1000]),
)
def test_there_is_always_a_plan_within_the_power_and_the_batteries(periods, stored_kwh, charge_kw, taper_kwh):
    pooled = battery(stored_kwh=stored_kwh, charge_kw=charge_kw, taper_kwh=taper_kwh)
    for period, purchase in zip(periods, plan_purchases(pooled, periods), strict=True):
        assert purchase.kwh <= charge_kw * period.hours + 1e-5 and purchase.stored_kwh <= 1000 + 1e-5
        assert purchase.worth <= max(each.price for each in periods)


def test_a_tariff_follows_the_local_clock_across_a_change_to_summer_time():
    zone = ZoneInfo("Europe/Berlin")
    start = datetime(2026, 3, 28, 12, tzinfo=zone).timestamp()
    tariff = Tariff(((2.5 * HOUR, 0.1), (3 * HOUR, 0.2), (6 * HOUR, 0.9), (22 * HOUR, 0.3)), zone.key)
    prices = tariff_prices(tariff, start, start + 24 * HOUR)
    assert [(datetime.fromtimestamp(time, zone).strftime("%d %H:%M"), price) for time, price in prices] == [
        ("28 06:00", 0.9),
        ("28 22:00", 0.3),
        ("29 03:00", 0.2),
        ("29 06:00", 0.9),
    ]


def test_a_scenarios_clock_counts_from_local_midnight():
    prices = tariff_prices(Tariff(((6 * HOUR, 0.9), (22 * HOUR, 0.3)), "Asia/Singapore"), 0, 24 * HOUR)
    assert [price_at(prices, hour * HOUR) for hour in (0, 5.9, 6, 22)] == [0.3, 0.3, 0.9, 0.3]
