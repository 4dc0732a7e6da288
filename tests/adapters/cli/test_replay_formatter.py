from math import inf

import pytest

from adapters.cli.replay_formatter import ReplayFormatter
from dispatcher.service.journal import JournalEntry
from dispatcher.service.replay import Replayed
from dispatcher.state.events import LocationReported, TaskOffered
from tests.support.builders import task

MINUTE = "1970-01-01T00:01:00.000Z"


@pytest.mark.parametrize(
    ("event", "ending"),
    [
        (TaskOffered(task(earliest=60, latest=60)), f"B1, {MINUTE} to {MINUTE}"),
        (TaskOffered(task(earliest=-inf, latest=60)), f"B1, by {MINUTE}"),
        (TaskOffered(task(earliest=-inf, latest=-inf)), "B1, as soon as possible"),
        (TaskOffered(task(earliest=-inf, latest=inf, queue="Q", seq=3)), "B1, number 3 in Q"),
        (TaskOffered(task(earliest=60, latest=inf, queue="Q", seq=3)), f"number 3 in Q, from {MINUTE}"),
        (LocationReported(location="QC1", time=0, ready_at=60), f"QC1: ready_at {MINUTE}"),
    ],
)
def test_only_the_times_that_an_event_has_are_shown(event, ending):
    line, _ = ReplayFormatter().format([Replayed(JournalEntry(0, event), [], None)], 0, 1)
    assert line.endswith(ending)
