"""The payload of every native topic."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from adapters.schema.fields import (
    MAX_ID_LENGTH,
    TOPIC_MARK,
    Amount,
    AnyCase,
    Count,
    Identifier,
    LocationId,
    MeasuredSoc,
    Name,
    Number,
    Time,
    check_identifier,
)
from adapters.schema.prices import MAX_PRICES, PriceModel, with_distinct_times
from adapters.schema.tasks import TaskModel, task_to_json
from dispatcher.state.effects import AlertKind, CommandType, TaskState
from dispatcher.state.events import CommandStatus, VehicleStatus
from solver.model.problem import Task

Seconds = Annotated[float, Field(description="Seconds since the epoch")]
# A command's id is made from its vehicle's, so it may be longer than any other.
CommandId = Annotated[str, Field(max_length=300, coerce_numbers_to_str=True)]
SmallCount = Annotated[Count, Field(le=10_000)]
TypeName = Annotated[str, Field(max_length=MAX_ID_LENGTH)]
PriceList = Annotated[list[PriceModel], Field(max_length=MAX_PRICES), AfterValidator(with_distinct_times)]


def task_payload(task: Task, rev: int = 0) -> dict[str, Any]:
    return task_to_json(task) | {"rev": rev}


def with_escape(task: dict[str, Any]) -> dict[str, Any]:
    """A task as a sender offers it that takes its names as they come."""
    needs_it = TOPIC_MARK.search(f"{task['id']}{task.get('queue')}")
    return task | {"escape": True} if needs_it else task


class OfferedTask(TaskModel):
    """One container move."""

    escape: bool = Field(
        False, description="Lets `id` and `queue` hold `/`, `+` and `#`, which topics then spell as in a URL"
    )

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        """A sender that does not know the escape would listen for the status on the wrong topic."""
        for key, name in () if self.escape else (("id", self.id), ("queue", self.queue or "-")):
            try:
                check_identifier(name)
            except ValueError as error:
                raise ValueError(f"{key}: {error}, unless the task has `escape`") from None
        return self


class Cancel(BaseModel):
    """Withdraws a task that has not been picked up."""

    id: Name


class CommandProgress(BaseModel):
    """How far a vehicle has got with its latest command."""

    id: CommandId
    status: Annotated[CommandStatus, AnyCase]


class VehicleState(BaseModel):
    """Sent on every change and at least every 30 s. A last will needs only the status `offline`."""

    time: Time | None = Field(None, description="By the vehicle's own clock")
    location: LocationId | None = Field(None, description="The last one reached")
    soc: MeasuredSoc | None = Field(None, description="The charge, as a fraction of the battery")
    status: Annotated[VehicleStatus, AnyCase]
    command: CommandProgress | None = Field(None, description="Absent before the first command")
    x: Number | None = None
    y: Number | None = None
    charging: bool | None = None
    type: TypeName | None = Field(
        None, description="A name in `fleet.types`, or empty for the plain fleet; absent: as it was"
    )
    node: Identifier | None = Field(None, description="The last location or junction reached")
    step: Count | None = Field(None, description="The number of `node`; absent before the first route")
    released: Count | None = Field(None, description="The highest number known; absent like `step`")


class BatteryState(BaseModel):
    """A reading of the charge between two states."""

    time: Time
    soc: MeasuredSoc


class StationState(BaseModel):
    """The state of a swap station. What is left out stays as it was."""

    time: Time
    bays: SmallCount | None = Field(None, description="Working bays; 0 closes the station")
    batteries_ready: SmallCount | None = Field(None, description="Charged spares in stock")
    in_service: bool | None = None


class LocationState(BaseModel):
    """The state of a crane, a block or a station. What is left out stays as it was."""

    time: Time
    in_service: bool | None = None
    chargers: SmallCount | None = Field(
        None, description="Working charging positions of a block or a charging station"
    )
    ready_at: Time | None = Field(None, description="A crane or a block does no hand-over before then")


class LaneState(BaseModel):
    """Closes or reopens one direction of a lane."""

    time: Time
    origin: Identifier = Field(alias="from")
    destination: Identifier = Field(alias="to")
    open: bool


class GridState(BaseModel):
    """The state of the grid connection. What is left out stays as it was. Retain it."""

    time: Time
    limit_kw: Amount | None = Field(None, description="The most that all chargers together may draw")
    prices: PriceList | None = Field(None, description="They replace the known ones from the earliest on")


class Clock(BaseModel):
    """With the external clock: all that happened until this time has been published."""

    time: Time


class DispatchedTask(TaskModel):
    """A task as a vehicle gets it. It has both times, even if it was announced without."""

    earliest: Seconds = Field(description="The pick-up starts no sooner")
    latest: Seconds = Field(description="A later pick-up is delayed; of a paced task, the estimate")


class VehicleCommand(BaseModel):
    """Repeated unchanged until the vehicle's state names it."""

    id: str
    seq: int = Field(description="Rises for each vehicle, which ignores one that it has passed")
    time: Seconds
    type: CommandType
    task: DispatchedTask | None = Field(None, description="Of `dispatch`")
    location: str | None = Field(None, description="Of `charge`, `swap` and `park`")
    until_soc: float | None = Field(None, description="Of `charge`")
    command: str | None = Field(None, description="Of `cancel`: the id of the command to give up")
    may_charge: Literal[False] | None = Field(
        None, description="Of `dispatch`: the vehicle must not charge while it waits or hands over"
    )


