"""Turns the dispatcher's commands into VDA 5050 orders and order updates.

An update repeats the last node of the base, and some vehicles would repeat its actions too. So a base that
has a horizon always ends on a node without actions, if need be on a second node at the same place.
"""

from dataclasses import replace

from adapters.vda5050.actions import ActionBuilder
from adapters.vda5050.capabilities import Capabilities
from adapters.vda5050.context import LinkContext
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.outgoing import Action, Order, OrderNode
from adapters.vda5050.route_builder import NoOrder, route_length
from adapters.vda5050.steps import RESUMED
from dispatcher.state.effects import Command
from dispatcher.state.records import ActiveCommand
from solver.model.problem import Task

MIN_CHARGING_WAIT_S = 5.0  # a shorter wait would pass in starting and stopping the charger
MIN_UPDATE_NODES = 4  # the repeated node, one with actions, one without, and a horizon


class OrderBuilder:
    """Builds one vehicle's orders. Its methods raise NoOrder if there is no way, or it could not take it."""

    def __init__(self, context: LinkContext, capabilities: Capabilities) -> None:
        self.actions = ActionBuilder(context, capabilities)
        self._context = context
        self._routes = context.routes
        self._capabilities = capabilities

    def begin(self, command: Command, state: StateMessage, now: float) -> Order:
        """Builds the first order for a command. A pick is always in its horizon."""
        route = self._routes.approach(state, _first_stop(command), f"{command.id}.start")
        return self._order(command.id, self._to_first_stop(command, route, now), state)

    def release(self, task: Task, state: StateMessage) -> Order:
        """Builds the order update that releases the pick and the way to the destination."""
        return self._update([self._routes.node(task.origin), *self._carry(state.order_id, task)], state)

    def extend(self, active: ActiveCommand, state: StateMessage, now: float) -> Order:
        """Builds the order update that releases more of a leg. It never releases a pick."""
        command, (start, _) = active.command, state.decision_point
        if command.task and active.progress == "loaded":
            route = self._routes.between(start, command.task.destination)
            return self._update(self._to_drop(state.order_id, command.task, route), state)
        route = self._routes.between(start, _first_stop(command))
        return self._update(self._to_first_stop(command, route, now), state)

    def resume(self, task: Task, state: StateMessage) -> Order:
        """Builds a new order that delivers a load whose first order was cancelled after the pick-up."""
        name = state.order_id + RESUMED
        route = self._routes.approach(state, task.destination, f"{name}.start")
        return self._order(name, self._to_drop(name, task, route), state)

    def has_room_for_update(self, state: StateMessage) -> bool:
        """Whether a vehicle that holds only so many nodes has traversed enough of them."""
        limit = self._capabilities.factsheet.max_nodes
        return self._room(state) >= min(limit, max(MIN_UPDATE_NODES, limit // 2))

    def _to_first_stop(self, command: Command, route: list[OrderNode], now: float) -> list[OrderNode]:
        """Completes the route to a command's location, or to its task's origin."""
        task = command.task
        if task is None:
            if command.type == "park" or self._capabilities.recharges_on_arrival(command):
                return route
            return _ending_in(route, self.actions.recharge(command, "NODE"))
        wait_s = task.earliest - now - route_length(route) / self._context.site.fleet.speed_empty_mps
        charge = self.actions.charge_while_waiting(command.id, task.origin)
        if charge and wait_s >= MIN_CHARGING_WAIT_S:
            route = [*_ending_in(route, charge), self._routes.node(task.origin)]
        return route + _in_horizon(self._carry(command.id, task))

    def _carry(self, name: str, task: Task) -> list[OrderNode]:
        """The nodes from a task's origin, with its `pick`, to its destination, with its `drop`."""
        origin, *onward = self._routes.between(task.origin, task.destination)
        pick = replace(origin, actions=self.actions.hand_over(name, "pick", task))
        onward = self._to_drop(name, task, onward or [origin])
        if pick.actions[0].type == "startCharging" and pick.actions[-1].type != "stopCharging":
            return [pick, origin, *_in_horizon(onward)]  # it must not drive before an instant `stopCharging`
        return [pick, *onward]

    def _to_drop(self, name: str, task: Task, route: list[OrderNode]) -> list[OrderNode]:
        return _ending_in(route, *self.actions.hand_over(name, "drop", task))

    def _room(self, state: StateMessage) -> int:
        return self._capabilities.factsheet.max_nodes - len(state.base[1:])

    def _update(self, nodes: list[OrderNode], state: StateMessage) -> Order:
        order = self._order(state.order_id, nodes, state)
        return replace(order, update=state.order_update_id + 1, first_sequence_id=state.decision_point[1])

    def _order(self, name: str, nodes: list[OrderNode], state: StateMessage) -> Order:
        """Makes an order of as many of the nodes as the vehicle takes, with the fields that it takes."""
        factsheet = self._capabilities.factsheet
        nodes = _shortened(nodes, self._room(state))
        order = Order(
            id=name,
            nodes=tuple(nodes),
            map_id=state.position.map_id if state.position else None,
            tolerance_m=self._context.settings.tolerance_m,
            factsheet=factsheet,
        )
        ids = [name, *(each.id for each in order.actions)]
        ids += [each for node in nodes for each in (node.written_id, node.edge.id) if each]
        if len(longest := max(ids, key=len)) > factsheet.max_id_length:
            raise NoOrder(f"the id {longest!r} is longer than its factsheet allows")
        return order


def _first_stop(command: Command) -> str:
    return command.task.origin if command.task else command.location or ""


def _ending_in(nodes: list[OrderNode], *actions: Action) -> list[OrderNode]:
    return [*nodes[:-1], replace(nodes[-1], actions=actions)]


def _in_horizon(nodes: list[OrderNode]) -> list[OrderNode]:
    return [replace(node, released=False) for node in nodes]


def _shortened(nodes: list[OrderNode], room: int) -> list[OrderNode]:
    """The first nodes that fit. If some are left out, a horizon shows that the order is not complete."""
    if len(nodes) <= room or not nodes[room - 1].released:
        return nodes[:room]
    end = next((i for i in range(room - 2, 0, -1) if not nodes[i].actions), None)
    if end is None:
        raise NoOrder("its factsheet allows too few nodes in an order")
    return nodes[: end + 1] + _in_horizon(nodes[end + 1 : room])
