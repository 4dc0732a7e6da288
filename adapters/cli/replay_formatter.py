"""Formats a replay as lines of text: each event that had an effect, and below it the effects."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from dispatcher.service.replay import Replayed
from dispatcher.state import events
from dispatcher.state.effects import Alert, Command, Effect, Refusal, Release, TaskStatus
from solver.model.problem import Task, is_paced

EPOCH = datetime.fromtimestamp(0, UTC)
_COUNTDOWN = re.compile(r"in \d+ s$")
_ROUTINE = (events.Tick, events.ReleasesDue, events.Planned, events.VehicleReported, events.BatteryReported)


class ReplayFormatter:
    """Formats replayed journal entries, optionally only those about one task or vehicle."""

    def __init__(self, task: str | None = None, vehicle: str | None = None) -> None:
        self._task = task
        self._vehicle = vehicle
        self._last_reasons: list[str] = []

    def format(self, steps: Iterable[Replayed], start: float, end: float) -> Iterator[str]:
        """Yields the lines from `start` to `end`, and a last one on whether the commands were as recorded."""
        count = differing = 0
        for step in steps:
            if step.entry.now > end:
                break
            if step.entry.now >= start:
                count += 1
                differing += not step.as_recorded
                yield from map(_printable, self._lines(step))
        verdict = f"{differing} gave other commands than" if differing else "every command came out as"
        yield f"Replayed {count} events: {verdict} recorded."

    def _lines(self, step: Replayed) -> Iterator[str]:
        event = step.entry.event
        details = [_effect(effect) for effect in step.effects if self._shows(effect, event)]
        if not step.as_recorded:
            details.append(
                f"DIFFERS; recorded: {'; '.join(map(_effect, step.entry.commands)) or 'no command'}"
            )
        if isinstance(event, events.Planned):
            details += self._new_reasons(step)
        if details or (not isinstance(event, _ROUTINE) and self._concerns(event)):
            yield f"{_timestamp(step.entry.now)}  {_event(event)}"
            yield from (f"    {detail}" for detail in details)

    def _shows(self, effect: Effect, cause: events.Event) -> bool:
        if isinstance(effect, Refusal):
            return self._concerns(cause)
        if isinstance(effect, Release):  # there are too many to show for the whole fleet
            return self._vehicle == effect.vehicle
        return isinstance(effect, Command | TaskStatus | Alert) and self._concerns(effect)

    def _concerns(self, subject: events.Event | Command | TaskStatus | Alert) -> bool:
        """Whether an event or an effect passes the filters on task and vehicle."""
        task = getattr(subject, "task", None)
        task_id = (
            subject.id if isinstance(subject, TaskStatus) else getattr(subject, "task_id", task and task.id)
        )
        vehicle = subject.subject if isinstance(subject, Alert) else getattr(subject, "vehicle", None)
        return self._task in (None, task_id) and self._vehicle in (None, vehicle)

    def _new_reasons(self, step: Replayed) -> list[str]:
        """Why the chosen task waits or the chosen vehicle idles, if more than a countdown has changed."""
        reasons = []
        if self._task and (why := step.core.why_waiting(self._task)):
            reasons.append(f"{self._task} waits: {why}")
        if self._vehicle and (why := step.core.why_idle(self._vehicle)):
            reasons.append(f"{self._vehicle} has no task: {why}")
        before, self._last_reasons = self._last_reasons, [_COUNTDOWN.sub("", each) for each in reasons]
        return reasons if self._last_reasons != before else []


def _timestamp(seconds: float) -> str:
    moment = EPOCH + timedelta(seconds=max(seconds, 0))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _printable(line: str) -> str:
    """Escapes the characters that could act on a TTY."""
    return line if line.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)


def _set_fields(subject: object, *names: str) -> str:
    """Lists the named attributes that are not None, each with its value."""
    return ", ".join(f"{name} {value}" for name in names if (value := getattr(subject, name)) is not None)


def _due(task: Task) -> str:
    """When a task is due, in words where it has no time."""
    start = _timestamp(task.earliest) if math.isfinite(task.earliest) else None
    if is_paced(task):
        return f"number {task.seq} in {task.queue}" + (f", from {start}" if start else "")
    if not math.isfinite(task.latest):
        return "as soon as possible"
    return f"{start} to {_timestamp(task.latest)}" if start else f"by {_timestamp(task.latest)}"


def _report(event: events.VehicleReported) -> str:
    parts = (
        _set_fields(event, "status", "location", "node", "soc", "type"),
        event.command_id and f"{event.command_id} {event.command_status}",
        "no word of its command" if event.command_unknown else None,
        f"errors: {'; '.join(event.errors)}" if event.errors else None,
    )
    return f"{event.vehicle} reports {', '.join(filter(None, parts))}"


def _grid(event: events.GridReported) -> str:
    prices = event.prices and f"{len(event.prices)} prices from {_timestamp(event.prices[0][0])}"
    return f"grid: {', '.join(filter(None, (_set_fields(event, 'limit_kw'), prices or None)))}"


def _event(event: events.Event) -> str:  # noqa: C901
    match event:
        case events.TaskOffered(task=task):
            return f"task {task.id} rev {event.rev}: {task.origin} to {task.destination}, {_due(task)}"
        case events.TaskCancelled():
            return f"cancel of {event.task_id}"
        case events.VehicleReported():
            return _report(event)
        case events.PickReleased():
            return f"the pick-up of {event.command_id} is released to {event.vehicle}"
        case events.BatteryReported():
            return f"{event.vehicle} reports soc {event.soc}"
        case events.LocationReported():
            fields = _set_fields(event, "in_service", "bays", "batteries_ready", "chargers")
            ready = "" if event.ready_at is None else f"ready_at {_timestamp(event.ready_at)}"
            return f"{event.location}: {', '.join(filter(None, (fields, ready)))}"
        case events.LaneReported():
            return f"lane from {event.origin} to {event.destination} {'opens' if event.open else 'closes'}"
        case events.GridReported():
            return _grid(event)
        case events.Override():
            return f"operator: {_set_fields(event, 'action', 'task_id', 'vehicle', 'location')}"
        case events.Planned():
            return f"new plan of {sum(map(len, event.routes.values()))} stops"
        case events.Tick() | events.ReleasesDue():
            return "time passes"
        case events.Connected():
            return "connected to the broker"


def _effect(effect: Effect) -> str:
    match effect:
        case Command():
            target = effect.task.id if effect.task else effect.location or effect.cancels
            remark = "" if effect.may_charge else ", without charging"
            return f"command {effect.id} to {effect.vehicle}: {effect.type} {target}{remark}"
        case Release():
            return f"release to {effect.vehicle}: {' '.join(effect.nodes)}"
        case TaskStatus():
            details = _set_fields(effect, "vehicle", "reason")
            return f"task {effect.id} is {effect.status}" + (f" ({details})" if details else "")
        case Alert():
            name = f"alert {effect.kind} {effect.subject}".rstrip()
            return f"{name}: {effect.reason}" if effect.active else f"{name} is over"
        case _:
            return f"refused: {_set_fields(effect, 'reason').removeprefix('reason ')}"
