"""The conversation with one vehicle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050 import outgoing, state_mapping
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.orders import Orders, command_of, fill
from adapters.vda5050.presence import VehiclePresence
from adapters.vda5050.reconcile import Move, next_move
from adapters.vda5050.retransmission import Retransmitter
from adapters.vda5050.route_builder import NoRoute, RouteBuilder
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message, Output
from dispatcher.state.effects import Command, Refusal
from dispatcher.state.events import CommandStatus, VehicleReported
from dispatcher.state.records import ActiveCommand, VehicleRecord


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkContext:
    """What all links have in common."""

    core: Dispatcher
    settings: Vda5050Settings
    routes: RouteBuilder
    orders: Orders
    repeat_s: float


class VehicleLink:
    def __init__(self, context: LinkContext, writer: outgoing.Writer) -> None:
        self.writer = writer
        self.presence = VehiclePresence(context.repeat_s)
        self._context = context
        self._id = writer.address.serial
        self._retransmitter = Retransmitter(writer, context.repeat_s)
        self._cancel_sent_for: str | None = None
        self._no_route: tuple[str, str] | None = None  # a command's id, and why it has no order

    @property
    def record(self) -> VehicleRecord | None:
        return self._context.core.state.vehicles.get(self._id)

    @property
    def state(self) -> StateMessage | None:
        """The newest, unless the vehicle has gone since."""
        record = self.record
        return self.presence.state if record and record.status not in ("offline", "silent") else None

    @property
    def _active(self) -> ActiveCommand | None:
        return self.record.live_command if self.record else None

    def hear(self, state: StateMessage, now: float) -> Iterator[Output]:
        if not self.presence.hear(state, now):
            return
        self.writer.version = state.version
        if state.operating_mode == "STARTUP":  # the rest of such a state means nothing
            yield VehicleReported(vehicle=self._id, status="offline")
            return
        yield from self._report(state, now)
        yield from self.reconcile(now)

    def tick(self, now: float) -> Iterator[Output]:
        if self.presence.take_loss(now):
            yield VehicleReported(vehicle=self._id, status="offline")
        if self._no_route and (state := self.state):
            yield from self._report(state, now)
        yield from self.reconcile(now)

    def reconcile(self, now: float) -> Iterator[Message]:
        """Sends what is due. It yields no event, since the core may be in the middle of a step."""
        if self.presence.take_request(now):
            yield self.writer.instant(self._retransmitter.action("stateRequest", self._id, now), now)
        state, record, active = self.state, self.record, self._active
        if state is None or record is None:
            return
        move = next_move(active, state, now, ready=record.status == "ready", laden=self._laden(state))
        if move is None:
            self._retransmitter.clear()
            return
        subject = active.command.id if active else command_of(state)
        if move == "cancelOrder" and state.busy:
            subject = self._cancel_sent_for = command_of(state)
        if not self._retransmitter.holds(move, subject):
            try:
                message = self._compose(move, subject, active.command if active else None, state, now)
            except NoRoute as error:
                self._no_route = subject, str(error)
                return
            self._retransmitter.put(move, subject, message, state)
        yield from self._retransmitter.due(state, now)

    def _compose(
        self, move: Move, subject: str, command: Command | None, state: StateMessage, now: float
    ) -> outgoing.Order | outgoing.Action:
        context = self._context
        if command is None or move == "cancelOrder":
            return self._retransmitter.action(move, subject, now)
        if move == "stopCharging":
            here = context.routes.location(state, None) or ""
            return self._retransmitter.action(
                move, subject, now, fill(context.settings.stop_charging, location=here)
            )
        if command.task is None or move == "begin":
            return context.orders.begin(command, state, now)
        return (context.orders.release if move == "release" else context.orders.resume)(command.task, state)

    def _report(self, state: StateMessage, now: float) -> Iterator[Output]:
        active, stages = self._active, []
        if active:
            stages = state_mapping.stages(active, state, overtaken=self._overtaken(active, state))
            at_work = not stages or stages[-1] in ("accepted", "loaded")
            if at_work and (obstacle := self._obstacle(active.command.id, state)):
                yield Refusal(f"vehicle {self._id}: order {active.command.id}: {obstacle}")
                stages.append("failed")
        self._no_route = None
        if active is None or not stages:
            # Even an ended order is named, so that a core with a new store never reuses its id.
            yield self._event(state, now, command_of(state) or None, state_mapping.stray(state))
            return
        if len(stages) > 1 and stages[0] != active.progress:
            yield self._event(state, now, active.command.id, stages[0])
        yield self._event(state, now, active.command.id, stages[-1])

    def _overtaken(self, active: ActiveCommand, state: StateMessage) -> bool:
        if active.progress == "loaded" and not (state.loads or self._answers_for_a_load()):
            return False  # an operator has dealt with it
        name = active.command.id
        return self._cancel_sent_for == name or state.mentions(state_mapping.cancel_prefix(name))

    def _obstacle(self, command_id: str, state: StateMessage) -> str | None:
        if self._no_route and self._no_route[0] == command_id:
            return self._no_route[1]
        if error := self._retransmitter.rejection(command_id, state):
            description = f": {error.error_description!r}" if error.error_description else ""
            return f"rejected with {error.error_type!r}{description}"
        return None

    def _event(
        self, state: StateMessage, now: float, command_id: str | None, stage: CommandStatus
    ) -> VehicleReported:
        record, routes, position = self.record, self._context.routes, state.position
        blocked = stage != "loaded" and self._laden(state, delivered=stage == "done")
        return VehicleReported(
            vehicle=self._id,
            status=state_mapping.vehicle_status(state, lost=routes.is_lost(state), blocked=blocked),
            # States are in order by now, and the core must take each for newer than the last.
            time=max(now, math.nextafter(record.state_time, math.inf)) if record else now,
            location=routes.location(state, record.location if record else None),
            soc=state.battery.soc,
            command_id=command_id,
            command_status=stage if command_id else None,
            x=position.x if position else None,
            y=position.y if position else None,
            charging=state.battery.charging,
        )

    def _laden(self, state: StateMessage, *, delivered: bool = False) -> bool:
        """A vehicle that cannot sense its load has it until it delivers, or an operator settles the task."""
        if state.loads is not None or delivered:
            return bool(state.loads)
        return self._answers_for_a_load()

    def _answers_for_a_load(self) -> bool:
        active = self.record.latest_command if self.record else None
        task = active.command.task if active else None
        known = self._context.core.open_tasks.get(task.id) if task else None
        return known is not None and known.vehicle == self._id and known.status in ("loaded", "held")
