"""The time in which one connection to the broker lasts."""

import asyncio
from contextlib import suppress

import structlog

from dispatcher.service.consumer import Consumer
from dispatcher.service.inbox import OVERLOADED_S, Inbox
from dispatcher.service.pipeline import Pipeline
from dispatcher.service.planner import Planner
from dispatcher.service.ports import BrokerError, Connection, SubscriptionRefused
from dispatcher.service.racing import race
from dispatcher.service.round_trip import RoundTrip
from dispatcher.state.events import Connected

log = structlog.get_logger()

CHECK_S = 1.0
# After a drop, a new connection waits for so many calm checks in a row, or for so many in all.
CALM_CHECKS, MOST_CHECKS = 2, 30


class BrokerSession:
    """Subscribes, hears, handles and watches on one connection.

    With `extras` it also uses the topics that the daemon can do without, and that a broker may forbid.
    The same goes for `grid` and the topic of the grid's state.
    """

    def __init__(
        self,
        connection: Connection,
        pipeline: Pipeline,
        planner: Planner,
        limit_s: float,
        *,
        extras: bool,
        grid: bool,
    ) -> None:
        self.inbox = Inbox(connection.acknowledge, pipeline.metrics)
        self.round_trip = RoundTrip(pipeline, limit_s, with_probes=extras)
        self.is_asking_for_grid = False  # it stays so if the connection ends instead of an answer
        self._connection = connection
        self._pipeline = pipeline
        self._consumer = Consumer(self.inbox, pipeline, planner)
        self._limit_s = limit_s
        self._extras = extras
        self._grid = grid

    @property
    def fault(self) -> str | None:
        """Why the daemon cannot hear or be heard on this connection, if so."""
        if (delay_s := self._delay_s) > self._limit_s:
            return f"overloaded: a message has waited {delay_s:.0f} s to be handled"
        return self._pipeline.publisher.fault or self.round_trip.fault

    @property
    def _delay_s(self) -> float:
        """In lock step, messages rightly wait for each plan."""
        return 0.0 if self._pipeline.lockstep else self.inbox.delay_s

    async def run(self) -> None:
        """Raises BrokerError when the connection has ended, or should."""
        pipeline = self._pipeline
        pipeline.metrics.connections += 1
        with pipeline.catching_errors():
            pipeline.handle(Connected(), pipeline.now)
            pipeline.take(pipeline.vehicles.connected(pipeline.now))
        # A backlog comes before the answer to a subscription, so it is read while that answer is awaited.
        try:
            await race(self._receive(), self._consume(), self._subscribe_and_probe(), self._check())
        finally:
            if lost := self.inbox.count_unrepeatable():
                log.warning("messages_discarded", count=lost, reason="the connection ended before their turn")

    async def _receive(self) -> None:
        pipeline, inbox = self._pipeline, self.inbox
        while True:
            if inbox.is_full:
                await inbox.wait_for_room()
            delivery = await self._connection.receive()
            if self.round_trip.hear(delivery.message):
                inbox.skip(delivery)
            elif pipeline.lockstep:  # every message counts, and their order decides the result
                inbox.add(delivery, None)
            else:
                message = delivery.message
                inbox.add(
                    delivery, pipeline.vehicles.summarise(message) or pipeline.terminal.summarise(message)
                )

    async def _consume(self) -> None:
        if self._pipeline.lockstep:  # a simulator takes an `online` after `clock/done` for a restart
            await self.round_trip.said_online.wait()
        await self._consumer.run()

    async def _subscribe_and_probe(self) -> None:
        connection, terminal, vehicles = self._connection, self._pipeline.terminal, self._pipeline.vehicles
        await connection.subscribe({**terminal.subscriptions, **vehicles.subscriptions})
        wanted = {terminal.presence(online=True).topic: 1}
        if self._extras:
            wanted |= {terminal.probe("").topic: 1, **terminal.split_id_filters, **vehicles.split_id_filters}
        with suppress(SubscriptionRefused):  # the round trip shows whether it matters
            await connection.subscribe(wanted)
        if not (self._grid and await self._subscribe_to_grid()):
            log.warning(
                "subscription_refused", topic=terminal.grid_topic, effect="no live limit or prices are heard"
            )
        await self.round_trip.run(connection, lambda: self.inbox.owes_acknowledgements)

    async def _subscribe_to_grid(self) -> bool:
        """Returns whether the broker allows it."""
        self.is_asking_for_grid, allowed = True, False
        with suppress(SubscriptionRefused):
            await self._connection.subscribe({self._pipeline.terminal.grid_topic: 1})
            allowed = True
        self.is_asking_for_grid = False
        return allowed

    async def _check(self) -> None:
        """Retries what the broker has refused, makes up for what it has dropped, and notes overload."""
        metrics, drops, calm_checks, checks_since_drop = self._pipeline.metrics, 0, 0, 0
        while not (drops and (calm_checks >= CALM_CHECKS or checks_since_drop >= MOST_CHECKS)):
            shed = metrics.reports_shed
            await asyncio.sleep(CHECK_S)
            self._pipeline.publisher.retry()
            self._note_overload(metrics.reports_shed > shed or self._delay_s > OVERLOADED_S)
            new_drops = self._connection.drops - drops
            if new_drops and not drops:
                log.error("broker_dropped_messages", reason="they came faster than it could pass them on")
            metrics.broker_drops += new_drops
            drops += new_drops
            checks_since_drop += bool(drops)
            calm_checks = 0 if new_drops or metrics.overloaded else calm_checks + 1
        raise BrokerError("the broker dropped messages, and sends those it still has on a new connection")

    def _note_overload(self, overloaded: bool) -> None:
        metrics = self._pipeline.metrics
        if overloaded and not metrics.overloaded:
            log.warning("overloaded", delay_s=round(self._delay_s, 1))
        elif metrics.overloaded and not overloaded:
            log.info("overload_over", reports_shed=metrics.reports_shed)
        metrics.overloaded = overloaded
