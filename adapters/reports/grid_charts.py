"""Draws a shift's power against its limit, the price, the fleet's stored energy and the bill."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from adapters.reports.axes import Axis, number_axis
from adapters.reports.charts import line_chart
from adapters.reports.content import Curve, GridCurves

HEIGHT = 120
LIMIT = "Limit"


def grid_charts(grid: GridCurves, x_axis: Axis) -> Iterator[tuple[str, str]]:
    """Yields the caption and the SVG of each chart."""

    def chart(name: str, curve: Curve, limit: Curve = ()) -> str:
        values = [0.0, *(value for _, value in (*curve, *limit))]
        curves = {name: curve} | ({LIMIT: limit} if limit else {})
        y_axis = number_axis(min(values), max(values))
        return line_chart(name, curves, x_axis, y_axis, height=HEIGHT, dashed=LIMIT)

    limit = [(time, kw) for time, kw in _steps(grid.times, grid.limit_kw) if math.isfinite(kw)]
    full = [(grid.times[0], grid.capacity_kwh), (grid.times[-1], grid.capacity_kwh)]
    yield (
        "Power in kW." + " The dashed line is the site's limit." * bool(limit),
        chart("Power", _steps(grid.times, grid.power_kw), limit),
    )
    yield "The price of a kWh.", chart("Price", _steps(grid.times, grid.price))
    yield (
        "Energy stored in the fleet, in kWh. The dashed line is what its batteries hold.",
        chart("Stored energy", list(zip(grid.times, grid.stored_kwh, strict=True)), full),
    )
    yield (
        "Paid so far. The bill also settles the difference in stored energy between the start and the end.",
        chart("Paid", list(zip(grid.times, grid.paid, strict=True))),
    )


def _steps(times: Sequence[float], values: Sequence[float]) -> Curve:
    return [(time, value) for ends, value in zip(pairwise(times), values, strict=True) for time in ends]
