"""Under traffic control: estimates how far along its released way a vehicle is. It is only for display."""

import math

from adapters.console.motion import Point, Position, point_along
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import PlannedWay, ReleasedWay
from solver.routing.network import LaneNetwork
from solver.routing.open_lanes import open_lanes


class WayEstimator:
    """Estimates vehicles' positions on one lane network, whose nodes their ways must keep to."""

    def __init__(self, network: LaneNetwork) -> None:
        self._network = network
        self._lanes = open_lanes(network, frozenset())

    def locate(
        self, vehicle: VehicleRecord, planned: PlannedWay, now: float, travel_time_factor: float
    ) -> Position:
        way = vehicle.way
        # A stored way is fitted to a changed layout only once the daemon has its broker.
        if way is None or not all(node in self._network.index for node in way.nodes):
            return Position(vehicle.position or self._point(vehicle.location))
        if vehicle.status != "ready" or planned.goal.purpose == "immobile":
            return Position(vehicle.position or self._point(way.nodes[0]))
        return Position(
            self._advanced(vehicle, way, now, travel_time_factor),
            self._arrival(way, planned, now, travel_time_factor),
        )

    def _point(self, node: str) -> Point:
        index = self._network.index.get(node)
        x, y = (0.0, 0.0) if index is None else self._network.points[index].tolist()
        return x, y

    def _advanced(
        self, vehicle: VehicleRecord, way: ReleasedWay, now: float, travel_time_factor: float
    ) -> Point:
        """It never passes the next node, since a vehicle reports each one that it reaches."""
        start = vehicle.position or self._point(way.nodes[0])
        if way.is_standing or vehicle.handing_over or (way.confirmed or 0) <= way.step:
            return start
        network, end = self._network, self._point(way.nodes[1])
        lane = network.lane.get((network.index[way.nodes[0]], network.index[way.nodes[1]]))
        if lane is None:
            return start
        seconds = travel_time_factor * network.seconds.item(int(vehicle.is_loaded), lane)
        speed = math.dist(self._point(way.nodes[0]), end) / seconds
        since = max(way.since, vehicle.heard_at) if vehicle.position else way.since
        return point_along([start, end], speed * max(0.0, now - since))

    def _arrival(
        self, way: ReleasedWay, planned: PlannedWay, now: float, travel_time_factor: float
    ) -> float | None:
        """At its command's target. Beyond the end of its planned way, the lanes are taken to be free."""
        target, index = planned.goal.target, self._network.index
        if target is None or way.nodes == (target,):
            return None
        rest_s = self._lanes.seconds_to(index[target]).item(index[(planned.nodes or way.nodes)[-1]])
        return max(planned.arrival, now) + travel_time_factor * rest_s
