"""The native vehicle protocol."""

from collections.abc import Iterable, Iterator, Set
from typing import Any

from adapters.mqtt import payloads
from adapters.mqtt.partial import read_partly
from adapters.mqtt.schemas import BatteryState, DispatchedTask, VehicleCommand, VehicleState, task_payload
from adapters.mqtt.summaries import summarise
from adapters.mqtt.topics import Topics, split_id_filters
from adapters.schema.fields import Context
from dispatcher.handlers.vehicle_states import HEARTBEAT_S
from dispatcher.service.ports import Message, Output, ReportSummary
from dispatcher.state.effects import Command, Refusal, Release
from dispatcher.state.events import BatteryReported, VehicleReported

STATE, BATTERY = "vehicles/{id}/state", "vehicles/{id}/battery"
NEEDED_WHEN_READY = ("time", "location", "soc")
ROUTE_FIELDS = ("node", "step", "released")
PROGRESS = ("status", "command", "charging", "type")  # the rest of a report is telemetry


class NativeVehicles:
    """Implements `dispatcher.service.ports.VehicleProtocol` on the native topics. It keeps no state."""

    def __init__(
        self, topics: Topics, context: Context, *, has_routes: bool = False, has_types: bool = False
    ) -> None:
        self.subscriptions = topics.filters((STATE, BATTERY))
        self.split_id_filters = split_id_filters(self.subscriptions)
        self._topics = topics
        self._topic_start = topics.name("vehicles/")
        self._context = context
        # Without traffic control or types these are unknown fields, in which a vehicle may put what it likes.
        self._ignored = (*(() if has_routes else ROUTE_FIELDS), *(() if has_types else ("type",)))
        self._progress = [name for name in (*PROGRESS, *ROUTE_FIELDS) if name not in self._ignored]

    def summarise(self, message: Message) -> ReportSummary | None:
        if not message.topic.startswith(self._topic_start):
            return None
        return summarise(message.topic.rpartition("/")[0], message.payload, "time", self._progress)

    def decode(self, message: Message, now: float) -> Iterable[Output]:
        pattern = self._topics.pattern_of(message.topic)
        if pattern not in (STATE, BATTERY):
            return ()  # from a subscription that the session had under other settings
        vehicle = self._topics.id_in(message.topic)
        read = self._state if pattern == STATE else self._battery
        return read(vehicle, message, now)

    def encode(self, command: Command, now: float) -> Iterator[Output]:
        payload = VehicleCommand(
            id=command.id,
            seq=command.seq,
            time=command.time,
            type=command.type,
            task=command.task and DispatchedTask.model_construct(**task_payload(command.task, command.rev)),
            location=command.location,
            until_soc=command.until_soc,
            command=command.cancels,
            may_charge=None if command.may_charge else False,
        )
        topic = self._topics.name("vehicles/{id}/command", command.vehicle)
        yield payloads.write(topic, payload.model_dump(by_alias=True, exclude_none=True))

    def release(self, release: Release, now: float) -> Iterator[Output]:
        topic = self._topics.name("vehicles/{id}/route", release.vehicle)
        yield payloads.write(topic, {"first": release.first, "nodes": release.nodes})

    def tick(self, now: float) -> tuple[()]:
        return ()

    def connected(self, now: float) -> tuple[()]:
        return ()

    def _state(self, vehicle: str, message: Message, now: float) -> Iterator[Output]:
        payload = payloads.parse(message.payload)
        if isinstance(payload, dict):
            for name in self._ignored:
                payload.pop(name, None)
        state, bad, reason = read_partly(VehicleState, payload, self._context)
        if state["status"] == "ready":
            for name in NEEDED_WHEN_READY:
                if state[name] is None and name not in bad:
                    reason += f"{'; ' if reason else ''}{name}: is missing"
        if reason:
            yield Refusal(reason)
            if all(value is None for value in state.values()):
                return
        command = state.pop("command")
        if _is_will(state, bad):
            state = {"status": "offline"}
        if not _is_left_over(message, state.get("time"), now):
            yield VehicleReported(
                vehicle=vehicle,
                command_id=command and command.id,
                command_status=command and command.status,
                command_unknown="command" in bad,
                **state,
            )

    def _battery(self, vehicle: str, message: Message, now: float) -> Iterator[Output]:
        battery, bad, reason = read_partly(BatteryState, payloads.parse(message.payload), self._context)
        if bad:
            yield Refusal(reason)
        time, soc = battery["time"], battery["soc"]
        if soc is not None and not _is_left_over(message, time, now):
            yield BatteryReported(vehicle, now if time is None else time, soc)


def _is_will(state: dict[str, Any], bad: Set[str]) -> bool:
    """Whether a state is taken for a last will.

    A will is written on connecting: its time would make it look out of date, and its readings are old.
    """
    if state["status"] != "offline":
        return False
    return state["time"] is None or (state["location"] is None and "location" not in bad)


def _is_left_over(message: Message, time: float | None, now: float) -> bool:
    """A retained report may be of a vehicle that left long ago. One that is here will soon report again."""
    return message.retain and (time is None or abs(now - time) > HEARTBEAT_S)
