"""A short history that touches every kind of event and record.

`python -m tests.adapters.store.history` writes it as the fixture of the present format. Once a format is
released, its fixture stays as it is.
"""

import math
import shutil
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from adapters.store.backends import open_database
from adapters.store.database import FORMAT
from adapters.store.history import journal_segments
from adapters.store.sqlite import FILE
from adapters.store.store import open_store
from dispatcher.service.journal import Batch, JournalEntry, Outcome, Setup, Snapshot
from dispatcher.settings import DispatchSettings
from dispatcher.state import events
from dispatcher.state.core_state import State
from dispatcher.state.effects import Command, TaskStatus
from solver.model.plan import Stop
from solver.model.site import Lane
from tests.support import builders

FIXTURES = Path(__file__).parent / "fixtures"
PREFIX = "terminal/v1"

_LANES = tuple(Lane(a.id, b.id) for a in builders.LOCATIONS for b in builders.LOCATIONS if a is not b)
_SITE = replace(builders.site(), terminal=replace(builders.site().terminal, lanes=_LANES))
SETUP = Setup(_SITE, DispatchSettings(remember_s=100), lockstep=False)


def _state(vehicle, time, command=None, progress=None, location="QC1", soc=1.0):
    named = {"command_id": command, "command_status": progress}
    return events.VehicleReported(
        vehicle=vehicle, status="ready", time=time, location=location, soc=soc, **named
    )


HISTORY = [
    (0, events.Connected()),
    (0, _state("AGV1", 0)),
    (0, _state("AGV2", 0)),
    (1, events.TaskOffered(builders.task("forgotten"))),
    (1, events.TaskCancelled("forgotten")),
    (1, events.TaskOffered(builders.task("done"))),
    (1, events.TaskOffered(builders.task("loaded"))),
    (
        1,
        events.TaskOffered(builders.task("waiting", earliest=5000, queue="QC1", seq=7, delay_per_s=1), rev=2),
    ),
    (2, events.Planned({"AGV1": (Stop("task", "done"),), "AGV2": (Stop("task", "loaded"),)})),
    (30, _state("AGV1", 30, "AGV1-1", "loaded")),
    (31, _state("AGV2", 31, "AGV2-1", "loaded")),
    (150, _state("AGV1", 150, "AGV1-1", "done", "B1", 0.99)),
    (151, events.BatteryReported("AGV2", 151, 0.9)),
    (152, events.LocationReported(location="SW1", time=152, bays=1, batteries_ready=2)),
    (153, events.LaneReported(origin="B1", destination="B2", time=153, open=False)),
    (154, events.Override(action="pin", task_id="waiting", vehicle="AGV1")),
    (155, events.Override(action="pause")),
    (156, events.Tick()),
]
SNAPSHOT_AFTER = 8


def record(store, history=HISTORY) -> Snapshot:
    """Plays a history into a store, with a snapshot part of the way. Returns what was then in memory."""
    live = Snapshot(SETUP, State(), {})
    core = SETUP.core(live.state)
    assert store.acquire()
    store.save(live)
    for index, (now, event) in enumerate(history):
        step = core.handle(event, now)
        commands = tuple(effect for effect in step.effects if isinstance(effect, Command))
        # The broker confirms every status but `done`.
        statuses = [effect for effect in step.effects if isinstance(effect, TaskStatus)]
        outbox = {status.id: status for status in statuses if status.status == "done"}
        live.outbox.update(outbox)
        store.append(
            Batch([JournalEntry(now, event, commands)], Outcome(now, step.changes, outbox)), sync=False
        )
        if index == SNAPSHOT_AFTER:
            store.save(live)
    return live


def recovered(store) -> Snapshot:
    assert store.acquire()
    return store.recover(SETUP)


def records(snapshot: Snapshot):
    state = snapshot.state
    return state.now, state.tasks, state.vehicles, state.locations, state.terminal, snapshot.outbox


def tick(now, *changes) -> Batch:
    return Batch([JournalEntry(now, events.Tick())], Outcome(now, list(changes)))


def replayed(state, prefix):
    """The recorded history, as `replay` reads it."""
    with closing(open_database(state, writing=False)) as database:
        segments = journal_segments(database, prefix, -math.inf)
        return [(entry.now, entry.event) for segment in segments for entry in segment.entries]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        written = open_store(folder, PREFIX, journal_mb=1)
        record(written)
        written.release()
        FIXTURES.mkdir(exist_ok=True)
        shutil.copy(Path(folder) / FILE, FIXTURES / f"version-{FORMAT}.sqlite")
