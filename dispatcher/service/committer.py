"""Group commits: whatever happens while one transaction is being written goes into the next."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from dispatcher.service.journal import Batch, JournalEntry, Snapshot
from dispatcher.service.outbox import Outbox
from dispatcher.service.ports import Histogram, Store, StoreError
from dispatcher.service.threads import Worker
from dispatcher.state.records import Change, VehicleRecord

LAZY_S = 0.5  # how long telemetry may wait; each write also renews the lease
READINGS_PER_S = 400  # vehicles whose telemetry is written; encoding every report would take a core
STALLED_S = 10.0
MAX_WAITING = 20_000  # events and actions; while a write is slow, further messages wait in the inbox
CHANGES_PER_SNAPSHOT = 20_000  # bounds the time that recovery takes

_SAVED = object()


class Committer:
    """Writes events and their changes to the store, and holds back what must not go out before them.

    `live` shares the core's state, and snapshots are copied from it.
    """

    def __init__(self, store: Store, worker: Worker, live: Snapshot, commit_time: Histogram) -> None:
        self.outbox = Outbox(live.outbox)
        self._store = store
        self._worker = worker
        self._live = live
        self._commit_time = commit_time
        self._batch = Batch()
        self._unwritten: dict[str, VehicleRecord] = {}  # in the order of their turns
        self._turns_given_at = time.monotonic()
        self._sync = False
        self._wake = asyncio.Event()
        self._changes_unsaved = 0
        # Batches are numbered. An action waits for the last one that was demanded before it.
        self._open, self._demanded, self._written = 1, 0, 0
        self._waiting: deque[tuple[int, Callable[[], None]]] = deque()

    def record(self, entry: JournalEntry, changes: Iterable[Change], *, may_wait: bool) -> None:
        """With `may_wait`, a vehicle's record is written when its turn comes, and only its latest."""
        self._batch.entries.append(entry)
        for change in changes:
            if isinstance(change, VehicleRecord):
                if may_wait:
                    self._unwritten[change.id] = change
                    continue
                self._unwritten.pop(change.id, None)
            self._batch.outcome.changes.append(change)

    def demand(self, *, sync: bool) -> None:
        """Holds back later actions until all so far is written. Only `sync` also survives a power cut."""
        self._demanded = self._open
        self._sync |= sync
        self._wake.set()

    def then(self, action: Callable[[], None]) -> None:
        """Runs an action once all that was demanded before it is written. Actions keep their order."""
        if self._written >= self._demanded:
            action()
        else:
            self._waiting.append((self._demanded, action))

    async def caught_up(self) -> None:
        done = asyncio.Event()
        self.then(done.set)
        await done.wait()

    async def write_everything(self) -> None:
        self._give_turns(len(self._unwritten))
        self.demand(sync=True)
        await self.caught_up()

    async def wait_for_room(self) -> None:
        if len(self._batch.entries) + len(self._waiting) >= MAX_WAITING:
            self.demand(sync=False)
            await self.caught_up()

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(LAZY_S):
                    await self._wake.wait()
            if snapshot := await self._commit(may_snapshot=True):
                await self._save(snapshot)

    async def _save(self, snapshot: Snapshot) -> None:
        """Encoding a large state takes longer than a command may wait, so commits go on between its steps."""
        steps, lazy_at = self._store.save_in_steps(snapshot), time.monotonic() + LAZY_S
        while await self._write(partial(next, steps, _SAVED)) is not _SAVED:
            if self._wake.is_set() or time.monotonic() > lazy_at:
                await self._commit(may_snapshot=False)
                lazy_at = time.monotonic() + LAZY_S

    async def _commit(self, *, may_snapshot: bool) -> Snapshot | None:
        """Writes the open batch. Returns the state that it leads to, if it is time for a snapshot."""
        self._give_turns(int(READINGS_PER_S * (time.monotonic() - self._turns_given_at)))
        batch, sync, number = self._batch, self._sync, self._open
        self._batch, self._sync, self._open = Batch(), False, number + 1
        self._wake.clear()
        batch.outcome.now, batch.outcome.outbox = self._live.state.now, self.outbox.take_changes()
        self._changes_unsaved += 1 + len(batch.outcome.changes)
        snapshot = self._snapshot_if_due() if may_snapshot else None
        began = time.monotonic()
        await self._write(partial(self._store.append, batch, sync=sync))
        if sync:
            self._commit_time.observe(time.monotonic() - began)
        self._release(number)
        return snapshot

    def _give_turns(self, count: int) -> None:
        if count:
            self._turns_given_at = time.monotonic()
            self._batch.outcome.changes += [
                self._unwritten.pop(name) for name in list(islice(self._unwritten, count))
            ]

    def _snapshot_if_due(self) -> Snapshot | None:
        live = self._live
        if self._changes_unsaved < CHANGES_PER_SNAPSHOT + len(live.state.tasks):
            return None
        self._changes_unsaved = 0
        return replace(live, state=live.state.snapshot(), outbox=dict(self.outbox.pending))

    async def _write(self, job: Callable[[], object]) -> object:
        try:
            async with asyncio.timeout(STALLED_S):
                return await self._worker.run(job)
        except TimeoutError:
            raise StoreError(f"a write has taken more than {STALLED_S:g} s") from None

    def _release(self, number: int) -> None:
        self._written = number
        while self._waiting and self._waiting[0][0] <= number:
            self._waiting.popleft()[1]()
