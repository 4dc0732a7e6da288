"""The native vehicle protocol."""

from collections.abc import Iterator

from adapters.mqtt import payloads
from adapters.mqtt.schemas import BatteryState, DispatchedTask, VehicleCommand, VehicleState, task_payload
from adapters.mqtt.topics import Topics
from adapters.schema.fields import Context
from dispatcher.handlers.vehicles import HEARTBEAT_S
from dispatcher.service.ports import Message, Output
from dispatcher.state.effects import Command
from dispatcher.state.events import BatteryReported, VehicleReported

STATE, BATTERY = "vehicles/{id}/state", "vehicles/{id}/battery"


class NativeVehicles:
    """Implements `dispatcher.service.ports.VehicleProtocol` on the native topics. It keeps no state."""

    def __init__(self, topics: Topics, context: Context) -> None:
        self.subscriptions = topics.filters((STATE, BATTERY))
        self._topics = topics
        self._context = context

    def decode(self, message: Message, now: float) -> Iterator[Output]:
        pattern = self._topics.pattern_of(message.topic)
        if pattern not in (STATE, BATTERY):
            return  # from a subscription that the session had under other settings
        vehicle = self._topics.id_in(message.topic)
        event = self._state(vehicle, message) if pattern == STATE else self._battery(vehicle, message)
        # A retained report may be of a vehicle that left long ago. One that is here will soon report again.
        if not message.retain or (event.time is not None and abs(now - event.time) <= HEARTBEAT_S):
            yield event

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
        )
        topic = self._topics.name("vehicles/{id}/command", command.vehicle)
        yield payloads.write(topic, payload.model_dump(by_alias=True, exclude_none=True))

    def tick(self, now: float) -> tuple[()]:
        return ()

    def connected(self, now: float) -> tuple[()]:
        return ()

    def _state(self, vehicle: str, message: Message) -> VehicleReported:
        state = payloads.read(VehicleState, message, self._context)
        return VehicleReported(
            vehicle=vehicle,
            status=state.status,
            # A will is written on connecting, so a time in it would make it look out of date.
            time=None if state.status == "offline" and state.location is None else state.time,
            location=state.location,
            soc=state.soc,
            command_id=state.command.id if state.command else None,
            command_status=state.command.status if state.command else None,
            x=state.x,
            y=state.y,
            charging=state.charging,
        )

    def _battery(self, vehicle: str, message: Message) -> BatteryReported:
        battery = payloads.read(BatteryState, message, self._context)
        return BatteryReported(vehicle, battery.time, battery.soc)
