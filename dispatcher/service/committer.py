"""Group commits: whatever happens while one transaction is being written goes into the next."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from dispatcher.service.journal import Batch, JournalEntry, Snapshot
from dispatcher.service.ports import Histogram, Store, StoreError
from dispatcher.service.threads import Worker
from dispatcher.state.effects import TaskStatus
from dispatcher.state.records import Change

LAZY_S = 0.5  # how long telemetry may wait; each write also renews the lease
STALLED_S = 10.0
ENTRIES_PER_SNAPSHOT = 20_000  # bounds the time that recovery takes


class Committer:
    """`live` holds the core's own state, which changes under it."""

    def __init__(self, store: Store, worker: Worker, live: Snapshot, commit_time: Histogram) -> None:
        self._store = store
        self._worker = worker
        self._live = live
        self._commit_time = commit_time
        self._batch = Batch()
        self._sync = False
        self._wake = asyncio.Event()
        self._entries_unsaved = 0
        self._snapshot_wanted = False
        # Batches are numbered. An action waits for the last one that was demanded before it.
        self._open, self._demanded, self._written = 1, 0, 0
        self._waiting: deque[tuple[int, Callable[[], None]]] = deque()

    @property
    def outbox(self) -> list[TaskStatus]:
        return list(self._live.outbox.values())

    def record(self, entry: JournalEntry, changes: Iterable[Change]) -> None:
        self._batch.entries.append(entry)
        self._batch.outcome.changes.extend(changes)

    def owe(self, status: TaskStatus) -> None:
        """Keeps a status until `settle`, so that neither a crash nor an outage swallows it."""
        self._live.outbox[status.id] = self._batch.outcome.outbox[status.id] = status

    def settle(self, status: TaskStatus) -> None:
        if self._live.outbox.get(status.id) is status:
            del self._live.outbox[status.id]
            self._batch.outcome.outbox[status.id] = None

    def demand(self, *, sync: bool) -> None:
        """Holds back later actions until all so far is written. Only `sync` also survives a power cut."""
        self._demanded = self._open
        self._sync |= sync
        self._wake.set()

    def demand_snapshot(self) -> None:
        self._snapshot_wanted = True
        self.demand(sync=True)

    def then(self, action: Callable[[], None]) -> None:
        """Actions run in order, each as soon as what was demanded before it is written."""
        if self._written >= self._demanded:
            action()
        else:
            self._waiting.append((self._demanded, action))

    async def caught_up(self) -> None:
        done = asyncio.Event()
        self.then(done.set)
        await done.wait()

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(LAZY_S):
                    await self._wake.wait()
            await self._commit()

    async def _commit(self) -> None:
        batch, sync, number = self._batch, self._sync, self._open
        self._batch, self._sync, self._open = Batch(), False, number + 1
        self._wake.clear()
        batch.outcome.now = self._live.state.now
        snapshot = self._snapshot_if_due(len(batch.entries))
        must_save_first, self._snapshot_wanted = self._snapshot_wanted, False
        began = time.monotonic()
        await self._write(partial(self._store.append, batch, sync=sync))
        if sync:
            self._commit_time.observe(time.monotonic() - began)
        if not must_save_first:
            self._release(number)
        if snapshot:
            await self._write(partial(self._store.save, snapshot))
        self._release(number)

    def _snapshot_if_due(self, new_entries: int) -> Snapshot | None:
        self._entries_unsaved += new_entries
        live = self._live
        if self._entries_unsaved < ENTRIES_PER_SNAPSHOT + len(live.state.tasks) and not self._snapshot_wanted:
            return None
        self._entries_unsaved = 0
        return replace(live, state=live.state.snapshot(), outbox=dict(live.outbox))

    async def _write(self, job: Callable[[], None]) -> None:
        try:
            async with asyncio.timeout(STALLED_S):
                await self._worker.run(job)
        except TimeoutError:
            raise StoreError(f"a write has taken more than {STALLED_S:g} s") from None

    def _release(self, number: int) -> None:
        self._written = number
        while self._waiting and self._waiting[0][0] <= number:
            self._waiting.popleft()[1]()
