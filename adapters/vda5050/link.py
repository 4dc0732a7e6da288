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
from adapters.vda5050.retransmission import Retransmitter
from adapters.vda5050.route_builder import NoOrder
from adapters.vda5050.steps import command_id_of
from adapters.vda5050.translator import StateTranslator
from dispatcher.service.ports import Message, Output
from dispatcher.state.events import PickReleased, VehicleReported
from dispatcher.state.records import ActiveCommand


class VehicleLink:
    """Passes one vehicle's states to the core, and turns the core's command for it into orders."""

    def __init__(self, context: LinkContext, writer: MessageWriter) -> None:
        self.writer = writer
        self.vehicle = VehicleIdentity(context.core, writer.address)
        self.presence = VehiclePresence(context.repeat_s)
        self.decoded: DecodedState | None = None  # of the newest state
        self._context = context
        self._capabilities = Capabilities(context.settings.swap_action)
        self._approach = PickApproach(context)
        self._nodes = NodeTracker(context)
        self._orders = OrderBuilder(context, self._capabilities)
        self._translator = StateTranslator(
            context, self.vehicle, self._capabilities, self._approach, self._nodes
        )
        self._retransmitter = Retransmitter(writer, self._capabilities, context.repeat_s)
        self._no_order: tuple[str, str] | None = None  # a command's id, and why it has no order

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
        if (self._no_order or self._translator.is_outdated(now)) and self.state:
            yield from self._report(now)
        yield from self._follow_up(now)

    def reconcile(self, now: float) -> Iterator[Message]:
        """Yields the messages that bring the vehicle in line with the core's command for it.

        It yields no event, since the core may be in the middle of a step. So it releases a pick only once
        the core has recorded that.
        """
        if self.presence.take_due_request(now):
            yield from self._retransmitter.send_once("stateRequest", self.vehicle.id, now)
        state, active = self.state, self.vehicle.active
        if state is None:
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
        subject = active.command.id if active else command_id_of(state)
        if instruction == "cancelOrder" and state.busy:
            subject = self._translator.cancel_sent_for = command_id_of(state)
        purpose = instruction, subject, state.order_update_id if instruction == "extend" else 0
        if self._retransmitter.needs_message(purpose, now):
            try:
                self._retransmitter.put(
                    purpose, self._compose(instruction, subject, active, state, now), state
                )
            except NoOrder as error:
                self._no_order = subject, str(error)
                return
        yield from self._retransmitter.send_if_due(state, now)

    def cancel_once(self, now: float) -> Iterator[Message]:
        """Stops a vehicle that has been retired. Its states are ignored, so there is no repeat."""
        return self._retransmitter.send_once("cancelOrder", self.vehicle.id, now)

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
            has_room=bool(state.horizon) and self._orders.has_room_for_update(state),
            recharges_on_arrival=active is not None and capabilities.recharges_on_arrival(active.command),
            can_stop_charging=state.battery.charging and capabilities.instantly("stopCharging"),
        )
        return next_instruction(active, state, situation)

    def _compose(
        self,
        instruction: Instruction,
        subject: str,
        active: ActiveCommand | None,
        state: StateMessage,
        now: float,
    ) -> Order | Action:
        """Builds the order or the instant action for an instruction. Raises NoOrder."""
        orders = self._orders
        if instruction == "stopCharging":
            name = self._retransmitter.instant_id(instruction, subject, now)
            return orders.actions.stop_charging(name, "INSTANT", self._context.locator.location(state, None))
        if active is None or instruction == "cancelOrder":
            return Action(self._retransmitter.instant_id(instruction, subject, now), instruction)
        if instruction == "recharge":
            return orders.actions.recharge(active.command, "INSTANT")
        if instruction == "extend":
            return orders.extend(active, state, now)
        task = active.command.task
        if task is None or instruction == "begin":
            return orders.begin(active.command, state, now)
        return orders.release(task, state) if instruction == "release" else orders.resume(task, state)

    def _report(self, now: float) -> Iterator[Output]:
        if self.decoded:
            self._capabilities.forget_old_rejections(now)
            yield from self._translator.report(self.decoded, now, self._take_failure(self.decoded, now))

    def _take_failure(self, decoded: DecodedState, now: float) -> str | None:
        """Why the command cannot go ahead, if no order could be built or the vehicle rejected it."""
        active, no_order, self._no_order = self.vehicle.active, self._no_order, None
        if active is None or not decoded.has_progress:
            return None
        if no_order and no_order[0] == active.command.id:
            return no_order[1]
        rejection = self._retransmitter.rejection(active.command.id, decoded.state)
        if rejection is None:
            return None
        order, error = rejection
        self._nodes.note_rejection(order, error, decoded.state)
        if not self._nodes.why_stranded and self._capabilities.learn_from_rejection(order, error, now):
            self._retransmitter.allow_amended_order()
            return None
        return f"rejected with {describe_error(error)}"
