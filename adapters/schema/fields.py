"""The types of single values. Files and messages obey the same rules, so both use these."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, WithJsonSchema

from adapters.schema.validation import quote
from solver.model.value_checks import check_fraction

MAX_ID_LENGTH = 200
MAX_NUMBER = 1e12  # products of a few such numbers stay finite
MAX_INTEGER = 2**63 - 1
MAX_TIME = 1e11  # the year 5138 in seconds, and 1973 in milliseconds
CALENDAR_FROM = 1e8  # a larger time is a date, and a smaller one counts from the start of a shift
LIGHTEST_CONTAINER_KG = 100  # a smaller weight is probably in tonnes
SENSOR_TOLERANCE = 0.05  # how far beyond empty or full a battery's sensor may read

TOPIC_MARK = re.compile("[/+#]")  # the separator and the wildcards
# What else a topic level cannot hold: brokers hang up on controls, surrogates and non-characters.
_NON_CHARACTERS = "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
_NOT_IN_ID = re.compile(f"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef{_NON_CHARACTERS}]")
# Python alone would read 14.30 as 0.3 s after two o'clock.
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d([T ]\d\d:?\d\d(:?\d\d([.,]\d+)?)? ?(Z|[+-]\d\d(:?\d\d)?)?)?")


@dataclass(frozen=True, slots=True)
class Context:
    """What the configuration adds to the rules. Pass it as `context` when validating."""

    locations: Collection[str] | None = None
    zone: ZoneInfo | None = None
    task_defaults: Mapping[str, float] = field(default_factory=dict)
    cranes: Collection[str] = ()


_NO_CONTEXT = Context()


def context_of(info: ValidationInfo) -> Context:
    return info.context if isinstance(info.context, Context) else _NO_CONTEXT


def check_identifier(text: str) -> str:
    """For an id that goes into a topic as it is."""
    if found := TOPIC_MARK.search(check_name(text)):
        raise ValueError(f"an id cannot hold {found.group()!r}, as {quote(text)} does")
    return text


def check_name(text: str) -> str:
    if not text.strip():
        raise ValueError("an id cannot be empty")
    if len(text) > MAX_ID_LENGTH:
        raise ValueError(f"an id has at most {MAX_ID_LENGTH} characters, not {len(text)}")
    if found := _NOT_IN_ID.search(text):
        raise ValueError(f"an id cannot hold {found.group()!r}, as {quote(text)} does")
    return text


def _checked(check: Callable[[str], str], value: object) -> object:
    if type(value) is int:
        value = str(value)
    return check(value) if isinstance(value, str) else value


def _identifier(value: object) -> object:
    return _checked(check_identifier, value)


def _name(value: object) -> object:
    return _checked(check_name, value)


def _known_location(name: str, info: ValidationInfo) -> str:
    known = context_of(info).locations
    if known is not None and name not in known:
        raise ValueError(f"unknown location {quote(name)}")
    return name


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    return value


def _clamped_soc(value: float) -> float:
    return value if 0 <= value <= 1 else min(max(check_fraction(value, SENSOR_TOLERANCE), 0.0), 1.0)


def epoch_seconds(moment: datetime, zone: tzinfo | None) -> float:
    if moment.tzinfo is not None:
        return moment.timestamp()
    if zone is None:
        raise ValueError(f"{moment} has no UTC offset, and no time zone is configured (tasks.time_zone)")
    first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first != second:
        fate = "comes twice" if first < second else "does not exist"
        raise ValueError(f"{moment} {fate} in {zone}, where the clocks change then; give its UTC offset")
    return first


def iso_moment(text: str) -> datetime | None:
    text = text.strip().upper()
    with suppress(ValueError):
        return datetime.fromisoformat(text) if _ISO.fullmatch(text) else None
    return None


def _number_or_moment(text: str) -> float | datetime:
    try:
        return float(text)
    except ValueError:
        pass
    if moment := iso_moment(text):
        return moment
    raise ValueError(f"{quote(text)} is neither seconds nor an ISO 8601 time")


def _seconds(value: object, info: ValidationInfo) -> float:
    if isinstance(value, str):
        value = _number_or_moment(value)
    if isinstance(value, datetime):
        value = epoch_seconds(value, context_of(info).zone)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"should be seconds or an ISO 8601 time, not {quote(value)}")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"should be a finite number, not {value}")
    if abs(value) >= MAX_TIME:
        raise ValueError(f"{quote(value)} is too large for seconds since the epoch; is it in milliseconds?")
    return value


NUMERIC = BeforeValidator(_not_boolean)
_ID_SCHEMA = {
    "type": "string",
    "minLength": 1,
    "maxLength": MAX_ID_LENGTH,
    "pattern": r"^[^/+#\u0000-\u001f\u007f-\u009f]+$",
}
_TIME_SCHEMA = {
    "description": "Seconds since the epoch, or ISO 8601 with an offset",
    "anyOf": [{"type": "number", "exclusiveMaximum": MAX_TIME}, {"type": "string", "format": "date-time"}],
}

AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Identifier = Annotated[str, BeforeValidator(_identifier), WithJsonSchema(_ID_SCHEMA)]
# Of a task or a queue. Terminals' names hold any mark, so topics have an escape for them.
Name = Annotated[
    str, BeforeValidator(_name), WithJsonSchema(_ID_SCHEMA | {"pattern": r"^[^\u0000-\u001f\u007f-\u009f]+$"})
]
LocationId = Annotated[Identifier, AfterValidator(_known_location)]
Number = Annotated[float, Field(ge=-MAX_NUMBER, le=MAX_NUMBER, allow_inf_nan=False), NUMERIC]
Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER, allow_inf_nan=False), NUMERIC]
Positive = Annotated[float, Field(gt=0, le=MAX_NUMBER, allow_inf_nan=False), NUMERIC]
Integer = Annotated[int, Field(ge=-MAX_INTEGER, le=MAX_INTEGER), NUMERIC]
Count = Annotated[int, Field(ge=0, le=MAX_INTEGER), NUMERIC]
Time = Annotated[float, BeforeValidator(_seconds), WithJsonSchema(_TIME_SCHEMA)]
Soc = Annotated[
    float,
    Field(allow_inf_nan=False),
    NUMERIC,
    AfterValidator(check_fraction),
    WithJsonSchema({"type": "number", "minimum": 0, "maximum": 1}),
]
MeasuredSoc = Annotated[
    float,
    Field(allow_inf_nan=False),
    NUMERIC,
    AfterValidator(_clamped_soc),
    WithJsonSchema({"type": "number", "minimum": -SENSOR_TOLERANCE, "maximum": 1 + SENSOR_TOLERANCE}),
]


def stated(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table without its Nones: a file leaves out what is not set."""
    return {key: value for key, value in table.items() if value is not None}
