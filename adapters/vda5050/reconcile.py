"""Decides what to send a vehicle next, by comparing the core's command for it with its last state."""

from dataclasses import dataclass
from typing import Literal

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.steps import (
    CHARGE_AROUND,
    OPPORTUNITY_STEPS,
    WAIT_CHARGE,
    command_id_of,
    is_move,
    step_of,
    step_status,
)
from adapters.vda5050.way_tracker import WayStatus
from dispatcher.state.records import ActiveCommand

# The first five are the methods of `OrderBuilder`, and the others are instant actions.
Instruction = Literal[
    "begin", "release", "extend", "resume", "move", "recharge", "cancelOrder", "stopCharging"
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Situation:
    """What decides the next instruction, beside the command and the state."""

    ready: bool
    has_load: bool
    between_nodes: bool  # and fit to drive on to the end of its base, where a cancel should wait for it
    window_open: bool  # for the pick-up
    near_pick: bool
    has_room: bool  # for an order update
    recharges_on_arrival: bool
    can_stop_charging: bool
    way: WayStatus


def next_instruction(
    active: ActiveCommand | None, state: StateMessage, situation: Situation
) -> Instruction | None:
    """The order or the instant action that the vehicle needs now, if any.

    It keeps no state, so a lost message or a restart leads to the same instruction again.
    """
    if state.cancelling or not (state.automatic or state.operating_mode == "INTERVENED"):
        return None
    if _must_cancel(active, state, situation):
        return "cancelOrder"
    if not situation.ready or _charges_for_hand_over(state):
        return None
    instruction = _work_due(active, state, situation) if active else _move_due(state, situation)
    on_charger = state.battery.charging and situation.can_stop_charging
    if on_charger and (instruction or _must_stop_charging(active, state, situation)):
        return "stopCharging"
    return instruction if state.localized and not state.safety_state.protective_stop else None


def _must_cancel(active: ActiveCommand | None, state: StateMessage, situation: Situation) -> bool:
    """Whether the vehicle has, or may be about to get, an order that the core does not want."""
    if situation.way.strays and not state.acting:
        return True
    if active is None and is_move(state):  # only a horizon that will never be released is unwanted
        return bool(state.horizon) and not (state.base or situation.way.has_more or situation.way.has_plan)
    recalled = active is not None and active.recall is not None
    is_own = active is not None and command_id_of(state) == active.command.id
    waited_enough = active is not None and recalled and (active.stalled or not is_own)
    if _about_to_switch_charger(state) and not waited_enough:
        return False
    if situation.between_nodes and _may_drive_on(active, state):
        return False
    if is_own:
        return state.busy and recalled
    return not situation.has_load if state.busy else recalled  # if it is idle, its order may be on the way


def _may_drive_on(active: ActiveCommand | None, state: StateMessage) -> bool:
    """Whether an unwanted order can be left to the end of its base: it will get there, and pick nothing."""
    if active and active.stalled:
        return False
    if active and command_id_of(state) == active.command.id:
        return not active.pick_released
    return not any(
        each.action_type == "pick" or step_of(each.action_id) == "pick" for each in state.order_actions
    )


def _about_to_switch_charger(state: StateMessage) -> bool:
    """Whether starting or stopping a charge, where the vehicle stands, is the next and last thing it does.

    It is not cancelled then: some vehicles start an action that was due even though they report it cancelled.
    """
    ahead = len(state.base_ahead)
    if step_status(state, WAIT_CHARGE) == "WAITING":
        return ahead <= 1 and _pick_is_next(state)
    left = [step_of(each.action_id) for each in state.order_actions if not each.ended]
    starts = left == ["charge"] and step_status(state, "charge") == "WAITING"
    return not ahead and not state.horizon and (starts or left == [CHARGE_AROUND["drop"][1]])


def _pick_is_next(state: StateMessage) -> bool:
    """Whether the horizon begins with the pick, whose node follows another one at the same place."""
    return bool(state.horizon) and state.decision_point[0] == state.horizon[0].node_id


def _move_due(state: StateMessage, situation: Situation) -> Instruction | None:
    """Which order or order update takes a vehicle with no command along its released way, if it has one."""
    way = situation.way
    if state.busy:
        return "extend" if way.has_more and is_move(state) and situation.has_room else None
    return "move" if way.can_start and (way.has_more or way.is_off_node) else None


def _work_due(active: ActiveCommand, state: StateMessage, situation: Situation) -> Instruction | None:
    """Which order, order update or action the command needs next, if any."""
    command, way = active.command, situation.way
    if active.recall:
        return None
    if command_id_of(state) != command.id:
        return "begin" if active.progress == "sent" and not state.busy and way.can_start else None
    if state.horizon:
        return _update_due(active, state, situation) if situation.has_room else None
    if state.busy:
        return None
    is_unfinished = active.progress == "loaded" if command.task else way.has_more
    if is_unfinished:
        return "resume" if way.can_start else None
    begun = state.battery.charging or step_status(state, command.type) is not None
    return "recharge" if situation.recharges_on_arrival and way.may_act and not begun else None


def _update_due(active: ActiveCommand, state: StateMessage, situation: Situation) -> Instruction | None:
    if active.target is None:
        return None  # it has left the layout, or the order is from before this store
    way = situation.way
    if active.command.task and active.progress != "loaded":
        if _pick_is_next(state) and (active.pick_released or not way.has_more):
            is_due = situation.window_open and situation.near_pick and (way.may_act or active.pick_released)
            return "release" if is_due else None
        if active.pick_released:
            return None
    return "extend" if way.has_more or way.may_act else None


def _charges_for_hand_over(state: StateMessage) -> bool:
    """Whether the vehicle is working through the actions of a node that charges it for a hand-over."""
    unended = {step_of(each.action_id) for each in state.order_actions if not each.ended}
    return any(
        step_status(state, on) not in (None, "WAITING") and not unended.isdisjoint((step, off))
        for step, (on, off) in CHARGE_AROUND.items()
    )


def _must_stop_charging(active: ActiveCommand | None, state: StateMessage, situation: Situation) -> bool:
    """Whether a charge that we began has served its purpose, or only the charger keeps it from driving."""
    if active is None:
        return not state.busy and any(step_status(state, step) for step in ("charge", *OPPORTUNITY_STEPS))
    command = active.command
    if command_id_of(state) != command.id:  # a replaced charge ends even if the next order has to wait
        return step_status(state, "charge") is not None
    if command.until_soc is not None and not state.node_states:
        return active.recall is not None or state.battery.has_reached(command.until_soc)
    stays = all(node.node_id == state.last_node_id for node in state.base)
    if step_status(state, WAIT_CHARGE) == "FINISHED" and stays and not situation.window_open:
        return False
    return bool(state.base) and not state.driving and not state.acting
