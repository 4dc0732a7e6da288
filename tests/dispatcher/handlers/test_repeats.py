"""What a sender is told of a repeat that differs from the task."""

import math
from dataclasses import replace

import pytest

from dispatcher.state.effects import TaskStatus
from tests.dispatcher.harness import START, Harness, task

LATER = task(earliest=START + 5000)
AT_ONCE = replace(LATER, earliest=-math.inf, latest=-math.inf)
PACED = replace(AT_ONCE, latest=math.inf, queue="Q", seq=1)


def moved(seconds):
    return replace(LATER, earliest=LATER.earliest + seconds, latest=LATER.latest + seconds)


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        *((same, same, None) for same in (LATER, AT_ONCE, PACED)),
        (LATER, moved(100), "rev 0 is a repeat with later times, which were not taken; give it a higher rev"),
        (LATER, moved(300), "rev 0 is a repeat, so the change of earliest, latest was not taken"),
        (PACED, replace(PACED, seq=2), "rev 0 is a repeat, so the change of seq was not taken"),
    ],
)
def test_a_repeat_changes_nothing_and_says_what_it_did_not_change(first, second, reason):
    harness = Harness()
    harness.offer(first)
    stored = harness.record().task
    harness.tick(100)
    [status] = [effect for effect in harness.offer(second) if isinstance(effect, TaskStatus)]
    assert (status.status, harness.record().task, harness.record().reason) == ("accepted", stored, None)
    assert status.reason is None if reason is None else status.reason.startswith(reason)
