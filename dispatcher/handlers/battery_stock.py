"""Keeps count of a swap station's spare batteries, from its reports and from the swaps made there."""

from dispatcher.horizon.stations import spare_batteries
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace


def restocked(context: DispatchContext, station: str, ready: int) -> tuple[float, ...]:
    """When each spare is charged, given that the station has just counted `ready` charged ones."""
    place = context.physics.locations[station]
    missing = max((place.batteries or 0) - ready, int(ready == 0))
    charging = sorted(time for time in spare_batteries(context, station) or () if time > context.now)
    unknown = context.now + (place.recharge_s or context.site.energy.swap_s)
    # If fewer are missing than expected, those that were nearest to full are the ones that are ready.
    charging = charging[max(0, len(charging) - missing) :] + [unknown] * (missing - len(charging))
    return (0.0,) * min(ready, context.settings.max_vehicles) + tuple(charging)


def count_swap(context: DispatchContext, station: str) -> None:
    """Records a finished swap: it took a charged battery, and left one to be charged."""
    place = context.physics.locations[station]
    record = context.location(station)
    stock = spare_batteries(context, station)
    if stock:
        stock = (*sorted(stock)[1:], context.now + place.recharge_s)
    ended = (*record.swaps_ended_at, context.now)[-(place.bays or 1) :]
    context.put(replace(record, batteries_ready_at=stock, swaps_ended_at=ended))
