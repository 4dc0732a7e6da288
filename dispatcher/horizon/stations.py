"""When the bays and the spare batteries of a swap station are free."""

from dispatcher.state.context import DispatchContext
from solver.model.problem import Outlook
from solver.model.stations import StationQueue


def spare_batteries(context: DispatchContext, station: str) -> tuple[float, ...] | None:
    """When each spare battery is charged; None if there is no limit."""
    record = context.state.locations.get(station)
    if record and record.batteries_ready_at is not None:
        return record.batteries_ready_at
    batteries = context.physics.locations[station].batteries
    return None if batteries is None else (0.0,) * batteries


def queue_at(context: DispatchContext, station: str) -> StationQueue:
    """A station's queue, as the last finished swap left it."""
    record, stock = context.state.locations.get(station), spare_batteries(context, station)
    known = Outlook(
        bays_free_at={station: record.swaps_ended_at if record else ()},
        batteries_ready_at={} if stock is None else {station: stock},
    )
    place = context.physics.locations[station]
    return StationQueue(place, known, place.bays)
