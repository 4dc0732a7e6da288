"""The native MQTT protocol from the side of the vehicles and the terminal operating system (TOS)."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from adapters.mqtt import payloads, schemas
from adapters.mqtt.topics import Topics
from adapters.schema.errors import InputError
from dispatcher.service.ports import Message
from dispatcher.state.effects import Alert, Command, Effect, Refusal, Release, TaskStatus
from dispatcher.state.events import (
    Event,
    GridReported,
    LaneReported,
    LocationReported,
    TaskCancelled,
    TaskOffered,
    VehicleReported,
)

TASKS_PER_MESSAGE = 500
FORECASTS = "queues/{id}/forecast"  # for people and planning systems; no vehicle or crane acts on them

Decoded = Effect | schemas.ClockDone | schemas.Presence


class MqttCodec:
    """Encodes the simulator's events as MQTT messages, and decodes the dispatcher's messages."""

    def __init__(self, prefix: str) -> None:
        self._topics = Topics(prefix)
        self.subscriptions = self._topics.filters(name for name in schemas.OUTGOING if name != FORECASTS)

    def clock(self, now: float) -> Message:
        """The message that advances the dispatcher's external clock to `now`."""
        return self._message("clock", "", time=now)

    def encode(self, events: Sequence[Event]) -> Iterator[Message]:
        """Yields the messages for some events, in order. Consecutive task offers go out as lists."""
        for are_tasks, group in groupby(events, lambda event: isinstance(event, TaskOffered)):
            if not are_tasks:
                yield from map(self._encode, group)
                continue
            offers = (event for event in group if isinstance(event, TaskOffered))
            tasks = [schemas.with_escape(schemas.task_payload(offer.task, offer.rev)) for offer in offers]
            for first in range(0, len(tasks), TASKS_PER_MESSAGE):
                yield payloads.write(self._topics.name("tasks"), tasks[first : first + TASKS_PER_MESSAGE])

    def decode(self, message: Message) -> Decoded:
        """Decodes a message from the dispatcher. One that cannot be read becomes a `Refusal`."""
        try:
            payload = payloads.read(schemas.OUTGOING[self._topics.pattern_of(message.topic) or ""], message)
        except InputError as error:
            return Refusal(f"the simulator could not read {message.topic}: {error}")
        match payload:
            case schemas.VehicleCommand():
                return _command(message.topic.rsplit("/", 2)[1], payload)
            case schemas.VehicleRoute():
                vehicle = message.topic.rsplit("/", 2)[1]
                return Release(vehicle=vehicle, first=payload.first, nodes=tuple(payload.nodes))
            case schemas.TaskStatusReport():
                return TaskStatus(**dict(payload))
            case schemas.AlertReport():
                return Alert(**dict(payload))
            case schemas.Rejection() if payload.topic == self._topics.name("clock"):
                raise InputError(f"--clock: the simulator's clock was refused: {payload.reason}")
            case schemas.Rejection():
                return Refusal(f"{payload.topic}: {payload.reason}")
        assert isinstance(payload, schemas.ClockDone | schemas.Presence)
        return payload

    def _encode(self, event: Event) -> Message:
        match event:
            case VehicleReported():
                command = event.command_id and {"id": event.command_id, "status": event.command_status}
                fields = _fields(event, "time", "location", "soc", "status", "x", "y", "charging")
                fields |= _fields(event, "node", "step", "released", "type")
                return self._message("vehicles/{id}/state", event.vehicle, command=command, **fields)
            case TaskCancelled():
                return self._message("tasks/cancel", "", id=event.task_id)
            case LaneReported():
                ends = {"from": event.origin, "to": event.destination}
                return self._message("lanes/state", "", time=event.time, open=event.open, **ends)
            case GridReported():
                prices = event.prices and [{"from": time, "per_kwh": price} for time, price in event.prices]
                return self._message("grid/state", "", prices=prices, **_fields(event, "time", "limit_kw"))
        assert isinstance(event, LocationReported)
        pattern = "locations/{id}/state" if event.batteries_ready is None else "stations/{id}/state"
        fields = _fields(event, "time", "in_service", "chargers", "batteries_ready", "ready_at")
        return self._message(pattern, event.location, **fields)

    def _message(self, pattern: str, subject: str, /, **fields: object) -> Message:
        """Builds a message from the fields that are not None. `subject` is the id in its topic."""
        stated = {name: value for name, value in fields.items() if value is not None}
        return payloads.write(self._topics.name(pattern, subject), stated)


def _fields(event: Event, *names: str) -> dict[str, object]:
    return {name: getattr(event, name) for name in names}


def _command(vehicle: str, payload: schemas.VehicleCommand) -> Command:
    return Command(
        vehicle=vehicle,
        id=payload.id,
        seq=payload.seq,
        time=payload.time,
        type=payload.type,
        task=payload.task.to_task() if payload.task else None,
        rev=payload.task.rev if payload.task else 0,
        location=payload.location,
        until_soc=payload.until_soc,
        cancels=payload.command,
        may_charge=payload.may_charge is not False,
    )
