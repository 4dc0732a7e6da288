"""The vehicle protocol behind `run --vehicles vda5050`."""

from collections.abc import Iterator
from dataclasses import replace

from adapters.mqtt import payloads
from adapters.mqtt.summaries import summarise
from adapters.mqtt.topics import SPLIT_ID, split_id_filters
from adapters.schema.errors import InputError
from adapters.schema.fields import check_identifier
from adapters.schema.validation import quote
from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050.context import LinkContext
from adapters.vda5050.decoding import decode_object, decode_state, validate_leniently
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.fleet_maps import FleetMaps
from adapters.vda5050.identity import VehicleIdentity, possible_serials
from adapters.vda5050.incoming import ConnectionMessage, MessageHeader
from adapters.vda5050.link import VehicleLink
from adapters.vda5050.locator import Locator
from adapters.vda5050.node_ids import NodeIds
from adapters.vda5050.outgoing import Address, MessageWriter
from adapters.vda5050.route_builder import RouteBuilder
from adapters.vda5050.versions import INTERFACES
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message, Output, ReportSummary
from dispatcher.settings import DispatchSettings
from dispatcher.state.effects import Command, Refusal, Release
from dispatcher.state.events import PickReleased, VehicleReported
from dispatcher.state.records import VehicleRecord
from solver.model.site import Site

QOS = {"state": 0, "connection": 1, "factsheet": 0}
# The rest of a state is telemetry. The last node counts, since the order is released as the vehicle goes.
PROGRESS = (
    *("orderId", "orderUpdateId", "lastNodeId", "lastNodeSequenceId", "newBaseRequest"),
    *("actionStates", "instantActionStates", "loads", "errors", "operatingMode", "paused", "safetyState"),
)


