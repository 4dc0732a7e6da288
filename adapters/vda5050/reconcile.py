"""What a vehicle must be told next, from what the core wants of it and what it last said."""

from typing import Literal

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.orders import command_id_of, step_status
from dispatcher.state.records import ActiveCommand

Instruction = Literal["begin", "release", "resume", "cancelOrder", "stopCharging"]


def next_instruction(
    active: ActiveCommand | None, state: StateMessage, now: float, *, ready: bool, has_load: bool
) -> Instruction | None:
    """Nothing is remembered, so a lost message or a restart leads to the same move again."""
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
    if active and command_id_of(state) == active.command.id:
        return state.busy and active.recall is not None
    if state.busy:
        return not has_load and not _about_to_charge(state)
    return active is not None and active.recall is not None  # its order may be on the way


def _about_to_charge(state: StateMessage) -> bool:
    """Some vehicles start an action that was due even though they report it cancelled."""
    arrived = all(node.sequence_id == 0 for node in state.node_states)
    return arrived and step_status(state, "charge") == "WAITING"


def _order_due(active: ActiveCommand, state: StateMessage, now: float) -> Instruction | None:
    task = active.command.task
    if command_id_of(state) != active.command.id:
        return "begin" if active.progress == "sent" and not state.busy else None
    if task and now >= task.earliest and not all(node.released for node in state.node_states):
        return "release"
    return "resume" if task and active.progress == "loaded" and not state.busy else None


def _must_stop_charging(active: ActiveCommand, state: StateMessage) -> bool:
    """It has reached its level, or the charger is all that keeps it from driving."""
    if command_id_of(state) != active.command.id:
        return False
    if active.command.until_soc is not None and not state.node_states:
        return state.battery.soc >= active.command.until_soc
    acting = any(not each.ended and each.action_status != "WAITING" for each in state.order_actions)
    return any(node.released for node in state.node_states) and not state.driving and not acting
