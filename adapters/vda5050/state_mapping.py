"""What a state says in the core's terms: how far a command has got, and whether the vehicle can work."""

from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.orders import RESUMED, command_id_of, step_status
from dispatcher.state.events import CommandStatus, VehicleStatus
from dispatcher.state.records import ActiveCommand

SOC_TOLERANCE = 0.01  # a charge that ends this little under its level has reached it


def cancel_prefix(command_id: str) -> str:
    return f"{command_id}.cancelOrder."


def vehicle_status(state: StateMessage, *, lost: bool, blocked: bool) -> VehicleStatus:
    """`blocked`: it carries a load that no order is going to put down."""
    if not state.automatic or (state.paused and not state.busy):
        return "manual"
    stopped = state.has_error("FATAL") or state.safety_state.emergency_stop != "NONE"
    # A critical error stays listed until the next order, which the vehicle is able to take.
    stuck = state.has_error("CRITICAL") and state.busy
    return "fault" if stopped or stuck or lost or blocked else "ready"


def stages(active: ActiveCommand, state: StateMessage, *, cancel_raced_pick: bool) -> list[CommandStatus]:
    """What there is to report of a live command. States get lost, so one may bring two stages at once.

    `cancel_raced_pick`: our cancel may have ended the order although it lost the race with the pick-up. A second
    order then delivers the load.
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
    """How far the vehicle is with an order that the core does not expect of it."""
    if _delivered(state):
        return "done"
    if not state.busy:
        return "cancelled"
    return "loaded" if _picked_up(state) else "accepted"


def _stages_without_order(active: ActiveCommand, state: StateMessage) -> list[CommandStatus]:
    """The order has yet to arrive, or a reboot has wiped it. Of a mere silence the core makes the rest."""
    if active.progress == "sent":
        answered = active.recall and state.mentions(cancel_prefix(active.command.id))
        return ["cancelled"] if answered else []
    if active.command.task and (active.progress == "loaded" or state.loads):
        return ["loaded", "failed"]
    return []


def _dispatch_stages(
    active: ActiveCommand, state: StateMessage, *, cancel_raced_pick: bool
) -> list[CommandStatus]:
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
    """`startCharging` has finished once charging has begun, and the command lasts until it stops."""
    if state.battery.charging:
        return "accepted"
    outcome = _outcome(state, step_status(state, "charge"))
    return "failed" if outcome == "done" and state.battery.soc < until_soc - SOC_TOLERANCE else outcome


def _outcome(state: StateMessage, action_status: str | None) -> CommandStatus:
    if action_status == "FINISHED":
        return "done"
    return "accepted" if state.busy and action_status != "FAILED" else "failed"