class Vda5050Fleet:
    """Implements `VehicleProtocol` for VDA 5050, by routing each message to its vehicle's `VehicleLink`."""

    def __init__(
        self, core: Dispatcher, site: Site, dispatch: DispatchSettings, settings: Vda5050Settings
    ) -> None:
        self._interfaces = (settings.interface,) if settings.interface else INTERFACES
        self.subscriptions = {
            f"{interface}/+/+/+/{topic}": qos for interface in self._interfaces for topic, qos in QOS.items()
        }
        self.split_id_filters = split_id_filters(self.subscriptions)
        locator = Locator(site.terminal, settings)
        routes = RouteBuilder(site, lambda: core.site, locator)
        self._context = LinkContext(
            core=core,
            site=site,
            settings=settings,
            locator=locator,
            maps=FleetMaps(core.state.vehicles),
            routes=routes,
            repeat_s=dispatch.repeat_s,
        )
        self._node_ids = NodeIds(site.terminal)
        self._vehicles = core.state.vehicles
        self._max_links = dispatch.max_vehicles
        self._links: dict[tuple[str | None, str], VehicleLink] = {}  # by manufacturer and serial number

    def summarise(self, message: Message) -> ReportSummary | None:
        sender, _, topic = message.topic.rpartition("/")
        if sender.count("/") != 3 or topic not in QOS or sender.partition("/")[0] not in self._interfaces:
            return None
        return summarise(sender, message.payload if topic == "state" else b"", "timestamp", PROGRESS)

    def decode(self, message: Message, now: float) -> Iterator[Output]:
        """Handles a message on a `state`, `connection` or `factsheet` topic.

        A retained state may be stale, so it only prompts a request for a new one.
        """
        *levels, topic = message.topic.split("/")
        if len(levels) < 4 or levels[0] not in self._interfaces or topic not in QOS:
            return  # from a subscription that the session had under other settings
        if not message.payload:
            return  # someone has cleared a retained message
        if len(levels) > 4:
            raise InputError(SPLIT_ID)
        address = Address(*levels)
        vehicle = self._check_allowed(address)
        if topic == "factsheet":
            yield from self._decode_factsheet(address, message, now)
        elif vehicle.retired:
            if link := self._links.get(_key(address)):
                yield from link.retire(now)
        elif topic == "connection":
            yield from self._decode_connection(address, vehicle, message, now)
        elif message.retain:
            yield from self._request_state(address, payloads.read(MessageHeader, message), now)
        else:
            yield from self._decode_state(address, vehicle, message, now)

    def encode(self, command: Command, now: float) -> Iterator[Output]:
        """Yields the messages that a new command calls for.

        The link reads the command from the core's record of the vehicle, where it already is.
        """
        record = self._vehicles.get(command.vehicle) or self._context.core.state.retired.get(command.vehicle)
        if record and (link := self._link_of(record)):
            yield from link.cancel_once(now) if record.retired else link.reconcile(now)

    def release(self, release: Release, now: float) -> Iterator[Output]:
        if (record := self._vehicles.get(release.vehicle)) and (link := self._link_of(record)):
            yield from link.reconcile(now)

    def tick(self, now: float) -> Iterator[Output]:
        for link in list(self._links.values()):
            yield from link.retire(now) if link.vehicle.retired else link.tick(now)

    def connected(self, now: float) -> Iterator[Output]:
        """Discards every vehicle's state after a connection to the broker.

        Anything may have happened meanwhile, so a vehicle is given no order until it has sent a new state.
        """
        for link in self._links.values():
            link.presence.invalidate_state()
        for record in list(self._vehicles.values()):
            yield from _unrecorded_release(record, now)
            yield from _offline_unless_on_task(record)

    def _check_allowed(self, address: Address) -> VehicleIdentity:
        """Identifies a vehicle, or raises InputError if its id is invalid or it is not allowed."""
        vehicle = VehicleIdentity(self._context.core, address)
        try:
            check_identifier(vehicle.id)
        except ValueError as error:
            raise InputError(f"the serial number in the topic: {error}") from None
        allowed = self._context.settings.allow
        if allowed is not None and address.serial not in allowed:
            raise InputError(f"vehicle {quote(address.serial)} is not in vda5050.allow")
        return vehicle

    def _decode_state(
        self, address: Address, vehicle: VehicleIdentity, message: Message, now: float
    ) -> Iterator[Output]:
        if other := self._conflicting_address(address):
            raise InputError(f"vehicle {vehicle.id}: {quote(str(other))} already has this serial number")
        link = self._links.get(_key(address))
        decoded = decode_state(
            message.payload, link.decoded if link and link.writer.address == address else None
        )
        decoded = replace(decoded, state=self._node_ids.translate(decoded.state))
        if vehicle.record is None:
            placed = self._context.locator.location(decoded.state, None) is not None
            if not placed or decoded.state.battery.soc is None:
                needed = "its charge" if placed else "a position, or a lastNodeId of the terminal"
                cause = decoded.complaint and f"; {decoded.complaint}"
                raise InputError(f"vehicle {vehicle.id}: it needs {needed} to enrol{cause}")
        yield from self._link(address, decoded.state.version).receive_state(decoded, now)

    def _decode_connection(
        self, address: Address, vehicle: VehicleIdentity, message: Message, now: float
    ) -> Iterator[Output]:
        """Asks a vehicle that is ONLINE for its state, and suspects any other of being offline."""
        connection = payloads.read(ConnectionMessage, message)
        if self._conflicting_address(address):
            return
        if connection.connection_state == "ONLINE":
            if not message.retain:
                self._link(address, connection.version).presence.came_online()
            yield from self._request_state(address, connection, now)
        elif record := vehicle.record:
            link = self._link(address, connection.version)
            if message.retain and link.state:
                return
            link.presence.suspect_offline(now)
            yield from _offline_unless_on_task(record)
            yield from link.reconcile(now)

    def _decode_factsheet(self, address: Address, message: Message, now: float) -> Iterator[Output]:
        if self._conflicting_address(address):
            return
        document = decode_object(message.payload)
        header = payloads.validate(MessageHeader, document)
        factsheet, _, complaint = validate_leniently(Factsheet, document, {})
        link = self._link(address, header.version)
        if complaint:
            yield Refusal(f"vehicle {link.vehicle.id}: {complaint}; the rest of the factsheet is used")
        yield from link.receive_factsheet(factsheet, now)

    def _request_state(self, address: Address, header: MessageHeader, now: float) -> Iterator[Output]:
        """Asks a vehicle that may be online for its state, rather than wait for its next one."""
        if not self._conflicting_address(address):
            link = self._link(address, header.version)
            link.presence.request_state()
            yield from link.reconcile(now)

    def _conflicting_address(self, address: Address) -> Address | None:
        """The other interface or version, if any, under which this vehicle is online."""
        link = self._links.get(_key(address))
        return link.writer.address if link and link.state and link.writer.address != address else None

    def _link_of(self, record: VehicleRecord) -> VehicleLink | None:
        links = (self._links.get((record.manufacturer, serial)) for serial in possible_serials(record))
        return next(filter(None, links), None)

    def _link(self, address: Address, version: str) -> VehicleLink:
        """Returns a vehicle's link, making a new one if it has none or its address has changed.

        At the limit on vehicles, the links of those that are not enrolled are dropped to make room.
        """
        known = self._links.get(_key(address))
        if known and known.writer.address == address:
            return known
        link = VehicleLink(self._context, MessageWriter(address, version))

        if known is None and len(self._links) >= self._max_links:
            self._links = {key: each for key, each in self._links.items() if each.vehicle.record}
            if link.vehicle.record is None and len(self._links) >= self._max_links:
                raise InputError(f"there are already {len(self._links)} vehicles (dispatch.max_vehicles)")
        self._links[_key(address)] = link
        return link


def _key(address: Address) -> tuple[str, str]:
    return address.manufacturer, address.serial


def _offline_unless_on_task(record: VehicleRecord) -> Iterator[Output]:
    """Reports a vehicle as offline at once, unless it has a task.

    Being offline may cost a vehicle its task, so one that has a task is given time to send a state.
    """
    if record.status != "offline" and not (record.live_command and record.live_command.command.task):
        yield VehicleReported(vehicle=record.id, status="offline")


def _unrecorded_release(record: VehicleRecord, now: float) -> Iterator[Output]:
    """Tells the core of a pick that an earlier version of the daemon may have released.

    That version stored no manufacturer, and released every pick at `earliest` without recording it.
    """
    active = record.live_command
    task = active.command.task if active and not active.pick_released else None
    if record.manufacturer is None and active and task and now >= task.earliest:
        yield PickReleased(record.id, active.command.id)
