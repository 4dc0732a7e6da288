"""The native topics of the terminal's own systems: tasks, locations, lanes, the grid and the clock."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

from pydantic import BaseModel, Field

from adapters.mqtt import payloads, schemas
from adapters.mqtt.grid import decode_grid
from adapters.mqtt.partial import read_partly
from adapters.mqtt.places import PlaceReports
from adapters.mqtt.topics import Topics, split_id_filters
from adapters.schema.errors import InputError
from adapters.schema.fields import TOPIC_MARK, Context, Count, Identifier, Name
from dispatcher.core import Dispatcher
from dispatcher.service.ports import ClockSet, Message, Output, ReportSummary
from dispatcher.state.effects import Alert, QueueForecast, Refusal, TaskStatus
from dispatcher.state.events import TaskCancelled, TaskOffered

MAX_BATCH = 20_000
MAX_BATCH_BYTES = 8 * 1024 * 1024

GRID = "grid/state"
KINDS = {
    "tasks": "tasks",
    "tasks/cancel": "tasks",
    "stations/{id}/state": "locations",
    "locations/{id}/state": "locations",
    "lanes/state": "locations",
    GRID: "grid",
    "clock": "clock",
}


class _TaskIdentity(BaseModel):
    """What tells a task from another, to read from one that is otherwise invalid."""

    id: Name
    escape: bool | None = None
    rev: Count | None = None
    origin: Identifier | None = Field(None, alias="from")
    destination: Identifier | None = Field(None, alias="to")


class NativeTerminal:
    """Implements `dispatcher.service.ports.TerminalProtocol` on the native topics."""

    def __init__(self, core: Dispatcher, topics: Topics, context: Context, *, lockstep: bool) -> None:
        self.subscriptions = topics.filters(pattern for pattern in KINDS if pattern != GRID)
        self.grid_topic = topics.name(GRID)
        self.split_id_filters = split_id_filters(self.subscriptions)
        self._core = core
        self._topics = topics
        self._context = context
        self._lockstep = lockstep
        self._places = PlaceReports(core, topics, context)

    def kind_of(self, topic: str) -> str | None:
        return KINDS.get(self._topics.pattern_of(topic) or "")

    def summarise(self, message: Message) -> ReportSummary | None:
        # With no time in its summary, a message always counts as progress.
        return ReportSummary(message.topic, 0, None) if message.topic == self.grid_topic else None

    def decode(self, message: Message, now: float) -> Iterable[Output | ClockSet | TaskStatus]:
        match self._topics.pattern_of(message.topic):
            case "tasks":
                return self._tasks(message, now)
            case "tasks/cancel":
                return [self._cancel(message)]
            case "stations/{id}/state":
                return self._places.station(message)
            case "locations/{id}/state":
                return self._places.location(message)
            case "lanes/state":
                return self._places.lane(message)
            case "grid/state":
                return decode_grid(message, self._context, self._core.state.grid)
            case _:
                return self._clock(message)

    def task_status(self, status: TaskStatus) -> Message:
        topic = self._topics.name("tasks/{id}/status", status.id)
        return payloads.write(topic, schemas.TaskStatusReport.model_validate(status, from_attributes=True))

    def forecast(self, forecast: QueueForecast) -> Message:
        topic = self._topics.name("queues/{id}/forecast", forecast.queue)
        return payloads.write(topic, schemas.ForecastReport.model_validate(asdict(forecast)), retain=True)

    def alert(self, alert: Alert) -> Message:
        return payloads.write(self._topics.name("alerts"), schemas.AlertReport(**asdict(alert)))

    def rejection(self, topic: str, reason: str) -> Message:
        return payloads.write(self._topics.name("rejected"), schemas.Rejection(topic=topic, reason=reason))

    def presence(self, *, online: bool) -> Message:
        presence = schemas.Presence(status="online" if online else "offline")
        return payloads.write(self._topics.name("status"), presence, retain=True)

    def probe(self, token: str) -> Message:
        return payloads.write(self._topics.name("probe"), schemas.RoundTripProbe(token=token))

    def clock_done(self, time: float) -> Message:
        return payloads.write(self._topics.name("clock/done"), schemas.ClockDone(time=time))

    def _tasks(self, message: Message, now: float) -> Iterator[Output | TaskStatus]:
        """Decodes a task or a list of tasks. An invalid one is refused without affecting the others."""
        if message.retain:
            # It would come again with every connection, also once the task is done and forgotten.
            raise InputError("a retained task is not taken; publish it without the retain flag")
        given = payloads.parse(message.payload, MAX_BATCH_BYTES)
        batch = given if isinstance(given, list) else [given]
        if len(batch) > MAX_BATCH:
            raise InputError(f"the list has {len(batch)} tasks, and the limit is {MAX_BATCH}")
        for index, item in enumerate(batch):
            try:
                task = payloads.validate(schemas.OfferedTask, item, self._context)
            except InputError as error:
                where = f"item {index} of the list" if batch is given else "the task"
                yield from self._refuse_task(item, where, str(error), now)
            else:
                yield TaskOffered(task.to_task(), task.rev)

    def _refuse_task(
        self, item: object, where: str, reason: str, now: float
    ) -> Iterator[Output | TaskStatus]:
        """Yields the refusal of an invalid task and, if its id can be read, what gives it a status."""
        given = read_partly(_TaskIdentity, item if isinstance(item, dict) else {}).fields
        task_id, rev = given["id"], given["rev"] or 0
        if task_id is None or (TOPIC_MARK.search(task_id) and not given["escape"]):
            yield Refusal(f"{where}: {reason}")
            return
        known = self._core.state.tasks.get(task_id)
        if known and (task := known.task) and rev <= known.rev:
            origins = (None, task.origin, known.offered_origin)
            if given["origin"] in origins and given["destination"] in (None, task.destination):
                yield Refusal(f"task {task_id}: {reason}")
                yield TaskOffered(task, known.rev)  # a repeat: the task stands, and so does its status
                return
            reason += f"; the id is in use for a move from {task.origin} to {task.destination}"
        yield Refusal(f"task {task_id}: {reason}")
        yield TaskStatus(id=task_id, rev=rev, status="rejected", time=now, reason=reason)

    def _cancel(self, message: Message) -> TaskCancelled:
        task_id = payloads.read(schemas.Cancel, message).id
        if (mark := TOPIC_MARK.search(task_id)) and task_id not in self._core.state.tasks:
            raise InputError(f"id: an id cannot hold {mark[0]!r}, unless its task was offered with `escape`")
        return TaskCancelled(task_id)

    def _clock(self, message: Message) -> list[ClockSet]:
        if not self._lockstep:
            raise InputError("the dispatcher is on the wall clock; start it with --clock external")
        clock = payloads.read(schemas.Clock, message, self._context)
        return [] if message.retain else [ClockSet(clock.time)]
