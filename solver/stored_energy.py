"""When to buy energy over a day: a linear programme that takes all batteries of the fleet for one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from solver.model.charging import POWER_AT_FULL

EARLINESS = 1e-4  # as a share of the prices' range, an hour: of equal prices the earlier is the safer
LONGEST_S = 2.0


class Period(NamedTuple):
    hours: float
    price: float
    use_kwh: float


class Purchase(NamedTuple):
    """What to do in one period. `stored_kwh` is at its start."""

    kwh: float
    stored_kwh: float
    worth: float


@dataclass(frozen=True, slots=True, kw_only=True)
class PooledBattery:
    stored_kwh: float
    least_kwh: float  # under this, the plan buys at any price
    taper_kwh: float
    full_kwh: float
    charge_kw: float


def plan_purchases(battery: PooledBattery, periods: Sequence[Period]) -> list[Purchase]:
    """The cheapest purchases; none if HiGHS gives up. What is left at the end is worth the mean price.

    A kWh's worth is the dual value of its period's balance. It is capped at the highest price, so that a
    shortage never makes energy count for more than it can cost.
    """
    import highspy  # slow to load, and needed only with prices

    prices, hours = [period.price for period in periods], sum(period.hours for period in periods)
    spread = max(prices) - min(prices) or 1.0
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", LONGEST_S)

    def column(cost: float, lower: float, upper: float) -> int:
        highs.addCol(cost, lower, upper, 0, [], [])
        return int(highs.getNumCol()) - 1

    def row(lower: float, upper: float, terms: dict[int, float]) -> int:
        highs.addRow(lower, upper, len(terms), list(terms), list(terms.values()))
        return int(highs.getNumRow()) - 1

    before, elapsed, indices = column(0.0, battery.stored_kwh, battery.stored_kwh), 0.0, []
    for period in periods:
        most_kwh = battery.charge_kw * period.hours
        bought = column(period.price + EARLINESS * spread * elapsed, 0.0, most_kwh)
        after = column(0.0, -highspy.kHighsInf, battery.full_kwh)
        short = column(2 * spread * max(1.0, period.hours), 0.0, highspy.kHighsInf)
        balance = row(period.use_kwh, period.use_kwh, {before: 1.0, bought: 1.0, after: -1.0})
        row(battery.least_kwh, highspy.kHighsInf, {after: 1.0, short: 1.0})
        if battery.taper_kwh < battery.full_kwh:
            fall = (1 - POWER_AT_FULL) * most_kwh / (battery.full_kwh - battery.taper_kwh)
            terms = {bought: 1.0, before: fall / 2, after: fall / 2}
            row(-highspy.kHighsInf, most_kwh + fall * battery.taper_kwh, terms)
        indices.append((bought, before, balance))
        before, elapsed = after, elapsed + period.hours
    mean_price = sum(period.price * period.hours for period in periods) / hours
    highs.changeColCost(before, -(mean_price + EARLINESS * spread * hours))
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return []
    solution = highs.getSolution()
    values, duals = solution.col_value, solution.row_dual
    return [
        Purchase(max(0.0, values[bought]), max(0.0, values[stored]), min(duals[balance], max(prices)))
        for bought, stored, balance in indices
    ]
