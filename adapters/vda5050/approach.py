"""Follows a vehicle's way to a pick-up, to time the release of the pick and to judge a lost order.

A vehicle that loses its link drives on through its base. So its task can go to another vehicle only until
the pick is released, and the pick is released as late as it can be without making the vehicle brake.
"""

import math
from itertools import pairwise, takewhile

from adapters.vda5050.context import LinkContext
from adapters.vda5050.decoding import DecodedState
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.locator import Point, distance_to_segment, path_length
from adapters.vda5050.route_builder import NoOrder
from dispatcher.state.records import VehicleRecord
from solver.model.problem import Task

RELEASE_S = 15.0  # of driving: time to brake, and to repeat a lost update
ASK_S = 10.0  # less than that, so that the answer is likely to allow the release
AT_PLACE_M = 5.0  # a vehicle may leave its node by this much for a hand-over
SPEED_MARGIN = 2.0  # no vehicle is this many times as fast as configured


class PickApproach:
    """Knows where a vehicle was when its progress could last be read, and estimates where it is since."""

    def __init__(self, context: LinkContext, vehicle: VehicleIdentity) -> None:
        self._context = context
        self._locator = context.locator
        self._vehicle = vehicle
        self._last: StateMessage | None = None
        self._heard_at = self._placed_at = 0.0
        self._asked = False

    def note(self, state: StateMessage, now: float) -> None:
        if state.position or self._last is None or _stretch(state) != _stretch(self._last):
            self._placed_at = now
        self._last, self._heard_at, self._asked = state, now, False

    def is_near(self, task: Task, now: float | None = None) -> bool:
        """Whether the pick must be released for the vehicle not to brake: as of its last state, or `now`."""
        asks = self._last is not None and self._last.new_base_request
        limit_s = 2 * RELEASE_S if asks else RELEASE_S
        return self._seconds_left(task, self._heard_at if now is None else now) <= limit_s

    def take_due_request(self, task: Task, now: float) -> bool:
        """Returns True, once for each state, when the vehicle should be near by now but has not said so.

        It is asked rather than trusted, since it may have lost its link.
        """
        due = not self._asked and not self.is_near(task) and self._seconds_left(task, now) <= ASK_S
        self._asked |= due
        return due

    def may_have_picked(self, task: Task, record: VehicleRecord, decoded: DecodedState, now: float) -> bool:
        """Whether a vehicle whose released pick has no known outcome may have the container, or moved it.

        It may, unless the evidence rules that out. Empty `loads` alone does not: it may have delivered.
        """
        state, points = decoded.state, self._locator.points
        if task.origin not in points or task.destination not in points:
            return True
        origin, destination = points[task.origin], points[task.destination]
        placed = decoded.has_position and not self._locator.why_lost(state)
        here = state.position.point if placed and state.position else None
        was, then = self._last_seen(record)
        range_m = abs(now - then) * self._vehicle.speed_mps * SPEED_MARGIN

        if state.loads == () and not _is_at(here, destination):
            had_time_to_deliver = range_m >= path_length((was or origin, origin, destination))
            if not had_time_to_deliver or _is_at(here, origin):
                return False
        if here is None or was is None or math.dist(was, here) >= math.dist(was, origin) - AT_PLACE_M:
            return True
        way_there = [was, *self._nodes_before(task.origin), origin]
        stopped_short = _is_on(here, way_there) and not self._is_on_loaded_leg(here, task)
        return range_m >= path_length((was, origin, here)) and not stopped_short

    def _seconds_left(self, task: Task, now: float) -> float:
        state = self._last
        if state is None:
            return math.inf
        if not state.base:
            return 0.0
        here, origin = self._locator.position(state), self._locator.points.get(task.origin)
        way = (here, *self._nodes_before(task.origin), origin)
        driven_s = now - self._placed_at if state.driving else 0.0
        return path_length(filter(None, way)) / self._vehicle.speed_mps - driven_s

    def _nodes_before(self, origin: str) -> list[Point]:
        """The nodes that lay between the vehicle and the origin in its last state."""
        ahead = (node.node_id for node in self._last.base_ahead) if self._last else ()
        points = self._locator.points
        return [points[name] for name in takewhile(lambda name: name != origin, ahead) if name in points]

    def _last_seen(self, record: VehicleRecord) -> tuple[Point | None, float]:
        """The vehicle's coordinates before the present state, and when. After a restart the core knows."""
        if self._last is None:
            return record.position, record.state_time
        position = self._last.position
        return position.point if position else None, self._heard_at

    def _is_on_loaded_leg(self, here: Point, task: Task) -> bool:
        try:
            nodes = self._context.routes.between(task.origin, task.destination)
        except NoOrder:
            return True  # there is no telling which way it took
        return _is_on(here, [(node.x, node.y) for node in nodes])


def _is_at(here: Point | None, there: Point) -> bool:
    return here is not None and math.dist(here, there) <= AT_PLACE_M


def _is_on(here: Point, way: list[Point]) -> bool:
    return any(distance_to_segment(here, start, end) <= AT_PLACE_M for start, end in pairwise(way))


def _stretch(state: StateMessage) -> tuple[str, int, bool]:
    """Changes when a vehicle passes a node, stops or sets off."""
    return state.order_id, state.last_node_sequence_id, state.driving
