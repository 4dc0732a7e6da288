"""Maps a VDA 5050 state to the progress of the core's command."""

from adapters.vda5050.incoming import ActionState, StateMessage
from adapters.vda5050.steps import RESUMED, cancel_prefix, command_id_of, step_status
from dispatcher.state.events import CommandStatus
from dispatcher.state.records import ActiveCommand

SOC_TOLERANCE = 0.01  # a charge that ends this close below its target counts as done


def stages(
    active: ActiveCommand,
    state: StateMessage,
    *,
    cancel_raced_pick: bool,
    recharges_on_arrival: bool,
    can_stop_charging: bool,
    is_moved_aside: bool,
) -> list[CommandStatus]:
    """The statuses to report for a live command. States get lost, so one state may bring two at once.

    `cancel_raced_pick` means that our cancel may have ended the order although it arrived after the pick-up.
    A second order then delivers the load. A charge that `is_moved_aside` goes on with a second order too.
    """
    command = active.command
    if command_id_of(state) != command.id:
        return _stages_without_order(active, state)
    if command.task:
        return _dispatch_stages(active, state, cancel_raced_pick=cancel_raced_pick)
    if command.type == "dispatch":
        return [unexpected_order_status(state)]
    until_soc = command.until_soc or 1.0
    charging = command.type == "charge" and state.battery.charging
    if charging and (can_stop_charging or not (active.recall or state.battery.has_reached(until_soc))):
        return ["accepted"]  # `startCharging` is FINISHED once charging has begun, but the command lasts
    if active.recall:
        return ["accepted" if state.busy else "cancelled"]
    if command.type == "park":
        return ["accepted" if state.busy else "done" if state.last_node_id == command.location else "failed"]
    status = _recharge_status(state, command.type, on_arrival=recharges_on_arrival)
    short = state.battery.soc is not None and state.battery.soc < until_soc - SOC_TOLERANCE
    if status == "done" and command.type == "charge" and short:
        return ["accepted" if is_moved_aside else "failed"]
    return [status]


def unexpected_order_status(state: StateMessage) -> CommandStatus:
    """The progress of an order that the core does not expect the vehicle to have."""
    if _delivered(state):
        return "done"
    if not state.busy:
        return "cancelled"
    return "loaded" if _picked_up(state) else "accepted"


def pick_outcome_unknown(active: ActiveCommand, state: StateMessage) -> bool:
    """Whether a released pick is over without the vehicle's word on whether it took the container."""
    if not active.pick_released or active.progress == "loaded":
        return False
    if command_id_of(state) != active.command.id:
        return active.progress != "sent"
    if _picked_up(state) or _delivered(state):
        return False
    if step_status(state, "pick") != "FAILED":
        return not state.busy
    # One that is cut short is reported as FAILED too, however far it had got.
    cut_short = (
        active.recall or not state.automatic or state.has_error("FATAL") or state.has_error("CRITICAL")
    )
    return bool(state.loads) or (state.loads is None and bool(cut_short))


def is_under_way(state: StateMessage, step: str) -> bool:
    """Whether the vehicle is at work on an action of its order. A RETRIABLE one waits for help."""
    return step_status(state, step) in ("INITIALIZING", "RUNNING", "PAUSED")


def failed_action(state: StateMessage) -> ActionState | None:
    """The action that made the order fail. A switch to manual fails every action, and none is the cause."""
    ids = [f"{state.order_id}.{step}" for step in ("pick", "drop", "swap", "charge")]
    failed = (a for name in ids for a in state.actions if (a.action_id, a.action_status) == (name, "FAILED"))
    return next(failed, None) if state.automatic else None


def _stages_without_order(active: ActiveCommand, state: StateMessage) -> list[CommandStatus]:
    """The statuses to report when the state does not name the command's order.

    Either the order has yet to arrive, or a reboot has wiped it. Where nothing is reported, the core draws
    its own conclusion from the silence.
    """
    if active.progress == "loaded" and active.command.task:
        return ["loaded", "failed"]
    gone = active.progress != "sent" or state.mentions(cancel_prefix(active.command.id))
    return ["cancelled"] if active.recall and gone else []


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
    failed = pick_failed or step_status(state, "drop") == "FAILED"
    return ["loaded", "failed"] if failed or not state.busy else ["loaded"]


def _picked_up(state: StateMessage) -> bool:
    """Whether the pick has finished. `loads` is no evidence: an entry may be old, or a sensor's mistake."""
    return step_status(state, "pick") == "FINISHED" or state.order_id.endswith(RESUMED)


def _delivered(state: StateMessage) -> bool:
    return step_status(state, "drop") == "FINISHED" and step_status(state, "pick") != "FAILED"


def _recharge_status(state: StateMessage, step: str, *, on_arrival: bool) -> CommandStatus:
    """The status of a swap or a charge, from that of its action. `on_arrival`, the action is instant."""
    status = step_status(state, step)
    if status == "FINISHED":
        return "done"
    return "accepted" if (state.busy or on_arrival) and status != "FAILED" else "failed"
