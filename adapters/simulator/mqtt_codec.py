"""The fleet's and the terminal system's end of the MQTT protocol."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from adapters.mqtt import payloads, schemas
from adapters.mqtt.topics import Topics
from adapters.schema.errors import InputError
from adapters.schema.tasks import task_to_json
from dispatcher.service.ports import Message
from dispatcher.state.effects import Command, Effect, Refusal, TaskStatus
from dispatcher.state.events import (
    Event,
    LaneReported,
    LocationReported,
    TaskCancelled,
    TaskOffered,
    VehicleReported,
)

TASKS_PER_MESSAGE = 500

Heard = Effect | schemas.ClockDone | schemas.Presence


class MqttCodec:
    def __init__(self, prefix: str) -> None:
        self._topics = Topics(prefix)
        self.subscriptions = self._topics.filters(schemas.OUTGOING)

    def clock(self, now: float) -> Message:
        return self._message("clock", "", time=now)

    def encode(self, news: Sequence[Event]) -> Iterator[Message]:
        for are_tasks, group in groupby(news, lambda event: isinstance(event, TaskOffered)):
            if not are_tasks:
                yield from map(self._encode, group)
                continue
            tasks = [task_to_json(e.task) | {"rev": e.rev} for e in group if isinstance(e, TaskOffered)]
            for first in range(0, len(tasks), TASKS_PER_MESSAGE):
                yield payloads.write(self._topics.name("tasks"), tasks[first : first + TASKS_PER_MESSAGE])

    def decode(self, message: Message) -> Heard:
        try:
            said = payloads.read(schemas.OUTGOING[self._topics.pattern_of(message.topic) or ""], message)
        except InputError as error:
            return Refusal(f"the simulator could not read {message.topic}: {error}")
        match said:
            case schemas.VehicleCommand():
                return _command(message.topic.rsplit("/", 2)[1], said)
            case schemas.TaskStatusReport():
                return TaskStatus(**dict(said))
            case schemas.Rejection() if said.topic == self._topics.name("clock"):
                raise InputError(f"--clock: the simulator's clock was refused: {said.reason}")
            case schemas.Rejection():
                return Refusal(f"{said.topic}: {said.reason}")
        assert isinstance(said, schemas.ClockDone | schemas.Presence)
        return said

    def _encode(self, event: Event) -> Message:
        match event:
            case VehicleReported():
                command = event.command_id and {"id": event.command_id, "status": event.command_status}
                fields = _fields(event, "time", "location", "soc", "status", "x", "y", "charging")
                return self._message("vehicles/{id}/state", event.vehicle, command=command, **fields)
            case TaskCancelled():
                return self._message("tasks/cancel", "", id=event.task_id)
            case LaneReported():
                ends = {"from": event.origin, "to": event.destination}
                return self._message("lanes/state", "", time=event.time, open=event.open, **ends)
        assert isinstance(event, LocationReported)
        pattern = "locations/{id}/state" if event.batteries_ready is None else "stations/{id}/state"
        fields = _fields(event, "time", "in_service", "chargers", "batteries_ready")
        return self._message(pattern, event.location, **fields)

    def _message(self, pattern: str, subject: str, /, **fields: object) -> Message:
        stated = {name: value for name, value in fields.items() if value is not None}
        return payloads.write(self._topics.name(pattern, subject), stated)


def _fields(event: Event, *names: str) -> dict[str, object]:
    return {name: getattr(event, name) for name in names}


def _command(vehicle: str, said: schemas.VehicleCommand) -> Command:
    return Command(
        vehicle=vehicle,
        id=said.id,
        seq=said.seq,
        time=said.time,
        type=said.type,
        task=said.task.to_task() if said.task else None,
        rev=said.task.rev if said.task else 0,
        location=said.location,
        until_soc=said.until_soc,
        cancels=said.command,
    )
