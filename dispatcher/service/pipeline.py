"""An event's way: through the core, onto the disk, out to the broker."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import structlog

from dispatcher.core import Dispatcher
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.service.committer import Committer
from dispatcher.service.journal import JournalEntry
from dispatcher.service.metrics import Metrics
from dispatcher.service.ports import (
    Delivery,
    Message,
    Output,
    TerminalProtocol,
    VehicleProtocol,
)
from dispatcher.service.publisher import PendingMessage, Publisher
from dispatcher.service.repeats import RepeatFilter
from dispatcher.service.token_bucket import TokenBucket
from dispatcher.state.context import Step
from dispatcher.state.effects import Alert, Command, Measured, QueueForecast, Refusal, Release, TaskStatus
from dispatcher.state.events import (
    BatteryReported,
    Event,
    Override,
    PickReleased,
    ReleasesDue,
    VehicleReported,
)
from dispatcher.state.records import VehicleRecord

log = structlog.get_logger()

LONGEST_REASON = 500  # a reason may quote the input


@dataclass(slots=True, kw_only=True)
class Pipeline:
    """Hands events to the core, records the result, and publishes the effects once it is on disk.

    `cause` is the message being handled, where there is one.
    """

    core: Dispatcher
    lockstep: bool
    terminal: TerminalProtocol
    vehicles: VehicleProtocol
    committer: Committer
    metrics: Metrics
    publisher: Publisher
    bad_input: type[Exception]
    _moved_by: Delivery | None = None  # the oldest message that traffic control has yet to act on
    _last_entry: JournalEntry | None = None
    _repeats: RepeatFilter = field(default_factory=RepeatFilter)
    _rejections_to_log: TokenBucket = field(default_factory=lambda: TokenBucket(burst=200, per_second=2))

    @property
    def now(self) -> float:
        return self.core.state.now if self.lockstep else time.time()

    def take(self, outputs: Iterable[Output], cause: Delivery | None = None) -> None:
        """Passes on what a protocol has produced: events to the core, messages and refusals to the broker."""
        for reason in self._pass_on(outputs, cause):
            self.reject(reason, cause)

    def take_report(self, delivery: Delivery) -> None:
        """Passes on a vehicle's message. All that the protocol and the core refuse makes one rejection."""
        if reasons := list(self._pass_on(self.vehicles.decode(delivery.message, self.now), delivery)):
            self.reject("; ".join(reasons), delivery)

    def handle(self, event: Event, now: float, cause: Delivery | None = None) -> Refusal | None:
        before = self.core.state.vehicles.get(event.vehicle) if isinstance(event, VehicleReported) else None
        step = self.core.handle(event, now)
        commands = tuple(effect for effect in step.effects if isinstance(effect, Command))
        self._last_entry = JournalEntry(now, event, commands)
        is_telemetry = _is_telemetry(event, step, before)
        is_reading = is_telemetry and isinstance(event, VehicleReported | BatteryReported)
        # In lock step, a moment's wait can be minutes of the shift.
        self.committer.record(self._last_entry, step.changes, may_wait=is_reading and not self.lockstep)
        if not is_telemetry:
            self.committer.demand(sync=True)
            if self.core.site.traffic.enabled and not (self.lockstep or isinstance(event, ReleasesDue)):
                self._moved_by = self._moved_by or cause
        if isinstance(event, VehicleReported):
            _log_errors(before, self.core.state.vehicles.get(event.vehicle))
        refusal = None
        for effect in step.effects:
            match effect:
                case Command():
                    self._command(effect, now, cause)
                case Release():
                    with self.catching_errors():  # the other effects must still follow
                        self.take(self.vehicles.release(effect, now), cause)
                case TaskStatus():
                    self.announce(effect)
                case QueueForecast():  # it is not stored, since the core soon makes another
                    message = self.terminal.forecast(effect)
                    self._keep(PendingMessage(message.topic, message))
                case Alert():
                    self._alert(effect)
                case Measured():
                    self.metrics.add(effect)
                case Refusal():
                    refusal = effect
        return refusal

    def release_if_due(self) -> None:
        """Runs traffic control once for all the messages since the last time, however many they were."""
        if cause := self._moved_by:
            self._moved_by = None
            with self.catching_errors():
                self.handle(ReleasesDue(), self.now, cause)

    def plan_request(self) -> partial[PlanRequest] | None:
        """The call that makes the core's request, if a plan is due. Call it straight after an event.

        Asking changes the core, so the journal notes it with that event for replay.
        """
        request = self.core.deferred_plan_request()
        if request and self._last_entry:
            self._last_entry.began_plan = True
        return request

    def announce(self, status: TaskStatus) -> None:
        """Publishes a status once it is on disk."""
        self.metrics.statuses[status.status] += 1
        if status.status == "rejected":  # no task's state, and the sender repeats until it has the answer
            self.send(self.terminal.task_status(status))
            return
        if status.status == "held":
            log.warning("task_held", task=status.id, vehicle=status.vehicle, reason=status.reason)
        self.committer.outbox.add(status)
        self.committer.then(partial(self._keep_status, status))

    def repeat_outbox(self) -> None:
        """Publishes the statuses that an earlier run left unconfirmed."""
        for status in list(self.committer.outbox.pending.values()):
            self._keep_status(status)

    def repeat_alerts(self) -> None:
        """Publishes the alerts that stand."""
        for alert in self.core.alerts():
            self._keep_alert(alert)

    def reject(self, reason: str, cause: Delivery | None) -> None:
        topic, reason = cause.message.topic if cause else "", reason[:LONGEST_REASON]
        kind = self.terminal.kind_of(topic) or "vehicles"
        self.metrics.rejections[kind] += 1
        # A vehicle may report many times a second, with the same mistake each time.
        if cause and kind == "vehicles" and not self._repeats.admits(topic, reason, self.now):
            return
        if self._rejections_to_log.admits():
            so_far = self.metrics.rejections.total()
            log.warning("rejected", topic=topic[:LONGEST_REASON], reason=reason, so_far=so_far)
        self.send(self.terminal.rejection(topic, reason))

    def send(self, message: Message, *, urgent: bool = False) -> None:
        self.committer.then(partial(self.publisher.send, message, urgent=urgent))

    @contextmanager
    def catching_errors(self, cause: Delivery | None = None) -> Iterator[None]:
        """Turns bad input into a rejection, and a bug into a log entry, so that neither ends the session."""
        try:
            yield
        except self.bad_input as error:
            self.reject(str(error), cause)
        except Exception:
            self._survive_fault(cause)

    def _survive_fault(self, cause: Delivery | None = None) -> None:
        """Logs and counts a bug in our own code, which must not stop the terminal."""
        log.exception("internal_error")
        self.metrics.internal_errors += 1
        if cause:
            self.reject("the dispatcher failed on this message; its log has the cause", cause)

    def _pass_on(self, outputs: Iterable[Output], cause: Delivery | None) -> Iterator[str]:
        """Hands events to the core and messages to the broker, and yields the reason of each refusal."""
        for output in outputs:
            if isinstance(output, Message):
                self.send(output, urgent=True)
            elif isinstance(output, Refusal):
                yield output.reason
            elif refusal := self.handle(output, self.now, cause):
                yield refusal.reason

    def _command(self, command: Command, now: float, cause: Delivery | None) -> None:
        try:
            self.take(self.vehicles.encode(command, now), cause)
        except Exception:
            # The event is recorded, so its statuses must still follow. The core repeats the command.
            self._survive_fault()
        if command.time < now:
            self.metrics.command_repeats += 1
            return
        self.metrics.commands[command.type] += 1
        target = command.task.id if command.task else command.location or command.cancels
        log.debug("command", id=command.id, type=command.type, target=target)
        if cause:
            arrived = cause.arrived
            self.committer.then(lambda: self.metrics.command_latency.observe(time.monotonic() - arrived))

    def _alert(self, alert: Alert) -> None:
        if alert.active:
            log.warning("alert", kind=alert.kind, subject=alert.subject, reason=alert.reason)
        else:
            log.info("alert_over", kind=alert.kind, subject=alert.subject)
        self._keep_alert(alert)

    def _keep_alert(self, alert: Alert) -> None:
        self._keep(PendingMessage((alert.kind, alert.subject), self.terminal.alert(alert)))

    def _keep(self, kept: PendingMessage) -> None:
        self.committer.then(partial(self.publisher.keep, kept))

    def _keep_status(self, status: TaskStatus) -> None:
        message = self.terminal.task_status(status)
        gist = status.rev, status.status, status.vehicle, status.reason
        finished = partial(self.committer.outbox.confirm, status)
        self.publisher.keep(
            PendingMessage(message.topic, message, essential=True, gist=gist, finished=finished)
        )


def _log_errors(before: VehicleRecord | None, after: VehicleRecord | None) -> None:
    if after is None or after.errors == (before.errors if before else ()):
        return
    if after.errors:
        log.warning("vehicle_errors", vehicle=after.id, errors=list(after.errors))
    else:
        log.info("vehicle_errors_over", vehicle=after.id)


def _is_telemetry(event: Event, step: Step, before: VehicleRecord | None) -> bool:
    """Whether a step changed nothing but what the vehicles' next reports would bring again."""
    if isinstance(event, Override | PickReleased) or any(
        isinstance(e, Command | Release | TaskStatus) for e in step.effects
    ):
        return False
    for change in step.changes:
        if not isinstance(change, VehicleRecord):
            return False
        if isinstance(event, VehicleReported) and _status_and_progress(change) != _status_and_progress(
            before
        ):
            return False
    return True


def _status_and_progress(vehicle: VehicleRecord | None) -> tuple[object, ...] | None:
    if vehicle is None:
        return None
    active, way = vehicle.latest_command, vehicle.way
    position = way and (way.step, way.nodes, way.abandoned)
    return vehicle.status, vehicle.type, active and active.progress, position
