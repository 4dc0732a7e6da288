"""Which vehicles have which nodes and lanes, and what keeps one more from having them."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator

from adapters.simulator.world.traffic.lane_geometry import LaneGeometry, Zone, zones_along


class Occupancy:
    """The rule of traffic control, over the nodes and lanes that each vehicle has."""

    def __init__(self, geometry: LaneGeometry) -> None:
        self.geometry = geometry
        self._zones: dict[str, list[Zone]] = {}  # by vehicle
        self._holders: dict[Zone, dict[str, None]] = defaultdict(dict)  # in order, unlike a set

    def assign(self, vehicle: str, nodes: Iterable[str]) -> None:
        """Gives a vehicle a route's nodes and lanes, in place of what it had."""
        for zone in self._zones.get(vehicle, ()):
            self._holders[zone].pop(vehicle, None)
        self._zones[vehicle] = zones_along(nodes)
        for zone in self._zones[vehicle]:
            self._holders[zone][vehicle] = None

    def obstacles(self, vehicle: str, zone: Zone, ignored: Container[str] = ()) -> Iterator[tuple[str, Zone]]:
        """Yields each other vehicle that keeps one from being given a zone, with the zone that it has."""

        def others(held: Zone) -> list[str]:
            return [name for name in self._holders.get(held, ()) if name != vehicle and name not in ignored]

        if vehicle in self._holders.get(zone, ()):
            return
        if len(zone) == 1 and len(there := others(zone)) >= self.geometry.room[zone[0]]:
            yield from ((name, zone) for name in there)
        for excluded in self.geometry.excluded_by(zone):
            yield from ((name, excluded) for name in others(excluded))
