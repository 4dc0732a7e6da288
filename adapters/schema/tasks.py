"""A task as files and messages spell it, and the `[tasks]` section that says how to read one."""

import math
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from adapters.schema.fields import (
    Amount,
    AnyCase,
    Context,
    Count,
    Integer,
    LocationId,
    Name,
    Time,
    context_of,
    stated,
)
from adapters.schema.validation import Section, check_keys, closest_match, keys_of, quote
from solver.model.problem import Task
from solver.model.validation import check_window

MAX_TASKS = 100_000  # in one file
CRANE_FIELDS = ("crane", "move", "block")  # a crane's list has these in place of `from` and `to`

DateOrder = Literal["dmy", "mdy", "ymd"]


def find_time_zone(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        meant = closest_match(str(name), available_timezones()) or "Europe/Berlin"
        raise ValueError(f"unknown time zone {quote(name)}; give a name such as {meant!r}") from None


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f"unknown encoding {quote(name)}; give a name such as 'cp1252'") from None
    return name


class TaskSettings(Section):
    """The `[tasks]` section: the defaults of a task's fields, and how to read a work list."""

    weight_kg: Amount = 20_000.0
    pickup_s: Amount = 30.0
    drop_s: Amount = 30.0
    time_zone: Annotated[ZoneInfo, PlainValidator(find_time_zone)] | None = None
    # How to read a work list where the file itself leaves a doubt.
    columns: dict[str, str] = Field(default_factory=dict)
    date_order: Annotated[DateOrder, AnyCase] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    sheet: str | None = None

    @field_validator("columns")
    @classmethod
    def _check_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        check_keys(columns, column_fields())
        return columns

    def context(self, locations: Collection[str] | None = None, cranes: Collection[str] = ()) -> Context:
        defaults = self.model_dump(include={"weight_kg", "pickup_s", "drop_s"}, exclude_unset=True)
        return Context(locations, self.time_zone, defaults, cranes)


_BUILT_IN = TaskSettings()


class TaskModel(BaseModel):
    """One container move."""

    id: Name
    origin: LocationId = Field(alias="from", description="Where the load is picked up")
    destination: LocationId = Field(alias="to", description="Where the load is dropped")
    earliest: Time | None = Field(None, description="The pick-up starts no sooner; absent: now")
    latest: Time | None = Field(
        None, description="A later pick-up is delayed; absent: when its crane is ready, or else at once"
    )
    weight_kg: Amount = Field(_BUILT_IN.weight_kg, description="Of the load; the default is configurable")
    pickup_s: Amount = Field(_BUILT_IN.pickup_s, description="Of the pick-up; the default is configurable")
    drop_s: Amount = Field(_BUILT_IN.drop_s, description="Of the drop; the default is configurable")
    delay_per_s: Amount | None = Field(None, description="The task's own price of delay")
    queue: Name | None = Field(None, description="The crane queue that the task is in")
    seq: Integer | None = Field(None, description="The task's place in its queue")
    rev: Count = Field(0, description="A higher revision replaces the task")

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        return {**context_of(info).task_defaults, **stated(given)}

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        check_window(*self.window)
        return self

    @property
    def window(self) -> tuple[float, float]:
        """The times as `Task` has them. Both are minus infinity until `known_since` gives them a time."""
        earliest = -math.inf if self.earliest is None else self.earliest
        if self.latest is not None:
            return earliest, self.latest
        return earliest, earliest if self.queue is None or self.seq is None else math.inf

    def to_task(self) -> Task:
        return Task(
            self.id,
            self.origin,
            self.destination,
            *self.window,
            self.weight_kg,
            self.pickup_s,
            self.drop_s,
            self.delay_per_s,
            self.queue,
            self.seq,
        )


class ListedTask(Section, TaskModel):
    """A task in a file, which may say when the dispatcher first hears of it."""

    announced: Time | None = None


def column_fields() -> tuple[str, ...]:
    """What a column can hold: a task's field, the date of its times, or a part of a crane's move."""
    return (*keys_of(ListedTask), "date", *CRANE_FIELDS)


def task_to_json(task: Task) -> dict[str, Any]:
    fields = {
        "id": task.id,
        "from": task.origin,
        "to": task.destination,
        "earliest": task.earliest if math.isfinite(task.earliest) else None,
        "latest": task.latest if math.isfinite(task.latest) else None,
        "weight_kg": task.weight_kg,
        "pickup_s": task.pickup_s,
        "drop_s": task.drop_s,
        "delay_per_s": task.delay_per_s,
        "queue": task.queue,
        "seq": task.seq,
    }
    return stated(fields)
