"""The exchange of states, orders and instant actions with one VDA 5050 vehicle."""

from collections.abc import Iterator

from adapters.vda5050.approach import PickApproach
from adapters.vda5050.capabilities import Capabilities
from adapters.vda5050.context import LinkContext
from adapters.vda5050.decoding import DecodedState
from adapters.vda5050.error_text import describe_error
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.node_tracker import NodeTracker
from adapters.vda5050.orders import OrderBuilder
from adapters.vda5050.outgoing import Action, MessageWriter, Order
from adapters.vda5050.presence import VehiclePresence
from adapters.vda5050.reconcile import Instruction, Situation, next_instruction
from adapters.vda5050.retransmission import Purpose, Retransmitter
from adapters.vda5050.route_builder import NoOrder
from adapters.vda5050.steps import command_id_of
from adapters.vda5050.translator import StateTranslator
from adapters.vda5050.way_tracker import WayTracker
from dispatcher.service.ports import Message, Output
from dispatcher.state.effects import Refusal
from dispatcher.state.events import PickReleased, VehicleReported
from dispatcher.state.records import ActiveCommand, VehicleRecord


class VehicleLink:
    """Passes one vehicle's states to the core, and turns its command and its way into orders."""

    def __init__(self, context: LinkContext, writer: MessageWriter) -> None:
        self.writer = writer
        self.vehicle = VehicleIdentity(context.core, writer.address)
        self.presence = VehiclePresence(context.repeat_s)
        self.decoded: DecodedState | None = None  # of the newest state
        self._context = context
        self._capabilities = Capabilities(context.settings.swap_action)
        self._approach = PickApproach(context, self.vehicle)
        self._nodes = NodeTracker(context, self.vehicle)
        self._tracker = WayTracker(context, self.vehicle)
        self._orders = OrderBuilder(context, self.vehicle, self._capabilities, self._tracker)
        self._translator = StateTranslator(
            context, self.vehicle, self._capabilities, self._approach, self._nodes, self._tracker
        )
        self._retransmitter = Retransmitter(writer, self._capabilities, context.repeat_s)
        self._no_order: tuple[str, str] | None = None  # a subject, and why it has no order

    @property
    def state(self) -> StateMessage | None:
        """The vehicle's newest state, or None if it has gone offline or silent since."""
        record = self.vehicle.record
        return self.presence.state if record and record.status not in ("offline", "silent") else None

    @property
    def _has_progress(self) -> bool:
        return self.decoded is not None and self.decoded.has_progress

    def receive_state(self, decoded: DecodedState, now: float) -> Iterator[Output]:
        """Reports a new state to the core, and sends the vehicle whatever is then due."""
        state = decoded.state
        if not self.presence.accept_state(state, now):
            return
        if state.new_base_request and not (self.decoded and self.decoded.state.new_base_request):
            self._retransmitter.hurry()  # an update that it lacks may have been lost
        self.decoded, self.writer.version = decoded, state.version
        if state.operating_mode == "STARTUP":  # the rest of such a state means nothing
            yield VehicleReported(vehicle=self.vehicle.id, status="offline")
            return
        yield from self._translator.complain(decoded, now)
        self._nodes.note(state, now)
        yield from self._report(now)
        if decoded.has_progress and state.localized:  # only now, since the report looks back at the last one
            self._approach.note(state, now)
        yield from self._follow_up(now)

    def receive_factsheet(self, factsheet: Factsheet, now: float) -> Iterator[Output]:
        self._capabilities.set_factsheet(factsheet)
        if self.state:
            yield from self._report(now)
            yield from self._follow_up(now)

    def tick(self, now: float) -> Iterator[Output]:
        """Reports what the passing of time has shown, and sends whatever is due."""
        if self.presence.take_offline_timeout(now):
            yield VehicleReported(vehicle=self.vehicle.id, status="offline")
        if (
            self.state
            and self.decoded
            and (self._no_order or self._translator.is_outdated(self.decoded, now))
        ):
            yield from self._report(now)
        yield from self._follow_up(now)

    def reconcile(self, now: float) -> Iterator[Message]:
        """Yields the messages that bring the vehicle in line with the core's command for it.

        It yields no event, since the core may be in the middle of a step. So it releases a pick only once
        the core has recorded that.
        """
        if self.presence.take_due_request(now):
            yield from self._retransmitter.send_once("stateRequest", self.vehicle.id, now)
        state, record, active = self.state, self.vehicle.record, self.vehicle.active
        if state is None or record is None:
            return
        if self._capabilities.take_due_request(state, now):
            yield from self._retransmitter.send_once("factsheetRequest", self.vehicle.id, now)
        if not self._has_progress:
            return
        instruction = self._instruction(state, now)
        if instruction is None or (instruction == "release" and active and not active.pick_released):
            if not state.cancelling:
                self._retransmitter.clear()
            return
        _, subject, _ = purpose = self._purpose(instruction, active, state)
        if instruction == "cancelOrder" and state.busy:
            self._translator.cancel_sent_for = subject
        if self._retransmitter.needs_message(purpose, state, now):
            try:
                self._retransmitter.put(
                    purpose, self._compose(instruction, subject, record, state, now), state
                )
            except NoOrder as error:
                self._retransmitter.put(purpose, None, state)
                self._retransmitter.postpone(now)
                self._no_order = subject, str(error)
                return
        yield from self._retransmitter.send_if_due(state, now)

    def cancel_once(self, now: float) -> Iterator[Message]:
        """Stops a vehicle that has been retired. Its states are ignored, so there is no repeat."""
        self.presence.invalidate_state()
        return self._retransmitter.send_once("cancelOrder", self.vehicle.id, now)

    def retire(self, now: float) -> Iterator[Message]:
        """Forgets a retired vehicle's state, and stops it if it has a base that is no longer kept free."""
        state = self.presence.state
        if state and state.base and self._context.site.traffic.enabled:
            yield from self.cancel_once(now)
        self.presence.invalidate_state()

    def _follow_up(self, now: float) -> Iterator[Output]:
        """Tells the core if a pick is to be released, and reconciles. Not for use within a core's step."""
        state, active = self.state, self.vehicle.active
        task = active.command.task if active and not active.pick_released else None
        if state and active and task and self._has_progress:
            if self._instruction(state, now) == "release":
                yield PickReleased(self.vehicle.id, active.command.id)
            elif state.horizon and now >= task.earliest and self._approach.take_due_request(task, now):
                self.presence.request_state()
        yield from self.reconcile(now)

    def _purpose(
        self, instruction: Instruction, active: ActiveCommand | None, state: StateMessage
    ) -> Purpose:
        """What a message is for. While that stays the same, the message is repeated unchanged."""
        if instruction == "cancelOrder" and state.busy:
            return instruction, command_id_of(state) or state.order_id, 0
        if instruction in ("cancelOrder", "stopCharging", "recharge"):
            return instruction, active.command.id if active else command_id_of(state) or state.order_id, 0
        subject, way = active.command.id if active else self.vehicle.id, self._tracker.way
        if instruction in ("extend", "release"):
            return instruction, subject, state.order_update_id
        return instruction, subject, way.step if way else 0  # a new order holds only for where it begins

    def _instruction(self, state: StateMessage, now: float) -> Instruction | None:
        record, active, capabilities = self.vehicle.record, self.vehicle.active, self._capabilities
        task = active.command.task if active and state.horizon else None
        estimate_at = None if capabilities.instantly("stateRequest") else now
        ready = record is not None and record.status == "ready"
        situation = Situation(
            ready=ready and not capabilities.awaits_factsheet(now),
            has_load=self._translator.has_load(state),
            between_nodes=ready and self._nodes.is_between_nodes(state, now),
            window_open=task is None or now >= task.earliest,
            near_pick=task is not None and self._approach.is_near(task, estimate_at),
            has_room=self._orders.has_room_for_update(state),
            recharges_on_arrival=active is not None and capabilities.recharges_on_arrival(active.command),
            can_stop_charging=state.battery.charging and capabilities.instantly("stopCharging"),
            way=self._tracker.status(state),
        )
        return next_instruction(active, state, situation)

    def _compose(
        self,
        instruction: Instruction,
        subject: str,
        record: VehicleRecord,
        state: StateMessage,
        now: float,
    ) -> Order | Action:
        """Builds the order or the instant action for an instruction. Raises NoOrder."""
        orders, active = self._orders, record.live_command
        if instruction == "stopCharging":
            name = self._retransmitter.instant_id(instruction, subject, now)
            return orders.actions.stop_charging(name, "INSTANT", self._context.locator.location(state, None))
        if instruction == "cancelOrder":
            return Action(self._retransmitter.instant_id(instruction, subject, now), instruction)
        if instruction == "extend":
            return orders.extend(active, state, now)
        if active is None:
            return orders.move(record, state)
        command = active.command
        if instruction == "recharge":
            return orders.actions.recharge(state.order_id, command, "INSTANT")
        if instruction == "release" and command.task:
            return orders.release(command.task, state)
        return (orders.resume if instruction == "resume" else orders.begin)(command, state, now)

    def _report(self, now: float) -> Iterator[Output]:
        if self.decoded:
            self._capabilities.forget_old_rejections(now)
            failure = self._take_failure(self.decoded, now)
            if failure and self.vehicle.active is None:  # no command can fail, so the order is tried again
                self._retransmitter.postpone(now)
                yield Refusal(f"vehicle {self.vehicle.id}: the order to make room: {failure}")
            yield from self._translator.report(self.decoded, now, failure)

    def _take_failure(self, decoded: DecodedState, now: float) -> str | None:
        """Why a command or a move cannot go ahead: no order could be built, or the vehicle rejected it."""
        active, no_order, self._no_order = self.vehicle.active, self._no_order, None
        subject = active.command.id if active else self.vehicle.id
        if not decoded.has_progress:
            return None
        if no_order and no_order[0] == subject:
            return no_order[1]
        rejection = self._retransmitter.rejection(subject, decoded.state)
        if rejection is None:
            return None
        order, error = rejection
        if order.update and order.id == self._translator.cancel_sent_for:
            return None  # our own cancel has overtaken it
        self._nodes.note_rejection(order, error, decoded.state)
        if not self._nodes.why_stranded and self._capabilities.learn_from_rejection(order, error, now):
            self._retransmitter.allow_amended_order()
            return None
        return f"rejected with {describe_error(error)}"
