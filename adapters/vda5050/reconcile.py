"""Decides what to send a vehicle next, by comparing the core's command for it with its last state."""

from typing import Literal

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.orders import command_id_of, step_status
from dispatcher.state.records import ActiveCommand

# The first three are the methods of `OrderBuilder`, and the last two are instant actions.
Instruction = Literal["begin", "release", "resume", "cancelOrder", "stopCharging"]


def next_instruction(
    active: ActiveCommand | None, state: StateMessage, now: float, *, ready: bool, has_load: bool
) -> Instruction | None:
    """The order or the instant action that the vehicle needs now, if any.

    It keeps no state, so a lost message or a restart leads to the same instruction again.
    """
    if state.cancelling or not (state.automatic or state.operating_mode == "INTERVENED"):
        return None
    if _must_cancel(active, state, has_load=has_load):
        return "cancelOrder"
    if active is None or active.recall or not ready:
        return None
    instruction = _order_due(active, state, now)
    if state.battery.charging and (instruction or _must_stop_charging(active, state)):
        return "stopCharging"
    return None if state.safety_state.field_violation else instruction


def _must_cancel(active: ActiveCommand | None, state: StateMessage, *, has_load: bool) -> bool:
    """Whether the vehicle has, or may be about to get, an order that the core does not want."""
    if active and command_id_of(state) == active.command.id:
        return state.busy and active.recall is not None
    if state.busy:
        return not has_load and not _about_to_charge(state)
    return active is not None and active.recall is not None  # its order may be on the way


def _about_to_charge(state: StateMessage) -> bool:
    """Whether the vehicle is at its charger with `startCharging` still waiting.

    It is not cancelled then: some vehicles start an action that was due even though they report it cancelled.
    """
    arrived = all(node.sequence_id == 0 for node in state.node_states)
    return arrived and step_status(state, "charge") == "WAITING"


def _order_due(active: ActiveCommand, state: StateMessage, now: float) -> Instruction | None:
    """Which order or order update the command needs next, if any."""
    task = active.command.task
    if command_id_of(state) != active.command.id:
        return "begin" if active.progress == "sent" and not state.busy else None
    if task and now >= task.earliest and not all(node.released for node in state.node_states):
        return "release"
    return "resume" if task and active.progress == "loaded" and not state.busy else None


def _must_stop_charging(active: ActiveCommand, state: StateMessage) -> bool:
    """Whether the vehicle has reached its target charge, or only the charger keeps it from driving."""
    if command_id_of(state) != active.command.id:
        return False
    if active.command.until_soc is not None and not state.node_states:
        return state.battery.soc >= active.command.until_soc
    acting = any(not each.ended and each.action_status != "WAITING" for each in state.order_actions)
    return any(node.released for node in state.node_states) and not state.driving and not acting
