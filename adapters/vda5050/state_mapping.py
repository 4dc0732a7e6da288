"""Maps a VDA 5050 state to the core's terms: the command's progress and the vehicle's status."""

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.orders import RESUMED, command_id_of, step_status
from dispatcher.state.events import CommandStatus, VehicleStatus
from dispatcher.state.records import ActiveCommand

SOC_TOLERANCE = 0.01  # a charge that ends this close below its target counts as done


def cancel_prefix(command_id: str) -> str:
    """How the id of every `cancelOrder` action for a command begins."""
    return f"{command_id}.cancelOrder."


def vehicle_status(state: StateMessage, *, lost: bool, blocked: bool) -> VehicleStatus:
    """Whether the vehicle is ready, under manual control or at fault.

    `lost` means that its position is unknown, and `blocked` that it carries a load which no order is going to
    put down.
    """
    if not state.automatic or (state.paused and not state.busy):
        return "manual"
    stopped = state.has_error("FATAL") or state.safety_state.emergency_stop != "NONE"
    # A critical error stays listed until the next order, which the vehicle is able to take.
    stuck = state.has_error("CRITICAL") and state.busy
    return "fault" if stopped or stuck or lost or blocked else "ready"


def stages(active: ActiveCommand, state: StateMessage, *, cancel_raced_pick: bool) -> list[CommandStatus]:
    """The statuses to report for a live command. States get lost, so one state may bring two at once.

    `cancel_raced_pick` means that our cancel may have ended the order although it arrived after the pick-up.
    A second order then delivers the load.
    """
    command = active.command
    if command_id_of(state) != command.id:
        return _stages_without_order(active, state)
    if command.task:
        return _dispatch_stages(active, state, cancel_raced_pick=cancel_raced_pick)
    if command.type == "dispatch":
        return [unexpected_order_status(state)]
    if active.recall:
        return ["accepted" if state.busy else "cancelled"]
    if command.type == "charge":
        return [_charge_status(state, command.until_soc or 1.0)]
    if command.type == "swap":
        return [_outcome(state, step_status(state, "swap"))]
    return ["accepted" if state.busy else "done" if state.last_node_id == command.location else "failed"]


def unexpected_order_status(state: StateMessage) -> CommandStatus:
    """The progress of an order that the core does not expect the vehicle to have."""
    if _delivered(state):
        return "done"
    if not state.busy:
        return "cancelled"
    return "loaded" if _picked_up(state) else "accepted"


def _stages_without_order(active: ActiveCommand, state: StateMessage) -> list[CommandStatus]:
    """The statuses to report when the state does not name the command's order.

    Either the order has yet to arrive, or a reboot has wiped it. Where nothing is reported, the core draws
    its own conclusion from the silence.
    """
    if active.progress == "sent":
        answered = active.recall and state.mentions(cancel_prefix(active.command.id))
        return ["cancelled"] if answered else []
    if active.command.task and (active.progress == "loaded" or state.loads):
        return ["loaded", "failed"]
    return []


def _dispatch_stages(
    active: ActiveCommand, state: StateMessage, *, cancel_raced_pick: bool
) -> list[CommandStatus]:
    """The statuses to report for a dispatch command, from its order's `pick` and `drop` actions."""
    if _delivered(state):
        return ["done"]
    pick_failed = step_status(state, "pick") == "FAILED"
    if active.progress != "loaded" and not _picked_up(state):
        if active.recall:
            return ["accepted" if state.busy else "cancelled"]
        return ["accepted" if state.busy and not pick_failed else "failed"]
    if cancel_raced_pick and state.automatic and not pick_failed and not state.order_id.endswith(RESUMED):
        return ["loaded"]
    failed = pick_failed or step_status(state, "drop") == "FAILED" or state.has_error("CRITICAL")
    return ["loaded", "failed"] if failed or not state.busy else ["loaded"]


def _picked_up(state: StateMessage) -> bool:
    return bool(state.loads) or step_status(state, "pick") == "FINISHED" or state.order_id.endswith(RESUMED)


def _delivered(state: StateMessage) -> bool:
    return step_status(state, "drop") == "FINISHED" and step_status(state, "pick") != "FAILED"


def _charge_status(state: StateMessage, until_soc: float) -> CommandStatus:
    """The status of a charge command.

    `startCharging` is FINISHED once charging has begun, but the command lasts until charging stops.
    """
    if state.battery.charging:
        return "accepted"
    outcome = _outcome(state, step_status(state, "charge"))
    return "failed" if outcome == "done" and state.battery.soc < until_soc - SOC_TOLERANCE else outcome


def _outcome(state: StateMessage, action_status: str | None) -> CommandStatus:
    """The status of a command that ends with one action, from the status of that action."""
    if action_status == "FINISHED":
        return "done"
    return "accepted" if state.busy and action_status != "FAILED" else "failed"
