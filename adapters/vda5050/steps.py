"""The ids of our orders and actions, by which a state can be matched to its command even after a restart.

An order's id is its command's id. An action of an order has the id `ORDER.STEP`, where the step is `pick`,
`drop`, `swap`, `charge` or one of opportunity charging. Any other has the id `SUBJECT.TYPE.STAMP`.
"""

from adapters.vda5050.incoming import StateMessage

RESUMED = ".resumed"  # ends the id of an order that delivers a load whose first order was cancelled

# These are short, since a vehicle may limit the length of ids.
WAIT_CHARGE = "on0"
CHARGE_AROUND = {"pick": ("on1", "off1"), "drop": ("on2", "off2")}  # the steps that start and stop it
OPPORTUNITY_STEPS = (WAIT_CHARGE, *CHARGE_AROUND["pick"], *CHARGE_AROUND["drop"])


def command_id_of(state: StateMessage) -> str:
    """The id of the command that the vehicle's current or last order was made from."""
    return state.order_id.removesuffix(RESUMED)


def step_of(action_id: str) -> str:
    return action_id.rpartition(".")[2]


def step_status(state: StateMessage, step: str) -> str | None:
    """The status of one action of the vehicle's order, or None if it is not listed."""
    return state.status_of(f"{state.order_id}.{step}")


def cancel_prefix(command_id: str) -> str:
    """How the id of every `cancelOrder` action for a command begins."""
    return f"{command_id}.cancelOrder."
