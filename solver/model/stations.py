"""The queues at the swap stations and the chargers, and for the site's power."""

import math
from collections.abc import Iterable

from solver.model.physics import Physics
from solver.model.plan import BrokenRule
from solver.model.power import charger_count
from solver.model.problem import Outlook
from solver.model.resources import Resource
from solver.model.site import Location


def _servers(count: int, busy_until: Iterable[float]) -> Resource:
    busy = sorted(busy_until)
    return Resource(([-math.inf] * count + busy)[len(busy) :])


class StationQueue:
    """What a swap or a charge at one place waits for. Each of these is None if it is unlimited.

    `bays` are those of a swap station, or the charging positions. `power` is shared by all places: a vehicle
    holds a share of it while it charges, and a spare battery from the swap until it is full.
    """

    def __init__(
        self, place: Location, outlook: Outlook, bays: int | None, power: Resource | None = None
    ) -> None:
        self._place = place
        self.bays = None if bays is None else _servers(bays, outlook.bays_free_at.get(place.id, ()))
        self.power = power if charger_count(place) else None
        self.recharge_s = place.recharge_s if place.kind == "swap" else 0.0
        self.batteries: Resource | None = None
        if place.kind == "swap" and place.id in outlook.batteries_ready_at:
            self.batteries = Resource(outlook.batteries_ready_at[place.id])
        elif place.kind == "swap" and place.batteries is not None:
            self.batteries = Resource([-math.inf] * place.batteries)

    def start_for(self, arrival: float) -> float:
        """When the next vehicle in the queue would start; infinity if there is no spare battery."""
        needed = (self.bays, self.batteries, self.power)
        return max([arrival] + [each.free_at for each in needed if each is not None])

    def serve(self, arrival: float, seconds: float) -> float:
        """Takes the next vehicle in the queue, and returns when its swap or charge starts."""
        start = self.start_for(arrival)
        if math.isinf(start):
            raise BrokenRule(f"{self._place.id} has no spare battery")
        if self.bays:
            self.bays.hold(start + seconds)
        for each in filter(None, (self.batteries, self.power)):
            each.hold(start + seconds + self.recharge_s)
        return start


def queued_chargers(physics: Physics, outlook: Outlook, vehicles: int) -> dict[str, int]:
    """The number of charging positions at each place that may have too few."""
    counts = {name: charger_count(physics.locations[name]) for name in physics.chargers}
    return {
        name: math.ceil(count)
        for name, count in counts.items()
        if count < vehicles + len(outlook.bays_free_at.get(name, ()))
    }


def station_queues(physics: Physics, outlook: Outlook, vehicles: int) -> dict[str, StationQueue]:
    """The queue of each swap station and each place with chargers, for a plan with so many vehicles."""
    places, power = physics.locations, None
    if physics.most_charging is not None:
        busy = [time for name in physics.chargers for time in outlook.bays_free_at.get(name, ())]
        for name in physics.stations:
            busy += outlook.batteries_ready_at.get(name, ()) if charger_count(places[name]) else ()
        spares = sum(places[name].batteries or 0 for name in physics.stations)
        if physics.most_charging < vehicles + spares + len(busy):
            power = _servers(physics.most_charging, busy)
    bays = {name: places[name].bays for name in physics.stations}
    bays |= queued_chargers(physics, outlook, vehicles)
    return {
        name: StationQueue(places[name], outlook, bays.get(name), power)
        for name in physics.stations + physics.chargers
    }
