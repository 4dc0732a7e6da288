"""What is stored.

Recovery applies the stored changes, so that it does not depend on the logic of the release that made them.
The events are kept beside them for replay alone.
"""

from dataclasses import dataclass, field

from dispatcher.core import Dispatcher
from dispatcher.settings import DispatchSettings
from dispatcher.state.core_state import State
from dispatcher.state.effects import Command, TaskStatus
from dispatcher.state.events import Event
from dispatcher.state.records import Change, Forgotten, GridRecord, QueueForgotten, TerminalRecord
from solver.model.site import Site


@dataclass(slots=True)
class JournalEntry:
    """An event as the core got it, and the commands that followed."""

    now: float
    event: Event
    commands: tuple[Command, ...] = ()
    began_plan: bool = False  # a plan request was taken right after it


@dataclass(slots=True)
class Outcome:
    """What a run of events did to the state."""

    now: float = 0.0
    changes: list[Change] = field(default_factory=list)
    # For a task: its status that is to be published, or None once the broker has it.
    outbox: dict[str, TaskStatus | None] = field(default_factory=dict)

    def compacted(self) -> "Outcome":
        """The same, with only the last change of each record."""
        latest = {_subject(change): change for change in self.changes}
        return Outcome(self.now, list(latest.values()), self.outbox)


@dataclass(slots=True)
class Batch:
    """The entries and the outcome that are written in one transaction."""

    entries: list[JournalEntry] = field(default_factory=list)
    outcome: Outcome = field(default_factory=Outcome)


@dataclass(frozen=True, slots=True)
class Setup:
    """All that a core is made from, bar its state."""

    site: Site
    settings: DispatchSettings
    lockstep: bool

    def core(self, state: State | None = None) -> Dispatcher:
        return Dispatcher(self.site, self.settings, state, self.lockstep)


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The whole state and the outbox at one moment, with the setup that the core had."""

    setup: Setup
    state: State
    outbox: dict[str, TaskStatus]

    def advance(self, outcome: Outcome) -> None:
        """Applies an outcome that was stored after the snapshot."""
        self.state.now = outcome.now
        for change in outcome.changes:
            self.state.apply(change)
        for task_id, status in outcome.outbox.items():
            if status:
                self.outbox[task_id] = status
            else:
                self.outbox.pop(task_id, None)


def _subject(change: Change) -> tuple[str, str]:
    match change:
        case Forgotten():
            return "task", change.task_id
        case QueueForgotten():
            return "queue", change.queue
        case TerminalRecord() | GridRecord():
            return change.kind, ""
        case _:
            return change.kind, change.id
