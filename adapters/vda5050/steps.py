"""The ids of our orders and actions, by which a state can be matched to its command even after a restart.

An order's id is its command's id. An action of an order has the id `ORDER.STEP`, where the step is `pick`,
`drop`, `swap`, `charge` or one of opportunity charging. Any other has the id `SUBJECT.TYPE.STAMP`.

Traffic control adds two kinds of order. `COMMAND.againN` takes a vehicle back to a charger or a station from
which it is moved. `LAST.moveN` drives one that has no command, where `LAST` is the last id that it was sent.
"""

import re
from typing import Literal

from adapters.vda5050.incoming import StateMessage

RESUMED = ".resumed"  # ends the id of an order that delivers a load whose first order was cancelled
_NUMBERED = re.compile(r"(?P<command>.*)\.(?P<kind>again|move)(?P<number>[0-9]{1,9})")

# These are short, since a vehicle may limit the length of ids.
WAIT_CHARGE = "on0"
CHARGE_AROUND = {"pick": ("on1", "off1"), "drop": ("on2", "off2")}  # the steps that start and stop it
OPPORTUNITY_STEPS = (WAIT_CHARGE, *CHARGE_AROUND["pick"], *CHARGE_AROUND["drop"])


def command_id_of(state: StateMessage) -> str:
    """The id of the command that the vehicle's current or last order was made from, if any."""
    if numbered := _NUMBERED.fullmatch(state.order_id):
        return numbered["command"] if numbered["kind"] == "again" else ""
    return state.order_id.removesuffix(RESUMED)


def is_move(state: StateMessage) -> bool:
    """Whether the vehicle's current or last order only drives it, for no command."""
    return bool(state.order_id) and not command_id_of(state)


def numbered_id(command_id: str, kind: Literal["again", "move"], state: StateMessage) -> str:
    """The id for the next order of a kind. It counts on from the vehicle's, so a restart repeats none."""
    last = _NUMBERED.fullmatch(state.order_id)
    number = int(last["number"]) if last and (last["command"], last["kind"]) == (command_id, kind) else 0
    return f"{command_id}.{kind}{number + 1}"


def start_id(order_id: str) -> str:
    """The id of the node with which an order begins if the vehicle stands on none."""
    return f"{order_id}.start"


def step_of(action_id: str) -> str:
    return action_id.rpartition(".")[2]


def step_status(state: StateMessage, step: str) -> str | None:
    """The status of one action of the vehicle's order, or None if it is not listed."""
    return state.status_of(f"{state.order_id}.{step}")


def cancel_prefix(command_id: str) -> str:
    """How the id of every `cancelOrder` action for a command begins."""
    return f"{command_id}.cancelOrder."
