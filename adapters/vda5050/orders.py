"""Turns the dispatcher's commands into VDA 5050 orders.

An order's id is its command's id, and an action's id begins with its order's. So a state can be matched to
its command even after a restart.
"""

from collections.abc import Mapping
from dataclasses import replace

from adapters.settings.vda5050 import PLACEHOLDERS, Vda5050Settings
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.outgoing import Action, Order, OrderNode
from adapters.vda5050.route_builder import RouteBuilder
from dispatcher.state.effects import Command
from solver.model.problem import Task

RESUMED = ".resumed"  # ends the id of an order that delivers a load whose first order was cancelled

HANDOVER = {"stationType": "floor", "stationName": "{location}", "loadType": "container", "loadId": "{task}"}


def command_id_of(state: StateMessage) -> str:
    """The id of the command that the vehicle's current or last order was made from."""
    return state.order_id.removesuffix(RESUMED)


def step_status(state: StateMessage, step: str) -> str | None:
    """The status of the `pick`, `drop`, `swap` or `charge` action of the vehicle's order."""
    return state.status_of(f"{state.order_id}.{step}")


def fill_placeholders(parameters: Mapping[str, object], **values: object) -> dict[str, object]:
    """Replaces the placeholders in action parameters, and leaves out those that are empty or do not apply."""
    filled = {
        key: values.get(str(value).strip("{}"), "") if value in PLACEHOLDERS else value
        for key, value in parameters.items()
    }
    return {key: value for key, value in filled.items() if value != ""}


class OrderBuilder:
    """Builds orders and order updates. Its methods raise NoRoute if the open lanes do not lead there."""

    def __init__(self, settings: Vda5050Settings, routes: RouteBuilder, swap_s: float) -> None:
        self._settings = settings
        self._routes = routes
        self._swap_s = swap_s

    def begin(self, command: Command, state: StateMessage, now: float) -> Order:
        """Builds the first order for a command.

        Before a task's `earliest`, the base ends at its origin and the pick-up is in the horizon.
        """
        task = command.task
        target = task.origin if task else command.location or ""
        nodes = self._routes.approach(state, target, f"{command.id}.start")
        if task is None:
            nodes = _ending_in(nodes, self._recharge_action(command))
        elif now >= task.earliest:
            nodes[-1:] = self._carry(command.id, task, nodes[-1])
        else:
            horizon = self._carry(command.id, task, self._routes.node(task.origin))
            nodes += [replace(node, released=False) for node in horizon]
        return self._order(command.id, nodes, state)

    def release(self, task: Task, state: StateMessage) -> Order:
        """Builds the order update that releases the pick-up and the rest of the horizon.

        A node cannot gain an action once it is released, so the pick-up gets a second node at the same place.
        """
        base = [node.sequence_id for node in state.node_states if node.released]
        origin = self._routes.node(task.origin)
        order = self._order(state.order_id, [origin, *self._carry(state.order_id, task, origin)], state)
        stitch = max(base, default=state.last_node_sequence_id)
        return replace(order, update=state.order_update_id + 1, first_sequence_id=stitch)

    def resume(self, task: Task, state: StateMessage) -> Order:
        """Builds a new order that delivers a load whose first order was cancelled after the pick-up."""
        name = state.order_id + RESUMED
        nodes = self._routes.approach(state, task.destination, f"{name}.start")
        return self._order(name, _ending_in(nodes, self._drop(name, task)), state)

    def _order(self, name: str, nodes: list[OrderNode], state: StateMessage) -> Order:
        map_id = state.position.map_id if state.position else None
        return Order(id=name, nodes=tuple(nodes), map_id=map_id, tolerance_m=self._settings.tolerance_m)

    def _carry(self, name: str, task: Task, origin: OrderNode) -> list[OrderNode]:
        """The nodes from a task's origin, with its `pick`, to its destination, with its `drop`."""
        parameters = _handover(self._settings.pick, task, task.origin, task.pickup_s)
        onward = self._routes.between(task.origin, task.destination) or [self._routes.node(task.destination)]
        pick = replace(origin, action=Action(f"{name}.pick", "pick", parameters))
        return [pick, *_ending_in(onward, self._drop(name, task))]

    def _drop(self, name: str, task: Task) -> Action:
        parameters = _handover(self._settings.drop, task, task.destination, task.drop_s)
        return Action(f"{name}.drop", "drop", parameters)

    def _recharge_action(self, command: Command) -> Action | None:
        """The action that ends a charge or a swap command, or None for any other."""
        settings, name, location = self._settings, f"{command.id}.{command.type}", command.location
        if command.type == "charge":
            return Action(
                name, "startCharging", fill_placeholders(settings.start_charging, location=location)
            )
        if command.type == "swap":
            parameters = fill_placeholders(settings.swap, location=location, duration_s=self._swap_s)
            return Action(name, settings.swap_action, parameters)
        return None


def _handover(given: Mapping[str, object], task: Task, location: str, seconds: float) -> dict[str, object]:
    """The parameters of a `pick` or a `drop`: the configured ones laid over the defaults."""
    parameters = {**HANDOVER, **given}
    return fill_placeholders(
        parameters, location=location, task=task.id, weight_kg=task.weight_kg, duration_s=seconds
    )


def _ending_in(nodes: list[OrderNode], action: Action | None) -> list[OrderNode]:
    """Returns the nodes with an action on the last one."""
    return [*nodes[:-1], replace(nodes[-1], action=action)]
