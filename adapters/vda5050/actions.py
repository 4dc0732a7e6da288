"""Builds the actions that do a command's work, in the form that one vehicle supports."""

from collections.abc import Mapping

from adapters.settings.vda5050 import PLACEHOLDERS
from adapters.vda5050.capabilities import Capabilities
from adapters.vda5050.context import LinkContext
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.outgoing import Action
from adapters.vda5050.route_builder import NoOrder
from adapters.vda5050.steps import CHARGE_AROUND, WAIT_CHARGE
from dispatcher.state.effects import Command
from solver.model.problem import Task

HANDOVER = {"stationType": "floor", "stationName": "{location}", "loadType": "container", "loadId": "{task}"}


class ActionBuilder:
    """Builds hand-overs and recharging. Its methods raise NoOrder for an action that the vehicle lacks."""

    def __init__(self, context: LinkContext, vehicle: VehicleIdentity, capabilities: Capabilities) -> None:
        self._context = context
        self._vehicle = vehicle
        self._settings = context.settings
        self._capabilities = capabilities

    def hand_over(self, order_id: str, step: str, task: Task) -> tuple[Action, ...]:
        """The actions on the node of a `pick` or a `drop`, with the charging around it if there is any."""
        given, location, seconds = (
            (self._settings.pick, task.origin, task.pickup_s)
            if step == "pick"
            else (self._settings.drop, task.destination, task.drop_s)
        )
        factsheet = self._capabilities.factsheet
        parameters = _filled(
            {**HANDOVER, **given},
            location=location,
            task=task.id,
            weight_kg=task.weight_kg,
            duration_s=seconds,
        )
        if len(str(parameters.get("loadId", ""))) > factsheet.max_load_id_length:
            del parameters["loadId"]
        action = self._build(f"{order_id}.{step}", step, "NODE", parameters)
        if not self._charges_at(location):
            return (action,)
        on, off = (f"{order_id}.{name}" for name in CHARGE_AROUND[step])
        actions = [self._start_charging(on, "NODE", location), action]
        if self._capabilities.on_node("stopCharging") and factsheet.max_node_actions > 2:
            actions.append(self.stop_charging(off, "NODE", location))
        elif not self._capabilities.instantly("stopCharging") or task.origin == task.destination:
            return (action,)
        in_turn = all(each.blocking == "HARD" for each in actions)
        return tuple(actions) if in_turn and len(actions) <= factsheet.max_node_actions else (action,)

    def charge_while_waiting(self, order_id: str, location: str) -> Action | None:
        if self._charges_at(location) and self._capabilities.instantly("stopCharging"):
            return self._start_charging(f"{order_id}.{WAIT_CHARGE}", "NODE", location)
        return None

    def recharge(self, order_id: str, command: Command, scope: str) -> Action:
        """The action of a charge or a swap command. It has the same id in either scope."""
        name, location = f"{order_id}.{command.type}", command.location
        if command.type == "charge":
            return self._start_charging(name, scope, location)
        parameters = _filled(
            self._settings.swap, location=location, duration_s=self._context.site.energy.swap_s
        )
        return self._build(name, self._settings.swap_action, scope, parameters)

    def stop_charging(self, name: str, scope: str, location: str | None) -> Action:
        return self._build(
            name, "stopCharging", scope, _filled(self._settings.stop_charging, location=location)
        )

    def _start_charging(self, name: str, scope: str, location: str | None) -> Action:
        parameters = _filled(self._settings.start_charging, location=location)
        return self._build(name, "startCharging", scope, parameters)

    def _charges_at(self, location: str) -> bool:
        """Whether the plans count on a charge while this vehicle stands there, and it can take one."""
        site, active = self._context.core.site, self._vehicle.active
        if active and not active.command.may_charge:
            return False
        if site.energy.mode != "hybrid" or not self._capabilities.charges_at_hand_overs:
            return False
        return any(a.id == location and a.kind == "yard" and a.chargers != 0 for a in site.terminal.locations)

    def _build(self, name: str, action_type: str, scope: str, parameters: Mapping[str, object]) -> Action:
        supported = self._capabilities.factsheet.action(action_type, scope)
        if supported is None:
            raise NoOrder(f"its factsheet lists no {action_type}")
        taken = {key: value for key, value in parameters.items() if supported.takes(key)}
        return Action(name, action_type, taken, supported.strictest_blocking if scope == "NODE" else "NONE")


def _filled(parameters: Mapping[str, object], **values: object) -> dict[str, object]:
    """Replaces the placeholders in action parameters, and leaves out those that are empty or do not apply."""
    filled = {
        key: values.get(str(value).strip("{}")) if value in PLACEHOLDERS else value
        for key, value in parameters.items()
    }
    return {key: value for key, value in filled.items() if value not in ("", None)}
