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
CALM_CHECKS = 2  # after a drop, before connecting again


class BrokerSession:
    """Subscribes, hears, handles and watches on one connection.

    With `extras` it also uses the topics that the daemon can do without, and that a broker may forbid.
    """

    def __init__(
        self, connection: Connection, pipeline: Pipeline, planner: Planner, limit_s: float, *, extras: bool
    ) -> None:
        self.inbox = Inbox(connection.acknowledge, pipeline.metrics)
        self.round_trip = RoundTrip(pipeline, limit_s, with_probes=extras)
        self._connection = connection
        self._pipeline = pipeline
        self._consumer = Consumer(self.inbox, pipeline, planner)
        self._extras = extras

    async def run(self) -> None:
        """Raises BrokerError when the connection has ended, or should."""
        pipeline = self._pipeline
        pipeline.metrics.connections += 1
        for shortcoming in self._connection.shortcomings:
            log.warning("broker_limited", reason=shortcoming)
        with pipeline.catching_errors():
            pipeline.handle(Connected(), pipeline.now)
            pipeline.take(pipeline.vehicles.connected(pipeline.now))
        # A backlog comes before the answer to a subscription, and must be acknowledged to let that through.
        await race(self._receive(), self._consume(), self._subscribe_and_probe(), self._check())

    async def _receive(self) -> None:
        pipeline, inbox = self._pipeline, self.inbox
        while True:
            await inbox.wait_for_room()
            delivery = await self._connection.receive()
            if self.round_trip.hear(delivery.message):
                inbox.skip(delivery)
            else:  # in lock step, every message counts and their order decides the result
                inbox.add(
                    delivery, None if pipeline.lockstep else pipeline.vehicles.summarise(delivery.message)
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
        await self.round_trip.run(connection, lambda: self.inbox.owes_acknowledgements)

    async def _check(self) -> None:
        """Retries what the broker has refused, and makes up for what it has dropped."""
        metrics, drops, calm_checks = self._pipeline.metrics, 0, 0
        shed, was_shedding = metrics.reports_shed, False
        while not (drops and calm_checks >= CALM_CHECKS):
            await asyncio.sleep(CHECK_S)
            self._pipeline.publisher.retry()
            new_drops, is_shedding = self._connection.drops - drops, metrics.reports_shed > shed
            if new_drops and not drops:
                log.error("broker_dropped_messages", reason="they came faster than it could pass them on")
            if is_shedding != was_shedding:
                log.warning(
                    "overloaded" if is_shedding else "overload_over", reports_shed=metrics.reports_shed
                )
            metrics.broker_drops += new_drops
            drops, shed, was_shedding = drops + new_drops, metrics.reports_shed, is_shedding
            calm_checks = 0 if new_drops or self.inbox.delay_s > OVERLOADED_S else calm_checks + 1
        raise BrokerError(
            "the broker dropped messages, and sends those that it still has on a new connection"
        )
