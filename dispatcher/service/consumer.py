"""Handles the inbox's messages, one after another, without keeping the event loop from its other work."""

import asyncio
import time
from functools import partial

from dispatcher.service.inbox import Inbox, InboxEntry
from dispatcher.service.pipeline import Pipeline
from dispatcher.service.planner import Planner
from dispatcher.service.ports import ClockSet, Delivery
from dispatcher.state.effects import TaskStatus
from dispatcher.state.events import Tick

TURN_S = 0.001  # how long messages keep the event loop from everything else
EXTRA_FOR_PROGRESS_S = 0.01  # or under overload, reading the socket would leave no time for it


class Consumer:
    """Takes messages from the inbox to the pipeline, and settles each once its effects are on disk."""

    def __init__(self, inbox: Inbox, pipeline: Pipeline, planner: Planner) -> None:
        self._inbox = inbox
        self._pipeline = pipeline
        self._planner = planner
        self._turn_ends = 0.0

    async def run(self) -> None:
        while True:
            if taken := self._inbox.take():
                await self._handle(*taken)
                over_s = time.monotonic() - self._turn_ends
                if over_s > 0 and (over_s > EXTRA_FOR_PROGRESS_S or not self._inbox.has_progress):
                    await self._begin_turn()
            else:
                self._pipeline.release_if_due()
                await self._inbox.wait_for_message()
                self._turn_ends = time.monotonic() + TURN_S

    async def _begin_turn(self) -> None:
        self._pipeline.release_if_due()
        await asyncio.sleep(0)
        await self._pipeline.committer.wait_for_room()
        self._turn_ends = time.monotonic() + TURN_S

    async def _handle(self, delivery: Delivery, entry: InboxEntry) -> None:
        pipeline = self._pipeline
        with pipeline.catching_errors(delivery):
            if delivery.fault:
                pipeline.reject(delivery.fault, delivery)
            elif pipeline.terminal.kind_of(delivery.message.topic) is None:
                pipeline.take_report(delivery)
            else:
                await self._take_from_terminal(delivery, gives_way=entry.summary is None)
        if not entry.settled:
            pipeline.committer.then(partial(self._inbox.settle, entry))

    async def _take_from_terminal(self, delivery: Delivery, *, gives_way: bool) -> None:
        """A message that is itself a report never `gives_way`, or later ones would overtake it."""
        pipeline = self._pipeline
        for output in pipeline.terminal.decode(delivery.message, pipeline.now):
            if isinstance(output, ClockSet):
                await self._advance_clock(output.time, delivery)
            elif isinstance(output, TaskStatus):
                pipeline.announce(output)
            else:
                pipeline.take([output], delivery)
            if gives_way and time.monotonic() > self._turn_ends:
                await self._give_way_to_reports()

    async def _give_way_to_reports(self) -> None:
        """A long list of tasks takes seconds, which no vehicle should wait for."""
        await self._begin_turn()
        while time.monotonic() < self._turn_ends and (taken := self._inbox.take(reports_only=True)):
            await self._handle(*taken)
        self._turn_ends = time.monotonic() + TURN_S

    async def _advance_clock(self, clock: float, cause: Delivery) -> None:
        """Follows the external clock. A late or repeated one is answered too, but time never goes back."""
        pipeline = self._pipeline
        if clock >= pipeline.now:
            with pipeline.catching_errors():
                pipeline.take(pipeline.vehicles.tick(clock))
                pipeline.handle(Tick(), clock, cause)
                if prepare := pipeline.plan_request():
                    pipeline.handle(await self._planner.plan(prepare()), clock, cause)
            pipeline.committer.demand(sync=False)
        pipeline.send(pipeline.terminal.clock_done(clock))
