"""An event that raises leaves nothing behind."""

import random
from contextlib import contextmanager

import pytest

from dispatcher.state import events
from dispatcher.state.context import DispatchContext
from tests.dispatcher.harness import task
from tests.dispatcher.state.random_events import new_core, random_events


class Bug(Exception):
    pass


def handle_with_bug(core, event, now, after_changes):
    """Hands over an event that raises after so many changes, or else as it ends."""
    put, transaction, count = DispatchContext.put, DispatchContext.transaction, 0

    def failing_put(context, change):
        nonlocal count
        put(context, change)
        if (count := count + 1) >= after_changes:
            raise Bug

    @contextmanager
    def failing_transaction(context, now):
        with transaction(context, now) as step:
            yield step
            raise Bug

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Bug):
        patch.setattr(DispatchContext, "put", failing_put)
        patch.setattr(DispatchContext, "transaction", failing_transaction)
        core.handle(event, now)


@pytest.mark.parametrize("seed", range(6))
def test_a_core_in_which_every_event_first_fails_ends_like_one_in_which_none_does(seed):
    sound, failing, rng = new_core(seed), new_core(seed), random.Random(seed)
    for event, now in random_events(sound, seed, 300):
        handle_with_bug(failing, event, now, after_changes=rng.randint(1, 6))

        assert failing.state == sound.state
        assert (failing.open_tasks, failing.site) == (sound.open_tasks, sound.site)

        assert failing.handle(event, now).effects == sound.handle(event, now).effects
        if isinstance(event, events.Tick):
            failing.plan_request()  # as `random_events` is about to ask of the other


def test_a_plan_that_fails_after_its_first_dispatch_is_not_adopted(harness, monkeypatch):
    harness.offer(task("T1"), task("T2", origin="QC2"))
    harness.handle(events.Tick())
    before, emit = harness.core.state.snapshot(), DispatchContext.emit

    def fail_on_second_vehicle(context, effect):
        if context.state.tasks["T2"].status == "assigned" and effect.vehicle == "near":
            raise Bug
        emit(context, effect)

    with monkeypatch.context() as patch, pytest.raises(Bug):
        patch.setattr(DispatchContext, "emit", fail_on_second_vehicle)
        harness.tick(0)

    assert harness.core.state == before
    assert [(command.id, command.task.id) for command in harness.tick()] == [
        ("far-1", "T2"),
        ("near-1", "T1"),
    ]


def test_a_failed_event_asks_for_no_plan(harness):
    harness.tick()

    handle_with_bug(harness.core, events.TaskOffered(task()), harness.now, after_changes=2)

    assert harness.core.plan_request() is None
