"""The order in which waiting messages are handled, and which of them may be shed."""

import asyncio
import time
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from dispatcher.service import inbox as inbox_module
from dispatcher.service.inbox import Inbox
from dispatcher.service.ports import Delivery, Message, ReportSummary

NOT_YET = -3600  # as a wait: it keeps a slow test from counting as a daemon that is behind


class Harness:
    def __init__(self):
        self.acknowledged, self.added = [], []
        self.metrics = SimpleNamespace(messages=0, reports_shed=0)
        self.inbox = Inbox(self.acknowledged.append, self.metrics)

    def add(self, sender=None, progress=0, made_at=0.0, topic="state", waited_s=1.0):
        """Returns the message's number. With no sender, it is a task."""
        message, number = Message(f"{sender}/{topic}", b"{}"), len(self.added)
        self.added.append(SimpleNamespace(sender=sender, progress=progress, made_at=made_at, topic=topic))
        summary = sender and ReportSummary(sender, progress, made_at)
        self.inbox.add(Delivery(message, number, time.monotonic() - waited_s), summary)
        return number

    def handle(self, count=10_000):
        handled = []
        while len(handled) < count and (taken := self.inbox.take()):
            delivery, entry = taken
            handled.append(delivery.packet_id)
            self.inbox.settle(entry)
        return handled


messages = st.tuples(
    st.sampled_from([None, "A", "B"]),
    st.integers(0, 1),
    st.none() | st.integers(0, 4),
    st.sampled_from(["state", "battery"]),
)


@given(st.lists(messages | st.integers(1, 3), max_size=60), st.sampled_from([NOT_YET, 0.01, 1.0]))
def test_only_superseded_telemetry_is_shed_and_every_order_that_matters_is_kept(steps, waited_s):
    harness, handled = Harness(), []
    for step in steps:
        if isinstance(step, int):
            handled += harness.handle(step)
        else:
            harness.add(*step, waited_s=waited_s)
    handled += harness.handle()

    added = harness.added
    assert harness.acknowledged == list(range(len(added)))
    assert harness.metrics.messages == len(added) == len(set(handled)) + harness.metrics.reports_shed
    for sender in (None, "A", "B"):
        own = [number for number in handled if added[number].sender == sender]
        assert own == sorted(own)
    if waited_s == NOT_YET:
        assert handled == list(range(len(added)))
    for number in set(range(len(added))) - set(handled):
        shed = added[number]
        same = [n for n, each in enumerate(added) if (each.sender, each.topic) == (shed.sender, shed.topic)]
        assert shed.sender and same[0] < number
        assert added[same[same.index(number) - 1]].progress == shed.progress
        newer = [added[n].made_at for n in same if n > number and n in handled]
        assert any(made_at is not None and made_at >= shed.made_at for made_at in newer)


def test_a_daemon_that_is_behind_takes_progress_then_tasks_then_telemetry():
    harness = Harness()
    harness.add("A", waited_s=NOT_YET)
    harness.handle()
    telemetry, task, progress = harness.add("A"), harness.add(), harness.add("B")

    assert harness.handle() == [progress, task, telemetry]


def test_a_flood_of_progress_starves_neither_tasks_nor_telemetry():
    harness = Harness()
    harness.add("A")
    harness.handle()
    others = {harness.add("A"), harness.add()}
    for number in range(100):
        harness.add(f"V{number}")

    assert others <= set(harness.handle(inbox_module.FIRST_CHOICE_EVERY))


def test_a_task_is_acknowledged_only_once_it_is_settled_and_holds_back_what_follows():
    harness = Harness()
    harness.add("A")
    harness.handle()
    harness.add("A"), harness.add(), harness.add("A")

    assert harness.acknowledged == [0, 1]


async def test_a_full_inbox_takes_no_more_until_something_is_handled(monkeypatch):
    monkeypatch.setattr(inbox_module, "MAX_BYTES", 1)
    harness = Harness()
    harness.add()
    waiting = asyncio.create_task(harness.inbox.wait_for_room())
    await asyncio.sleep(0.01)
    assert not waiting.done()

    harness.handle()

    await asyncio.wait_for(waiting, 5)
