"""Under traffic control, the routes of orders: the base is the released way, and the horizon the planned."""

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.outgoing import OrderNode, in_horizon
from adapters.vda5050.route_builder import NoOrder, RouteBuilder
from adapters.vda5050.way_tracker import WayTracker


class ReleasedRoutes:
    """Stands in for the `approach` and `onward` of a `RouteBuilder`, for one vehicle.

    A planned way may end at a place to wait. The horizon then goes on by the quickest way to the
    `destination`, since an order with no horizon would be complete.
    """

    def __init__(self, routes: RouteBuilder, tracker: WayTracker) -> None:
        self._routes = routes
        self._tracker = tracker

    def approach(self, state: StateMessage, destination: str | None, order_id: str) -> list[OrderNode]:
        way = self._tracker.way
        start = self._tracker.locator.start(state, way.nodes, order_id) if way else None
        if way is None or start is None:
            raise NoOrder("it cannot get onto the way that is released to it")
        base = start + self._routes.along(way.nodes[way.nodes.index(start[-1].id) :])[1:]
        return self._with_horizon(base, destination)

    def onward(self, state: StateMessage, destination: str | None) -> list[OrderNode]:
        return self._with_horizon(self._routes.along(self._tracker.unsent(state)), destination)

    def _with_horizon(self, base: list[OrderNode], destination: str | None) -> list[OrderNode]:
        planned = self._routes.along((base[-1].id, *self._tracker.planned.nodes))
        beyond = self._routes.between(planned[-1].id, destination) if destination else []
        return base + in_horizon(planned[1:] + beyond[1:])
