"""The queue at a swap station."""

import math

from solver.model.plan import BrokenRule
from solver.model.problem import Outlook
from solver.model.resources import Resource
from solver.model.site import Location


class StationQueue:
    """The bays and spare batteries of a swap station; None if unlimited."""

    def __init__(self, place: Location, swap_s: float, outlook: Outlook) -> None:
        self._place = place
        self._swap_s = swap_s
        self.bays: Resource | None = None
        self.batteries: Resource | None = None
        if place.bays is not None:
            busy = sorted(outlook.bays_free_at.get(place.id, ()))
            self.bays = Resource(([-math.inf] * place.bays + busy)[len(busy) :])
        if place.id in outlook.batteries_ready_at:
            self.batteries = Resource(outlook.batteries_ready_at[place.id])
        elif place.batteries is not None:
            self.batteries = Resource([-math.inf] * place.batteries)

    def start_for(self, arrival: float) -> float:
        """When the swap of the next vehicle in the queue would start; infinity if there is no spare."""
        return max([arrival] + [each.free_at for each in (self.bays, self.batteries) if each is not None])

    def serve(self, arrival: float) -> float:
        """Takes the next vehicle in the queue, and returns when its swap starts."""
        start = self.start_for(arrival)
        if math.isinf(start):
            raise BrokenRule(f"{self._place.id} has no spare battery")
        if self.bays:
            self.bays.hold(start + self._swap_s)
        if self.batteries:
            self.batteries.hold(start + self._swap_s + self._place.recharge_s)
        return start
