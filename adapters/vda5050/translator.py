"""Tells the core what one vehicle's states mean."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from adapters.vda5050 import state_mapping
from adapters.vda5050.approach import PickApproach
from adapters.vda5050.capabilities import Capabilities
from adapters.vda5050.context import LinkContext
from adapters.vda5050.decoding import DecodedState
from adapters.vda5050.error_text import describe_failure, error_lines
from adapters.vda5050.hindrance import HindranceTimer
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.node_tracker import NodeTracker
from adapters.vda5050.steps import cancel_prefix, command_id_of
from adapters.vda5050.way_tracker import WayProgress, WayTracker
from dispatcher.service.ports import Output
from dispatcher.state.effects import Refusal
from dispatcher.state.events import CommandStatus, VehicleReported, VehicleStatus
from dispatcher.state.records import ActiveCommand

COMPLAINT_S = 300.0  # between refusals of the same field
MAY_HAVE_PICKED = "its order ended while the pick was released, so it may have taken the container"


class StateTranslator:
    """Turns a vehicle's states into events for the core, and into refusals."""

    def __init__(
        self,
        context: LinkContext,
        vehicle: VehicleIdentity,
        capabilities: Capabilities,
        approach: PickApproach,
        nodes: NodeTracker,
        tracker: WayTracker,
    ) -> None:
        self.cancel_sent_for: str | None = None  # a command's id
        self._context = context
        self._vehicle = vehicle
        self._capabilities = capabilities
        self._approach = approach
        self._nodes = nodes
        self._tracker = tracker
        self._odd_map: str | None = None
        self._timer = HindranceTimer()
        self._hindrance: str | None = None  # as last reported
        self._complained_at: dict[str, float] = {}

    def complain(self, decoded: DecodedState, now: float) -> Iterator[Refusal]:
        """Names a state's bad fields and a map that is unlike the fleet's, unless that was done lately."""
        name, position = self._vehicle.id, decoded.state.position
        if self._take_due_complaint(decoded.bad_fields, now):
            yield Refusal(f"vehicle {name}: {decoded.complaint}; the rest of the state is used")
        if position and position.localized and self._context.settings.maps is None:
            self._context.maps.note(name, position.map_id)
        self._odd_map = self._context.maps.warning(name)
        if self._odd_map and self._take_due_complaint({"mapId"}, now):
            yield Refusal(f"vehicle {name}: {self._odd_map}")

    def is_outdated(self, decoded: DecodedState, now: float) -> bool:
        """Whether the last state means something else by now, as when a hindrance has lasted."""
        has_lasted = self._timer.lasting(now) != self._hindrance
        return has_lasted or (decoded.has_progress and self._tracker.is_outdated(decoded.state))

    def report(self, decoded: DecodedState, now: float, failure: str | None) -> Iterator[Output]:
        """Yields the events for a state. `failure` is why the command's next order cannot be given."""
        state, active = decoded.state, self._vehicle.active
        self._timer.note(decoded, now)
        self._hindrance = self._timer.lasting(now)
        if not decoded.has_progress:
            yield replace(self._event(decoded, now, None, None), command_unknown=True)
            return
        stages, failure = self._stages(active, decoded, now, failure) if active else ([], None)
        if active is None or not stages:
            # Even an order that has ended is reported, so that a core with a new store never reuses its id.
            event = self._event(
                decoded, now, command_id_of(state), state_mapping.unexpected_order_status(state)
            )
            # A command is not being ignored while the order before it runs on to a node.
            waits = active is not None and active.progress == "sent" and self._nodes.holds_up_orders(now)
            yield replace(event, command_unknown=waits)
            return
        if failure:
            yield Refusal(f"vehicle {self._vehicle.id}: order {active.command.id}: {failure}")
        elif stages[-1] == "failed" and command_id_of(state) == active.command.id:
            action = state_mapping.failed_action(state)
            failure = describe_failure(action) if action else None
        if len(stages) > 1 and stages[0] != active.progress:
            yield self._event(decoded, now, active.command.id, stages[0], failure)
        yield self._event(decoded, now, active.command.id, stages[-1], failure)

    def has_load(self, state: StateMessage, *, delivered: bool = False) -> bool:
        """Whether the vehicle carries a load.

        One that cannot sense its load is taken to have it until it delivers, or an operator resolves the
        task.
        """
        if state.loads is not None or delivered:
            return bool(state.loads)
        return self._core_records_load()

    def _stages(
        self, active: ActiveCommand, decoded: DecodedState, now: float, failure: str | None
    ) -> tuple[list[CommandStatus], str | None]:
        """The statuses to report for the live command, and why it fails if the adapter ends it."""
        command, state = active.command, decoded.state
        if self._may_have_picked(active, decoded, now):
            return ["failed"], MAY_HAVE_PICKED
        stages = state_mapping.stages(
            active,
            state,
            cancel_raced_pick=self._cancel_raced_pick(active, state),
            recharges_on_arrival=self._capabilities.recharges_on_arrival(command),
            can_stop_charging=self._capabilities.instantly("stopCharging"),
            is_moved_aside=command.type == "charge" and self._tracker.status(state).has_more,
        )
        # A dispatch is not ended for a hindrance, since its pick may yet happen. The core recalls it.
        if stages and command.type != "dispatch":
            failure = failure or self._hindrance
        at_work = not stages or stages[-1] in ("accepted", "loaded")
        return ([*stages, "failed"], failure) if at_work and failure else (stages, None)

    def _may_have_picked(self, active: ActiveCommand, decoded: DecodedState, now: float) -> bool:
        task, record = active.command.task, self._vehicle.record
        if task is None or record is None or not state_mapping.pick_outcome_unknown(active, decoded.state):
            return False
        known = self._context.core.open_tasks.get(task.id)
        settled = known is None or known.vehicle != record.id  # by an operator, who knows better
        return not settled and self._approach.may_have_picked(task, record, decoded, now)

    def _cancel_raced_pick(self, active: ActiveCommand, state: StateMessage) -> bool:
        """Whether we sent a `cancelOrder` for this command, which may have arrived after the pick-up."""
        if active.progress == "loaded" and not (state.loads or self._core_records_load()):
            return False  # an operator has dealt with it
        name = active.command.id
        return self.cancel_sent_for == name or state.mentions(cancel_prefix(name))

    def _event(
        self,
        decoded: DecodedState,
        now: float,
        command_id: str | None,
        stage: CommandStatus | None,
        failure: str | None = None,
    ) -> VehicleReported:
        """Translates a state into the core's `VehicleReported`, with the given stage of a command."""
        state, record = decoded.state, self._vehicle.record
        position = state.position if decoded.has_position else None
        fault = self._why_at_fault(state, stage)
        unread = decoded.bad_fields and f"its state has a bad {', '.join(sorted(decoded.bad_fields))}"
        status = _status(state, at_fault=fault is not None)
        way = (
            self._tracker.progress(state, ready=status == "ready") if decoded.has_progress else WayProgress()
        )
        factsheet = self._capabilities.factsheet
        has_limits = self._context.settings.factsheet_limits
        return VehicleReported(
            vehicle=self._vehicle.id,
            manufacturer=self._vehicle.manufacturer,
            status=status,
            # Stale states have been dropped by now, so the core must see each as newer than the last.
            time=max(now, math.nextafter(record.state_time, math.inf)) if record else now,
            location=self._context.locator.location(state, record.location if record else None),
            soc=state.battery.soc if decoded.has_charge else None,
            command_id=command_id or None,
            command_status=stage if command_id else None,
            x=position.x if position else None,
            y=position.y if position else None,
            charging=state.battery.charging,
            may_be_loaded=failure == MAY_HAVE_PICKED,
            handing_over=any(state_mapping.is_under_way(state, step) for step in ("pick", "drop")),
            errors=error_lines(
                [note for note in (failure, fault, unread, self._odd_map) if note], state.errors
            ),
            unsupported=self._capabilities.unsupported,
            node=way.node,
            step=way.step,
            released=way.released,
            type=self._context.type_of(self._vehicle.id, factsheet.type_specification.series_name),
            max_load_kg=factsheet.type_specification.max_load_kg if has_limits else math.inf,
            max_speed_mps=factsheet.physical_parameters.max_speed_mps if has_limits else math.inf,
        )

    def _why_at_fault(self, state: StateMessage, stage: CommandStatus | None) -> str | None:
        """Why the vehicle cannot work, if it cannot. With no `stage`, its progress is not known."""
        if state.safety_state.needs_acknowledging:
            return f"its emergency stop is {state.safety_state.emergency_stop}"
        # A load may be sensed before the pick has finished, and in manual mode it is the driver's business.
        load_expected = stage in (None, "loaded") or state_mapping.is_under_way(state, "pick")
        if state.automatic and not load_expected and self.has_load(state, delivered=stage == "done"):
            return "it has a load that no order will put down"
        if not state.localized and stage in (None, "accepted", "loaded"):
            return self._hindrance  # it has work to lose, and may find its position again in a moment
        unfit = None if state.busy else self._capabilities.why_unfit
        return self._context.locator.why_lost(state) or self._nodes.why_stranded or unfit or self._hindrance

    def _take_due_complaint(self, fields: Collection[str], now: float) -> bool:
        due = any(abs(now - self._complained_at.get(key, math.inf)) >= COMPLAINT_S for key in fields)
        if due:
            self._complained_at |= dict.fromkeys(fields, now)
        return due

    def _core_records_load(self) -> bool:
        """Whether the core has the task of the vehicle's latest command as loaded or held on it."""
        record = self._vehicle.record
        active = record.latest_command if record else None
        if active is None or active.command.task is None or active.progress in ("sent", "accepted"):
            return False  # a task may be held just because its vehicle was out of reach
        known = self._context.core.open_tasks.get(active.command.task.id)
        return known is not None and known.vehicle == self._vehicle.id and known.status in ("loaded", "held")


def _status(state: StateMessage, *, at_fault: bool) -> VehicleStatus:
    if not state.automatic or (state.paused and not state.busy):
        return "manual"
    return "fault" if at_fault or state.has_error("FATAL") else "ready"
