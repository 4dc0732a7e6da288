"""Turns the dispatcher's commands into VDA 5050 orders and order updates.

An update repeats the last node of the base, and some vehicles would repeat its actions too. So a base that
has a horizon always ends on a node without actions, if need be on a second node at the same place.
"""

from collections.abc import Sequence
from dataclasses import replace

from adapters.vda5050.actions import ActionBuilder
from adapters.vda5050.capabilities import Capabilities
from adapters.vda5050.context import LinkContext
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.outgoing import Action, Order, OrderNode, in_horizon
from adapters.vda5050.released_routes import ReleasedRoutes
from adapters.vda5050.route_builder import NoOrder, route_length
from adapters.vda5050.steps import RESUMED, WAIT_CHARGE, numbered_id, step_status
from adapters.vda5050.way_tracker import WayTracker
from dispatcher.execution.commands import command_id
from dispatcher.state.effects import Command
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.problem import Task

MIN_CHARGING_WAIT_S = 5.0  # a shorter wait would pass in starting and stopping the charger
MIN_UPDATE_NODES = 4  # the repeated node, one with actions, one without, and a horizon


class OrderBuilder:
    """Builds one vehicle's orders. Its methods raise NoOrder if there is no way, or it could not take it."""

    def __init__(
        self, context: LinkContext, vehicle: VehicleIdentity, capabilities: Capabilities, tracker: WayTracker
    ) -> None:
        self.actions = ActionBuilder(context, vehicle, capabilities)
        self._context = context
        self._vehicle = vehicle
        self._routes = context.routes
        self._capabilities = capabilities
        self._tracker = tracker
        self._released = ReleasedRoutes(context.routes, tracker)
        self._legs = self._released if context.site.traffic.enabled else context.routes

    def begin(self, command: Command, state: StateMessage, now: float) -> Order:
        """Builds the first order for a command. A pick is always in its horizon."""
        route = self._legs.approach(state, _first_stop(command), command.id)
        return self._order(command.id, self._to_first_stop(command.id, command, route, state, now), state)

    def release(self, task: Task, state: StateMessage) -> Order:
        """Builds the order update that releases the pick and, without traffic control, the way on."""
        return self._update([self._routes.node(task.origin), *self._carry(state.order_id, task)], state)

    def extend(self, active: ActiveCommand | None, state: StateMessage, now: float) -> Order:
        """Builds the order update that releases more of a leg. It never releases a pick."""
        if active is None:
            return self._update(self._released.onward(state, None), state)
        command, name = active.command, state.order_id
        if command.task and active.progress == "loaded":
            route = self._legs.onward(state, command.task.destination)
            return self._update(self._to_drop(name, command.task, route, state), state)
        route = self._legs.onward(state, _first_stop(command))
        return self._update(self._to_first_stop(name, command, route, state, now), state)

    def resume(self, command: Command, state: StateMessage, now: float) -> Order:
        """Builds a second order for a command whose first has ended too soon.

        It delivers a load after a cancel, or takes a vehicle aside and back to where it recharges.
        """
        if task := command.task:
            name = command.id + RESUMED
            route = self._legs.approach(state, task.destination, name)
            return self._order(name, self._to_drop(name, task, route, state), state)
        name = numbered_id(command.id, "again", state)
        route = self._legs.approach(state, _first_stop(command), name)
        return self._order(name, self._to_first_stop(name, command, route, state, now), state)

    def move(self, record: VehicleRecord, state: StateMessage) -> Order:
        """Builds an order that takes a vehicle with no command along its released way."""
        name = numbered_id(command_id(record.id, record.seq), "move", state)
        return self._order(name, self._released.approach(state, None, name), state)

    def has_room_for_update(self, state: StateMessage) -> bool:
        """Whether a vehicle that holds only so many nodes has traversed enough of them."""
        limit = self._capabilities.factsheet.max_nodes
        return self._room(state) >= min(limit, max(MIN_UPDATE_NODES, limit // 2))

    def _to_first_stop(
        self, name: str, command: Command, route: list[OrderNode], state: StateMessage, now: float
    ) -> list[OrderNode]:
        """Completes the route to a command's location, or to its task's origin."""
        task, is_update = command.task, name == state.order_id
        if task is None:
            if command.type == "park" or self._capabilities.recharges_on_arrival(command):
                return route
            return self._ending_in(route, [self.actions.recharge(name, command, "NODE")], is_update=is_update)
        wait_s = task.earliest - now - route_length(route) / self._vehicle.speed_mps
        charge = self.actions.charge_while_waiting(name, task.origin)
        is_due = wait_s >= MIN_CHARGING_WAIT_S and route[-1].released
        if charge and is_due and not (is_update and _has_wait_charge(state, task)):
            route = [*self._ending_in(route, [charge], is_update=is_update), self._routes.node(task.origin)]
        return route + in_horizon(self._carry(name, task))

    def _carry(self, name: str, task: Task) -> list[OrderNode]:
        """The nodes from a task's origin, with its `pick`, to its destination, with its `drop`."""
        origin, *onward = self._routes.between(task.origin, task.destination)
        pick = replace(origin, actions=self.actions.hand_over(name, "pick", task))
        drop = self.actions.hand_over(name, "drop", task)
        if not onward:
            return [pick, replace(origin, actions=drop)]
        onward = self._ending_in(onward, drop)
        needs_instant_stop = (
            pick.actions[0].type == "startCharging" and pick.actions[-1].type != "stopCharging"
        )
        if needs_instant_stop or self._context.site.traffic.enabled:  # it must not drive on by itself
            return [pick, origin, *in_horizon(onward)]
        return [pick, *onward]

    def _to_drop(self, name: str, task: Task, route: list[OrderNode], state: StateMessage) -> list[OrderNode]:
        if route[-1].released and not self._tracker.may_act():  # it waits there for its turn
            route = route + in_horizon([self._routes.node(task.destination)])
        drop = self.actions.hand_over(name, "drop", task)
        return self._ending_in(route, drop, is_update=name == state.order_id)

    def _ending_in(
        self, route: list[OrderNode], actions: Sequence[Action], *, is_update: bool = False
    ) -> list[OrderNode]:
        if is_update and len(route) == 1:  # the vehicle already has that node, and it must not change
            route = [*route, self._routes.node(route[0].id)]
        return [*route[:-1], replace(route[-1], actions=tuple(actions))]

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


def _has_wait_charge(state: StateMessage, task: Task) -> bool:
    """Whether the order has already released its charge for the wait, whose id must not be used twice."""
    status = step_status(state, WAIT_CHARGE)
    if status == "WAITING":  # as it also is in a horizon
        return any(node.node_id == task.origin for node in state.base)
    return status is not None


def _shortened(nodes: list[OrderNode], room: int) -> list[OrderNode]:
    """The first nodes that fit. If some are left out, a horizon shows that the order is not complete."""
    if len(nodes) <= room or not nodes[room - 1].released:
        return nodes[:room]
    end = next((i for i in range(room - 2, 0, -1) if not nodes[i].actions), None)
    if end is None:
        raise NoOrder("its factsheet allows too few nodes in an order")
    return nodes[: end + 1] + in_horizon(nodes[end + 1 : room])
