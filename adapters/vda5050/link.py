"""The exchange of states, orders and instant actions with one VDA 5050 vehicle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050 import outgoing, state_mapping
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.orders import OrderBuilder, command_id_of, fill_placeholders
from adapters.vda5050.presence import VehiclePresence
from adapters.vda5050.reconcile import Instruction, next_instruction
from adapters.vda5050.retransmission import Retransmitter
from adapters.vda5050.route_builder import NoRoute, RouteBuilder
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message, Output
from dispatcher.state.effects import Command, Refusal
from dispatcher.state.events import CommandStatus, VehicleReported
from dispatcher.state.records import ActiveCommand, VehicleRecord


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkContext:
    """The objects and settings that all vehicle links share."""

    core: Dispatcher
    settings: Vda5050Settings
    routes: RouteBuilder
    orders: OrderBuilder
    repeat_s: float


class VehicleLink:
    """Turns one vehicle's states into events for the core, and the core's command for it into orders."""

    def __init__(self, context: LinkContext, writer: outgoing.MessageWriter) -> None:
        self.writer = writer
        self.presence = VehiclePresence(context.repeat_s)
        self._context = context
        self._id = writer.address.serial
        self._retransmitter = Retransmitter(writer, context.repeat_s)
        self._cancel_sent_for: str | None = None
        self._no_route: tuple[str, str] | None = None  # a command's id, and why it has no order

    @property
    def record(self) -> VehicleRecord | None:
        """The core's record of the vehicle, or None if it has not enrolled."""
        return self._context.core.state.vehicles.get(self._id)

    @property
    def state(self) -> StateMessage | None:
        """The vehicle's newest state, or None if it has gone offline or silent since."""
        record = self.record
        return self.presence.state if record and record.status not in ("offline", "silent") else None

    @property
    def _active(self) -> ActiveCommand | None:
        return self.record.live_command if self.record else None

    def receive_state(self, state: StateMessage, now: float) -> Iterator[Output]:
        """Reports a new state to the core, and sends the vehicle whatever is then due."""
        if not self.presence.accept_state(state, now):
            return
        self.writer.version = state.version
        if state.operating_mode == "STARTUP":  # the rest of such a state means nothing
            yield VehicleReported(vehicle=self._id, status="offline")
            return
        yield from self._report(state, now)
        yield from self.reconcile(now)

    def tick(self, now: float) -> Iterator[Output]:
        """Reports an offline timeout or a command that has no route, and sends whatever is due."""
        if self.presence.take_offline_timeout(now):
            yield VehicleReported(vehicle=self._id, status="offline")
        if self._no_route and (state := self.state):
            yield from self._report(state, now)
        yield from self.reconcile(now)

    def reconcile(self, now: float) -> Iterator[Message]:
        """Yields the messages that bring the vehicle in line with the core's command for it.

        It yields no event, since the core may be in the middle of a step.
        """
        if self.presence.take_due_request(now):
            yield self.writer.instant(self._retransmitter.action("stateRequest", self._id, now), now)
        state, record, active = self.state, self.record, self._active
        if state is None or record is None:
            return
        instruction = next_instruction(
            active, state, now, ready=record.status == "ready", has_load=self._has_load(state)
        )
        if instruction is None:
            self._retransmitter.clear()
            return
        subject = active.command.id if active else command_id_of(state)
        if instruction == "cancelOrder" and state.busy:
            subject = self._cancel_sent_for = command_id_of(state)
        if not self._retransmitter.holds(instruction, subject):
            try:
                message = self._compose(instruction, subject, active.command if active else None, state, now)
            except NoRoute as error:
                self._no_route = subject, str(error)
                return
            self._retransmitter.put(instruction, subject, message, state)
        yield from self._retransmitter.send_if_due(state, now)

    def _compose(
        self, instruction: Instruction, subject: str, command: Command | None, state: StateMessage, now: float
    ) -> outgoing.Order | outgoing.Action:
        """Builds the order or the instant action for an instruction. Raises NoRoute."""
        context = self._context
        if command is None or instruction == "cancelOrder":
            return self._retransmitter.action(instruction, subject, now)
        if instruction == "stopCharging":
            here = context.routes.location(state, None) or ""
            return self._retransmitter.action(
                instruction, subject, now, fill_placeholders(context.settings.stop_charging, location=here)
            )
        if command.task is None or instruction == "begin":
            return context.orders.begin(command, state, now)
        return (context.orders.release if instruction == "release" else context.orders.resume)(
            command.task, state
        )

    def _report(self, state: StateMessage, now: float) -> Iterator[Output]:
        """Yields the events that tell the core of a state, and of the progress of its command."""
        active, stages = self._active, []
        if active:
            stages = state_mapping.stages(
                active, state, cancel_raced_pick=self._cancel_raced_pick(active, state)
            )
            at_work = not stages or stages[-1] in ("accepted", "loaded")
            if at_work and (reason := self._failure_reason(active.command.id, state)):
                yield Refusal(f"vehicle {self._id}: order {active.command.id}: {reason}")
                stages.append("failed")
        self._no_route = None
        if active is None or not stages:
            # Even an order that has ended is reported, so that a core with a new store never reuses its id.
            yield self._event(
                state, now, command_id_of(state) or None, state_mapping.unexpected_order_status(state)
            )
            return
        if len(stages) > 1 and stages[0] != active.progress:
            yield self._event(state, now, active.command.id, stages[0])
        yield self._event(state, now, active.command.id, stages[-1])

    def _cancel_raced_pick(self, active: ActiveCommand, state: StateMessage) -> bool:
        """Whether we sent a `cancelOrder` for this command, which may have arrived after the pick-up."""
        if active.progress == "loaded" and not (state.loads or self._core_records_load()):
            return False  # an operator has dealt with it
        name = active.command.id
        return self._cancel_sent_for == name or state.mentions(state_mapping.cancel_prefix(name))

    def _failure_reason(self, command_id: str, state: StateMessage) -> str | None:
        """Why a command cannot go ahead, if it has no route or the vehicle rejected its order."""
        if self._no_route and self._no_route[0] == command_id:
            return self._no_route[1]
        if error := self._retransmitter.rejection(command_id, state):
            description = f": {error.error_description!r}" if error.error_description else ""
            return f"rejected with {error.error_type!r}{description}"
        return None

    def _event(
        self, state: StateMessage, now: float, command_id: str | None, stage: CommandStatus
    ) -> VehicleReported:
        """Translates a state into the core's `VehicleReported`, with the given stage of a command."""
        record, routes, position = self.record, self._context.routes, state.position
        blocked = stage != "loaded" and self._has_load(state, delivered=stage == "done")
        return VehicleReported(
            vehicle=self._id,
            status=state_mapping.vehicle_status(state, lost=routes.is_lost(state), blocked=blocked),
            # Stale states have been dropped by now, so the core must see each as newer than the last.
            time=max(now, math.nextafter(record.state_time, math.inf)) if record else now,
            location=routes.location(state, record.location if record else None),
            soc=state.battery.soc,
            command_id=command_id,
            command_status=stage if command_id else None,
            x=position.x if position else None,
            y=position.y if position else None,
            charging=state.battery.charging,
        )

    def _has_load(self, state: StateMessage, *, delivered: bool = False) -> bool:
        """Whether the vehicle carries a load.

        One that cannot sense its load is taken to have it until it delivers, or an operator resolves the
        task.
        """
        if state.loads is not None or delivered:
            return bool(state.loads)
        return self._core_records_load()

    def _core_records_load(self) -> bool:
        """Whether the core has the task of the vehicle's latest command as loaded or held on it."""
        active = self.record.latest_command if self.record else None
        task = active.command.task if active else None
        known = self._context.core.open_tasks.get(task.id) if task else None
        return known is not None and known.vehicle == self._id and known.status in ("loaded", "held")