class VehicleRoute(BaseModel):
    """Under traffic control, where a vehicle may drive. Repeated until its state shows the last number."""

    first: int = Field(description="The number of the first node; the others count on from it")
    nodes: list[str] = Field(description="Joined by lanes. The vehicle has reported the first")


class TaskStatusReport(BaseModel):
    """Sent on every change. The first is the receipt, which means that the task is on disk."""

    id: str
    rev: int
    status: TaskState
    time: Seconds
    vehicle: str | None
    reason: str | None


class ForecastMove(BaseModel):
    """A task that is soon to pass its crane."""

    id: str
    at: Seconds = Field(description="When its hand-over at the crane is expected to start")
    vehicle: str | None = Field(description="The one that is sent or planned for it")


class ForecastReport(BaseModel):
    """Retained, and renewed about every 30 s. The last one of a queue has no moves."""

    time: Seconds
    moves_per_hour: float | None = Field(description="Over the moves in `next`")
    finish: Seconds | None = Field(description="The end of the last known move; null if none is in sight")
    next: list[ForecastMove] = Field(description="In the crane's order")


class AlertReport(BaseModel):
    """Sent when something begins to need an operator, when its reason changes, and when it is over."""

    kind: AlertKind
    subject: str = Field(description="A vehicle or a location; empty if it concerns the whole site")
    reason: str
    time: Seconds = Field(description="When it began; once it is over, when it ended")
    active: bool = Field(description="False once it is over")


class Rejection(BaseModel):
    """A message, or a part of it, could not be used."""

    topic: str
    reason: str


class Presence(BaseModel):
    """Retained. `online` means subscribed and able to plan."""

    status: Literal["online", "offline"]


class RoundTripProbe(BaseModel):
    """From the dispatcher to itself, to prove that it hears and is heard. Others should ignore it."""

    token: str


class ClockDone(BaseModel):
    """With the external clock: all commands for this time have been published."""

    time: Seconds


INCOMING: dict[str, type[BaseModel]] = {
    "tasks": OfferedTask,
    "tasks/cancel": Cancel,
    "vehicles/{id}/state": VehicleState,
    "vehicles/{id}/battery": BatteryState,
    "stations/{id}/state": StationState,
    "locations/{id}/state": LocationState,
    "lanes/state": LaneState,
    "grid/state": GridState,
    "clock": Clock,
}
TO_ITSELF: dict[str, type[BaseModel]] = {"probe": RoundTripProbe}
OUTGOING: dict[str, type[BaseModel]] = {
    "vehicles/{id}/command": VehicleCommand,
    "vehicles/{id}/route": VehicleRoute,
    "tasks/{id}/status": TaskStatusReport,
    "queues/{id}/forecast": ForecastReport,
    "alerts": AlertReport,
    "rejected": Rejection,
    "status": Presence,
    "clock/done": ClockDone,
}
