"""The statuses that a task and a command can go through. The core allows no other transition.

Each table maps a status to those that may follow it, with the cause. None stands for "not known yet".
docs/life-cycles.md is drawn from them.
"""

from collections.abc import Mapping
from typing import Literal, TypeVar

from dispatcher.state.effects import TaskState
from dispatcher.state.events import CommandStatus

Progress = Literal["sent"] | CommandStatus
Status = TypeVar("Status", bound=str)
Transitions = Mapping[Status | None, Mapping[Status, str]]

# What a vehicle reports as loaded or delivered is a fact, even if the task was taken from it. That is why
# `loaded` and `done` can follow nearly any status.
TASK_TRANSITIONS: Transitions[TaskState] = {
    None: {
        "accepted": "It is offered",
        "cancelled": "Its cancel arrives first",
        "rejected": "It is invalid, its id belongs to another move, or too many tasks are open",
    },
    "accepted": {
        "assigned": "A vehicle is sent for it",
        "cancelled": "It is cancelled",
        "held": "Its location is gone, or a recalled vehicle took it to its old destination",
        "loaded": "A recalled or lost vehicle picked it up",
        "done": "A recalled or lost vehicle delivered it",
    },
    "assigned": {
        "loaded": "It is picked up",
        "done": "It is delivered, and the report of the pick-up was lost",
        "accepted": "Its vehicle is recalled, fails, stalls or is lost",
        "cancelled": "Its vehicle gives it up after a cancel",
        "held": "Attempts keep failing, a lost vehicle may have it, or a revision moved an end",
    },
    "loaded": {
        "done": "It is delivered",
        "held": "Its vehicle fails, stalls or is lost, its location is gone, or a revision moved an end",
    },
    "held": {
        "accepted": "An operator or a revision frees it, or its vehicle turns out not to have it",
        "loaded": "Its vehicle carries on",
        "done": "It is delivered, or an operator completes it",
        "cancelled": "It is cancelled",
    },
    "cancelled": {
        "loaded": "A lost vehicle had picked it up",
        "done": "A lost vehicle had delivered it",
        "held": "A lost vehicle had taken it to its old destination",
    },
    "done": {},
    "rejected": {},
}

# Reports can be lost, so a command may skip statuses. It never goes back.
COMMAND_TRANSITIONS: Transitions[Progress] = {
    None: {
        "sent": "It is issued",
        "accepted": "A vehicle joins with a command from before this store",
        "loaded": "A vehicle joins with a load from before this store",
    },
    "sent": {
        "accepted": "The vehicle takes it",
        "loaded": "The vehicle has picked up",
        "done": "The vehicle has finished",
        "cancelled": "The vehicle confirms a cancel, or never received the command",
        "failed": "The vehicle cannot do it",
    },
    "accepted": {
        "loaded": "The vehicle has picked up",
        "done": "The vehicle has finished",
        "cancelled": "The vehicle confirms a cancel, or has forgotten the command",
        "failed": "The vehicle cannot do it",
    },
    "loaded": {
        "done": "The vehicle has finished",
        "cancelled": "The vehicle gives it up, or has forgotten it",
        "failed": "The vehicle cannot do it",
    },
    "done": {},
    "cancelled": {},
    "failed": {},
}


class IllegalTransition(Exception):
    """A handler has tried a change that a life cycle does not allow. That is a bug in the core."""


def check_transition(table: Transitions[Status], subject: str, old: Status | None, new: Status) -> None:
    if new != old and new not in table[old]:
        raise IllegalTransition(f"{subject} cannot go from {old or 'unknown'} to {new}")
