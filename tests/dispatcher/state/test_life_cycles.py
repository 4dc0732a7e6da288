"""The core keeps to its tables of transitions, and they allow all that can really happen."""

from dataclasses import replace
from itertools import pairwise
from typing import get_args

import pytest

from dispatcher.execution import commands
from dispatcher.settings import DispatchSettings
from dispatcher.state.context import DispatchContext
from dispatcher.state.core_state import State
from dispatcher.state.effects import Command, TaskState, TaskStatus
from dispatcher.state.events import CommandStatus
from dispatcher.state.life_cycles import COMMAND_TRANSITIONS, TASK_TRANSITIONS, IllegalTransition
from dispatcher.state.records import ActiveCommand, TaskRecord, VehicleRecord
from tests.dispatcher.harness import site, task
from tests.dispatcher.state.random_events import new_core, random_events


def context_with(record):
    state = State()
    state.apply(record)
    return DispatchContext(site(), DispatchSettings(), state, lockstep=True)


def vehicle_with(progress, kind="dispatch"):
    command = Command(vehicle="V", id="V-1", seq=1, time=0, type=kind)
    active = ActiveCommand(command=command, progress=progress, sent_at=0, leg_from="QC1", leg_at=0, leg_soc=1)
    times = {"heard_at": 0, "state_time": 0, "soc_time": 0}
    return VehicleRecord(id="V", location="QC1", soc=1, status="ready", seq=1, latest_command=active, **times)


def test_every_status_has_its_row():
    assert set(TASK_TRANSITIONS) == {None, *get_args(TaskState)}
    assert set(COMMAND_TRANSITIONS) == {None, "sent", *get_args(CommandStatus)}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("done", new) for new in ("accepted", "assigned", "loaded", "held", "cancelled")],
        *[("loaded", new) for new in ("accepted", "assigned", "cancelled")],
        *[("cancelled", new) for new in ("accepted", "assigned")],
        ("held", "assigned"),
        ("accepted", "rejected"),
    ],
)
def test_a_task_cannot_take_a_step_that_would_lose_or_double_a_container(old, new):
    record = TaskRecord(id="T1", task=task(), since=0, status=old)
    context = context_with(record)

    with pytest.raises(IllegalTransition, match=f"task T1 cannot go from {old} to {new}"):
        context.put(replace(record, status=new))
    assert context.state.tasks["T1"] == record


@pytest.mark.parametrize(
    ("old", "new"), [("accepted", "sent"), ("loaded", "accepted"), ("done", "loaded"), ("failed", "done")]
)
def test_a_command_cannot_go_back_or_end_twice(old, new):
    with pytest.raises(IllegalTransition, match=f"command V-1 cannot go from {old} to {new}"):
        context_with(vehicle_with(old)).put(vehicle_with(new))


def test_a_new_command_replaces_a_charge_but_not_a_dispatch():
    charging, carrying = vehicle_with("accepted", "charge"), vehicle_with("accepted")
    context = context_with(charging)

    commands.issue(context, charging, "park", location="B1")

    assert context.state.vehicles["V"].latest_command.command.type == "park"
    with pytest.raises(IllegalTransition, match="V-2 cannot start before V-1 has ended"):
        commands.issue(context_with(carrying), carrying, "park", location="B1")


def test_no_sequence_of_events_needs_a_transition_that_the_tables_lack():
    seen = set()
    for seed in range(24):
        core, published = new_core(seed), {}
        for event, now in random_events(core, seed, 400):
            for effect in core.handle(event, now).effects:
                if isinstance(effect, TaskStatus) and effect.status != "rejected":  # that is of an offer
                    published.setdefault(effect.id, []).append(effect.status)
            published = {name: statuses for name, statuses in published.items() if name in core.state.tasks}
            seen |= {step for statuses in published.values() for step in pairwise(statuses[-3:])}

    allowed = {(old, new) for old, following in TASK_TRANSITIONS.items() if old for new in following}
    steps = {(old, new) for old, new in seen if old != new}
    assert steps <= allowed
    # Nor is the table wider than it has to be. What is left takes a revision, a cancel and a lost vehicle.
    assert allowed - steps <= {("cancelled", "held")}
