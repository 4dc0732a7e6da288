"""The locks of the zone controller: two nodes ahead on a fixed path, granted by the banker's algorithm."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from adapters.simulator.world.road_network import RoadNetwork
from adapters.simulator.world.traffic.lane_geometry import LaneGeometry
from adapters.simulator.world.traffic.numbered_route import NumberedRoute
from adapters.simulator.world.traffic.occupancy import Occupancy
from dispatcher.state.effects import Release
from dispatcher.state.events import VehicleReported
from solver.model.site import Site

LOCKED_AHEAD = 2


@dataclass(slots=True)
class LockedPath:
    """A vehicle's path: the nodes that are locked for it, and the rest of its leg."""

    locked: NumberedRoute
    rest: list[str] = field(default_factory=list)
    is_unsent: bool = False  # or sent and not received

    @property
    def end(self) -> str:
        return (self.rest or self.locked.nodes)[-1]

    @property
    def claims(self) -> set[str]:
        """Where it takes a position: at its end, and where it will stand unless it gets another lock."""
        return {self.end, self.locked.nodes[-1]}

    @property
    def has_arrived(self) -> bool:
        return not self.rest and len(self.locked.nodes) == 1


class ZoneLocks:
    """Leads vehicles to the ends of their legs. The caller sees to it that there is room there."""

    def __init__(self, site: Site, roads: RoadNetwork) -> None:
        self.paths: dict[str, LockedPath] = {}  # by vehicle, in the order in which their legs began
        self._roads = roads
        self._occupancy = Occupancy(LaneGeometry(site))

    def apply(self, report: VehicleReported) -> None:
        """Unlocks what a vehicle has passed."""
        if report.node is None:  # a last will
            return
        path = self.paths.get(report.vehicle)
        if path is None or report.status == "manual":
            path = self.paths[report.vehicle] = LockedPath(NumberedRoute([report.node], step=0))
        while report.step is not None and path.locked.step != report.step:
            path.locked.advance()
        path.is_unsent = (report.released or 0) != path.locked.released
        self._occupancy.assign(report.vehicle, path.locked.nodes)

    def start_leg(self, vehicle: str, end: str) -> bool:
        """Gives a vehicle the quickest path on from what is locked, if there is one that it could finish."""
        path, roads = self.paths[vehicle], self._roads
        found = roads.find(roads.positions[path.locked.nodes[-1]], end)
        if found is None:
            return False
        before, path.rest = path.rest, [segment.end.node for segment in found.segments[1:]]
        if not self._can_finish(vehicle):
            path.rest = before
            return False
        self.paths[vehicle] = self.paths.pop(vehicle)
        return True

    def releases(self) -> Iterator[Release]:
        """Grants the locks that can be granted, and yields each route that its vehicle lacks."""
        for vehicle, path in list(self.paths.items()):
            if self._roads.closed and not self._roads.closed.isdisjoint(pairwise(self._ahead(path))):
                self.start_leg(vehicle, path.end)
            while path.rest and len(path.locked.nodes) <= LOCKED_AHEAD and self._lock_next(vehicle):
                path.is_unsent = True
            if path.is_unsent:
                path.is_unsent = False
                yield Release(vehicle=vehicle, first=path.locked.step or 0, nodes=tuple(path.locked.nodes))

    def _lock_next(self, vehicle: str) -> bool:
        path = self.paths[vehicle]
        nodes = path.locked.nodes
        if (nodes[-1], path.rest[0]) in self._roads.closed or not self._is_clear(vehicle, lanes=1):
            return False
        nodes.append(path.rest.pop(0))
        self._occupancy.assign(vehicle, nodes)
        if self._can_finish(vehicle):
            return True
        path.rest.insert(0, nodes.pop())
        self._occupancy.assign(vehicle, nodes)
        return False

    def _can_finish(self, vehicle: str) -> bool:
        """Whether a vehicle can reach its end, after others that can reach theirs one at a time.

        The rest can then finish as they could before its path or its locks changed.
        """
        finished: set[str] = set()
        driving = [name for name, path in self.paths.items() if not path.has_arrived and name != vehicle]
        while not self._is_clear(vehicle, finished):
            count = len(finished)
            for name in driving:
                if name not in finished and self._is_clear(name, finished):
                    finished.add(name)
            if len(finished) == count:
                return False
        return True

    def _is_clear(self, vehicle: str, ignored: Container[str] = (), lanes: int | None = None) -> bool:
        """Whether no other vehicle is in the way on the rest of a leg, or on so many lanes of it."""
        obstacle = self._occupancy.obstacle
        return not any(
            obstacle(vehicle, lane[1:], ignored) or obstacle(vehicle, lane, ignored)
            for lane in pairwise(self._ahead(self.paths[vehicle], lanes))
        )

    def _ahead(self, path: LockedPath, lanes: int | None = None) -> list[str]:
        return [path.locked.nodes[-1], *path.rest[:lanes]]
