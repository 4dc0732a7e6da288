"""Checks each release against the lanes, and against what the other vehicles have been released."""

from collections.abc import Iterator
from itertools import pairwise

from adapters.simulator.world.traffic.lane_geometry import LaneGeometry, Zone, zones_along
from adapters.simulator.world.traffic.numbered_route import NumberedRoute
from adapters.simulator.world.traffic.occupancy import Occupancy
from adapters.simulator.world.world import World
from dispatcher.state.effects import Release

NOTICE_S = 2.0  # a release may cross the news of a closed lane, or of a vehicle that has appeared


class ConflictCheck:
    """Follows what is sent to each vehicle, whether it arrives or not, and records each conflict.

    A vehicle occupies the node that it last reached and all that is released to it. Only what a release adds
    is judged, so vehicles that start too close together are no conflict.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._occupancy = Occupancy(LaneGeometry(world.site))
        self._sent: dict[str, NumberedRoute] = {}
        self._known_from: dict[str, float] = {}  # when the dispatcher must know where a vehicle was put

    def place(self, vehicle: str, node: str) -> None:
        """Notes that a vehicle reports from a node to which no route has led it."""
        now = self._world.env.now
        self._known_from[vehicle] = now + NOTICE_S if now > self._world.start else now
        self._sent[vehicle] = NumberedRoute([node])
        self._occupancy.assign(vehicle, [node])

    def advance(self, vehicle: str) -> None:
        """Notes that a vehicle has reached its next node."""
        self._sent[vehicle].advance()
        self._occupancy.assign(vehicle, self._sent[vehicle].nodes)

    def free_nodes(self, vehicle: str) -> list[str]:
        """The nodes on which a vehicle could be put with no conflict."""
        occupancy = self._occupancy
        return [node for node in occupancy.geometry.room if not any(occupancy.obstacles(vehicle, (node,)))]

    def receive(self, release: Release, route: NumberedRoute) -> None:
        """Judges a release before its vehicle gets it. `route` is what that vehicle knows."""
        world, vehicle = self._world, release.vehicle
        sent = self._sent[vehicle]
        if route.step is None and route.continuation(release):
            if sent.step != release.first or sent.contradicts(release):
                sent = NumberedRoute(route.nodes.copy())  # it never took the earlier routes, and takes this
        elif sent.contradicts(release):
            self._record(f"{vehicle} was released to other nodes than before under the same numbers")
            sent = NumberedRoute(route.nodes.copy(), route.step)
        nodes = sent.continuation(release)
        if missing := world.roads.missing_lane(nodes):
            self._record(f"{vehicle} was released over {_name(missing)}, which does not exist")
        else:
            for conflict in self._conflicts(vehicle, nodes):
                self._record(f"{vehicle} was released {conflict}")
            sent.extend(release)
        self._sent[vehicle] = sent
        self._occupancy.assign(vehicle, sent.nodes)

    def _conflicts(self, vehicle: str, nodes: tuple[str, ...]) -> Iterator[str]:
        world, now = self._world, self._world.env.now
        for lane in pairwise(nodes):
            if now >= world.lanes_closed_at.get(lane, now) + NOTICE_S:
                yield f"over {_name(lane)}, which is closed"
        unknown = {name for name, time in self._known_from.items() if now < time}
        for zone in zones_along(nodes)[1:]:
            for other, held in self._occupancy.obstacles(vehicle, zone, unknown):
                if held == zone:
                    yield f"to {_name(zone)}, which has no room beside {other}"
                elif held == zone[::-1]:
                    yield f"over {_name(zone)}, against {other}"
                else:
                    yield f"to {_name(zone)}, which is too close to {other} on {_name(held)}"
                break

    def _record(self, conflict: str) -> None:
        self._world.score.conflicts += 1
        self._world.record_breach(conflict)


def _name(zone: Zone) -> str:
    return zone[0] if len(zone) == 1 else f"the lane from {zone[0]} to {zone[1]}"
