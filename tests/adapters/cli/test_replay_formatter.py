from dataclasses import replace
from math import inf

import pytest

from adapters.cli.replay_formatter import ReplayFormatter
from dispatcher.service.journal import JournalEntry
from dispatcher.service.replay import Replayed
from dispatcher.state.effects import Alert
from dispatcher.state.events import GridReported, LocationReported, PickReleased, TaskOffered, VehicleReported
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
        (GridReported(time=0, limit_kw=0), "grid: limit_kw 0"),
        (GridReported(time=0, prices=((60, 0.3), (90, 0.4))), f"grid: 2 prices from {MINUTE}"),
    ],
)
def test_only_the_times_that_an_event_has_are_shown(event, ending):
    line, _ = ReplayFormatter().format([Replayed(JournalEntry(0, event), [], None)], 0, 1)
    assert line.endswith(ending)


def test_alerts_errors_and_released_picks_are_told_for_the_chosen_vehicle():
    alert = Alert(kind="vehicle_stalled", subject="V", reason="it stands still", time=0)
    report = VehicleReported(vehicle="V", status=None, soc=0.5, command_unknown=True, errors=("bumper",))
    steps = [
        Replayed(JournalEntry(0, PickReleased("V", "V-1")), [alert, replace(alert, subject="W")], None),
        Replayed(JournalEntry(0, report), [replace(alert, active=False)], None),
    ]
    lines = list(ReplayFormatter(vehicle="V").format(steps, 0, 1))
    assert [line.rpartition("  ")[2] for line in lines[:-1]] == [
        "the pick-up of V-1 is released to V",
        "alert vehicle_stalled V: it stands still",
        "V reports soc 0.5, no word of its command, errors: bumper",
        "alert vehicle_stalled V is over",
    ]
