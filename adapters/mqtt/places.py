"""Decodes the reports on stations, other locations and lanes."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from adapters.mqtt import payloads
from adapters.mqtt.partial import read_partly
from adapters.mqtt.schemas import LaneState, LocationState, StationState
from adapters.mqtt.topics import Topics
from adapters.schema.errors import InputError
from adapters.schema.fields import Context
from adapters.schema.validation import quote
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message, Output
from dispatcher.state.effects import Refusal
from dispatcher.state.events import LaneReported, LocationReported
from dispatcher.state.records import LaneRecord, LocationRecord


class PlaceReports:
    """Turns each report into an event with the fields that can be read, and a refusal of the others."""

    def __init__(self, core: Dispatcher, topics: Topics, context: Context) -> None:
        self._core = core
        self._topics = topics
        self._context = context
        self._kinds = {place.id: place.kind for place in core.site.terminal.locations}

    def station(self, message: Message) -> Iterator[Output]:
        name = self._location_in_topic(message)
        if self._kinds[name] != "swap":
            raise InputError(f"{quote(name)} is no swap station; its topic is locations/ID/state")
        return self._location(name, StationState, message)

    def location(self, message: Message) -> Iterator[Output]:
        return self._location(self._location_in_topic(message), LocationState, message)

    def lane(self, message: Message) -> Iterator[Output]:
        fields, bad, reason = read_partly(LaneState, payloads.parse(message.payload), self._context)
        if bad:
            yield Refusal(reason)
        ends, lanes = (fields["origin"], fields["destination"]), self._core.state.terminal.lanes
        last = next((lane for lane in lanes if (lane.origin, lane.destination) == ends), None)
        if bad <= {"time"} and (dated := _dated(fields, message, last)):
            yield LaneReported(**dated)

    def _location(self, name: str, model: type[BaseModel], message: Message) -> Iterator[Output]:
        fields, bad, reason = read_partly(model, payloads.parse(message.payload), self._context)
        if bad:
            yield Refusal(reason)
        says_something = any(value is not None for key, value in fields.items() if key != "time")
        if says_something and (dated := _dated(fields, message, self._core.state.locations.get(name))):
            yield LocationReported(location=name, **dated)

    def _location_in_topic(self, message: Message) -> str:
        name = self._topics.id_in(message.topic)
        if name not in self._kinds:
            raise InputError(f"unknown location {quote(name)}")
        return name


def _dated(
    fields: dict[str, Any], message: Message, last: LocationRecord | LaneRecord | None
) -> dict[str, Any] | None:
    """The fields with a time, or None for a retained report without one, which may be of any age.

    The time of the last report stands in, since ours could outrank the sender's next reports.
    """
    if fields["time"] is not None:
        return fields
    return None if message.retain else fields | {"time": (last and last.time) or 0.0}
