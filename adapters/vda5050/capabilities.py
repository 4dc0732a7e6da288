"""What one vehicle can do, going by its factsheet and by the orders that it has rejected."""

from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.incoming import Error, StateMessage
from adapters.vda5050.outgoing import Action, Order
from adapters.vda5050.steps import OPPORTUNITY_STEPS, step_of
from dispatcher.state.effects import Command
from dispatcher.state.events import RechargeKind

FACTSHEET_REQUESTS = 3
FACTSHEET_REPEAT_S = 30.0
FACTSHEET_WAIT_S = 1.0  # how long a first order waits for the answer
REFUSED_S = 3600.0  # how long an action that a rejection has named is left out
SUSPECTED_S = 600.0  # how long opportunity charging is left out after a rejection that named nothing
_OPPORTUNITY = ""  # stands for opportunity charging among the action types


class Capabilities:
    """Holds a vehicle's factsheet, times the requests for it, and remembers rejected actions for a while."""

    def __init__(self, swap_action: str) -> None:
        self.factsheet = Factsheet()
        self._recharge_actions: dict[RechargeKind, str] = {"swap": swap_action, "charge": "startCharging"}
        self._left_out_until: dict[str, float] = {}
        self._requests_left = FACTSHEET_REQUESTS
        self._requested_at: float | None = None
        self._awaited_since: float | None = None

    def set_factsheet(self, factsheet: Factsheet) -> None:
        if factsheet != self.factsheet:
            self._left_out_until.clear()
        self.factsheet, self._requests_left, self._awaited_since = factsheet, 0, None

    def take_due_request(self, state: StateMessage, now: float) -> bool:
        """Whether a `factsheetRequest` is due now. If so, it is counted as sent."""
        if not self._requests_left:
            return False
        if self._requested_at is None:
            self._awaited_since = now
        elif any(each.is_a("factsheetRequest") for each in state.actions):
            self._requests_left = 0  # it has heard the request
            return False
        elif abs(now - self._requested_at) < FACTSHEET_REPEAT_S:
            return False
        self._requests_left, self._requested_at = self._requests_left - 1, now
        return True

    def awaits_factsheet(self, now: float) -> bool:
        return self._awaited_since is not None and abs(now - self._awaited_since) < FACTSHEET_WAIT_S

    def on_node(self, action_type: str) -> bool:
        supported = self.factsheet.action(action_type, "NODE") is not None
        return supported and action_type not in self._left_out_until

    def instantly(self, action_type: str) -> bool:
        """Whether an instant action may be sent. Every vehicle must take `cancelOrder`, listed or not."""
        return action_type == "cancelOrder" or self.factsheet.action(action_type, "INSTANT") is not None

    def recharges_on_arrival(self, command: Command) -> bool:
        """Whether a swap or a charge needs an instant action, since the vehicle takes it on no node."""
        actions = self._recharge_actions.items()
        return any(kind == command.type and self._only_instantly(name) for kind, name in actions)

    @property
    def charges_at_hand_overs(self) -> bool:
        return self.on_node("startCharging") and _OPPORTUNITY not in self._left_out_until

    @property
    def unsupported(self) -> tuple[RechargeKind, ...]:
        actions = self._recharge_actions.items()
        return tuple(kind for kind, name in actions if not (self.on_node(name) or self._only_instantly(name)))

    @property
    def why_unfit(self) -> str | None:
        """Why the vehicle can take no task, if it cannot."""
        if self.factsheet.limits.strings.id_numerical_only:
            return "its factsheet allows only numerical ids"
        lacking = [name for name in ("pick", "drop") if not self.on_node(name)]
        return f"its factsheet lists no {' or '.join(lacking)} on a node" if lacking else None

    def learn_from_rejection(self, order: Order, error: Error, now: float) -> bool:
        """Leaves out the recharging that may have caused a rejection.

        Returns whether the order can be sent again without it.
        """
        recharging = [each for each in order.actions if step_of(each.id) not in ("pick", "drop")]
        if any(
            each.id == error.references.get("actionId") for each in order.actions if each not in recharging
        ):
            return False
        named = {each.type for each in recharging if _is_named(each, error)}
        optional = any(step_of(each.id) in OPPORTUNITY_STEPS for each in recharging)
        self._left_out_until |= dict.fromkeys(named, now + REFUSED_S)
        if optional and not named:
            self._left_out_until[_OPPORTUNITY] = now + SUSPECTED_S
        return optional

    def forget_old_rejections(self, now: float) -> None:
        self._left_out_until = {name: until for name, until in self._left_out_until.items() if now < until}

    def _only_instantly(self, action_type: str) -> bool:
        return self.instantly(action_type) and self.factsheet.action(action_type, "NODE") is None


def _is_named(action: Action, error: Error) -> bool:
    values = [each.reference_value for each in error.error_references or ()]
    if action.id in values or any(action.type in text for text in (*values, error.error_description or "")):
        return True
    return error.error_type == "INVALID_ORDER_ACTION" and step_of(action.id) in ("swap", "charge")
