"""Runs recorded events through the core again. Plans are taken as recorded, not searched for again."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dispatcher.core import Dispatcher
from dispatcher.service.journal import JournalEntry, Snapshot
from dispatcher.state.effects import Command, Effect


@dataclass(frozen=True, slots=True)
class JournalSegment:
    """A snapshot and the events until the next. The epoch changes whenever the daemon loaded its state."""

    snapshot: Snapshot
    epoch: int
    entries: Iterable[JournalEntry]


@dataclass(frozen=True, slots=True)
class Replayed:
    """A recorded event, and the effects that it has now."""

    entry: JournalEntry
    effects: list[Effect]
    core: Dispatcher  # as it is just after the event, until the next one is asked for

    @property
    def as_recorded(self) -> bool:
        return tuple(effect for effect in self.effects if isinstance(effect, Command)) == self.entry.commands


def replay(segments: Iterable[JournalSegment]) -> Iterator[Replayed]:
    core, epoch, diverged = None, None, False
    for segment in segments:
        if core is None or segment.epoch != epoch or diverged:
            core, epoch, diverged = segment.snapshot.setup.core(segment.snapshot.state), segment.epoch, False
        for entry in segment.entries:
            replayed = Replayed(entry, core.handle(entry.event, entry.now).effects, core)
            diverged |= not replayed.as_recorded
            yield replayed
            if entry.began_plan:
                core.plan_request()
