"""The metrics of each crane. Their label is its location, since each vessel may bring new queue names."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import get_args

from prometheus_client.core import CounterMetricFamily, Metric

from adapters.http.families import counters, gauges, with_zeros
from dispatcher.core import Dispatcher
from dispatcher.service.crane_totals import CraneTotals
from dispatcher.state.crane_status import CraneStatus, WaitCause


def crane_metrics(core: Dispatcher, statuses: Sequence[CraneStatus], totals: CraneTotals) -> Iterator[Metric]:
    totals.add(statuses)
    quay = [place.id for place in core.site.terminal.locations if place.kind == "quay"]
    cranes = list(dict.fromkeys([*quay, *totals.moves]))
    waits = CounterMetricFamily(
        "agv_crane_wait_by_cause_seconds", "Time that a crane waited in its queues", labels=["crane", "cause"]
    )
    for crane, cause in product(cranes, get_args(WaitCause)):
        waits.add_metric([crane, cause], totals.wait_s[crane, cause])
    yield waits
    yield counters("crane_moves", "Hand-overs in a crane's queues", "crane", with_zeros(cranes, totals.moves))
    idle = {each.crane: 1 for each in statuses if each.waiting and not _has_given_notice(core, each.crane)}
    yield gauges(
        "crane_idle", "1 while it has a move due and is not working", "crane", with_zeros(cranes, idle)
    )
    yield from _outlook([status for status in statuses if status.open_moves], core.state.now)


def _outlook(working: Sequence[CraneStatus], now: float) -> Iterator[Metric]:
    """A crane with several queues has the highest of their rates, and the last of their finishes."""
    rates: dict[str, float] = {}
    remaining: dict[str, float] = {}
    for status in working:
        if status.moves_per_hour is not None:
            rates[status.crane] = max(status.moves_per_hour, rates.get(status.crane, 0.0))
        finish = status.forecast.finish if status.forecast else None
        left_s = math.inf if finish is None else finish - now
        remaining[status.crane] = max(left_s, remaining.get(status.crane, 0.0))
    in_sight = {crane: seconds for crane, seconds in remaining.items() if math.isfinite(seconds)}
    yield gauges("crane_moves_per_hour", "Over a crane's latest hand-overs", "crane", rates)
    yield gauges("crane_remaining_seconds", "Until a crane's expected finish", "crane", in_sight)


def _has_given_notice(core: Dispatcher, crane: str) -> bool:
    """Whether a crane has reported that it is out of service, or not ready yet."""
    record = core.state.locations.get(crane)
    return record is not None and (not record.in_service or (record.ready_at or -math.inf) > core.state.now)
