"""The bays and the spare batteries of swap stations."""

from dataclasses import replace

from dispatcher.state.context import DispatchContext
from dispatcher.state.records import LocationRecord
from solver.model.evaluation import StationQueue
from solver.model.problem import Outlook


def _stock(context: DispatchContext, station: str) -> tuple[float, ...] | None:
    """When each spare battery is charged; None if there is no limit."""
    record = context.state.locations.get(station)
    if record and record.batteries_ready_at is not None:
        return record.batteries_ready_at
    batteries = context.physics.locations[station].batteries
    return None if batteries is None else (0.0,) * batteries


def restocked(context: DispatchContext, station: str, ready: int) -> tuple[float, ...]:
    """The stock once a station has counted its charged batteries."""
    place = context.physics.locations[station]
    missing = max((place.batteries or 0) - ready, int(ready == 0))
    charging = sorted(time for time in _stock(context, station) or () if time > context.now)
    unknown = context.now + (place.recharge_s or context.site.energy.swap_s)
    charging = [*charging, *[unknown] * missing][:missing]
    return (0.0,) * min(ready, context.settings.max_vehicles) + tuple(charging)


def count_swap(context: DispatchContext, station: str) -> None:
    place = context.physics.locations[station]
    record = context.state.locations.get(station, LocationRecord(id=station))
    stock = _stock(context, station)
    if stock:
        stock = (*sorted(stock)[1:], context.now + place.recharge_s)
    ended = (*record.swaps_ended_at, context.now)[-(place.bays or 1) :]
    context.put(replace(record, batteries_ready_at=stock, swaps_ended_at=ended))


def queue_at(context: DispatchContext, station: str) -> StationQueue:
    """A station as the last swap left it."""
    record, stock = context.state.locations.get(station), _stock(context, station)
    known = Outlook(
        bays_free_at={station: record.swaps_ended_at if record else ()},
        batteries_ready_at={} if stock is None else {station: stock},
    )
    return StationQueue(context.physics.locations[station], context.site.energy.swap_s, known)
