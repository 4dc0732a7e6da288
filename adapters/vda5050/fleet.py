"""The vehicle protocol behind `run --vehicles vda5050`."""

from collections.abc import Iterator

from adapters.mqtt import payloads
from adapters.schema.errors import InputError
from adapters.schema.fields import check_identifier
from adapters.schema.validation import quote
from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050.incoming import ConnectionMessage, MessageHeader, StateMessage
from adapters.vda5050.link import LinkContext, VehicleLink
from adapters.vda5050.orders import OrderBuilder
from adapters.vda5050.outgoing import Address, MessageWriter
from adapters.vda5050.route_builder import RouteBuilder
from adapters.vda5050.versions import INTERFACES
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message, Output
from dispatcher.settings import DispatchSettings
from dispatcher.state.effects import Command
from dispatcher.state.events import VehicleReported
from solver.model.site import Site

QOS = {"state": 0, "connection": 1}


class Vda5050Fleet:
    """Implements `VehicleProtocol` for VDA 5050, by routing each message to its vehicle's `VehicleLink`."""

    def __init__(
        self, core: Dispatcher, site: Site, dispatch: DispatchSettings, settings: Vda5050Settings
    ) -> None:
        self._interfaces = (settings.interface,) if settings.interface else INTERFACES
        self.subscriptions = {
            f"{interface}/+/+/+/{topic}": qos for interface in self._interfaces for topic, qos in QOS.items()
        }
        routes = RouteBuilder(site, lambda: core.site, settings.tolerance_m)
        orders = OrderBuilder(settings, routes, site.energy.swap_s)
        self._context = LinkContext(
            core=core, settings=settings, routes=routes, orders=orders, repeat_s=dispatch.repeat_s
        )
        self._vehicles = core.state.vehicles
        self._max_links = dispatch.max_vehicles
        self._links: dict[str, VehicleLink] = {}

    def decode(self, message: Message, now: float) -> Iterator[Output]:
        """Handles a message on a `state` or `connection` topic.

        A retained state may be stale, so it only prompts a request for a new one.
        """
        *levels, topic = message.topic.split("/")
        if len(levels) != 4 or levels[0] not in self._interfaces or topic not in QOS:
            return  # from a subscription that the session had under other settings
        if not message.payload:
            return  # someone has cleared a retained message
        address = self._check_allowed(Address(*levels))
        if topic == "connection":
            yield from self._decode_connection(address, message, now)
        elif message.retain:
            yield from self._request_state(address, payloads.read(MessageHeader, message), now)
        else:
            yield from self._decode_state(address, payloads.read(StateMessage, message), now)

    def encode(self, command: Command, now: float) -> Iterator[Output]:
        """Yields the messages that a new command calls for.

        The link reads the command from the core's record of the vehicle, where it already is.
        """
        if link := self._links.get(command.vehicle):
            yield from link.reconcile(now)

    def tick(self, now: float) -> Iterator[Output]:
        for link in list(self._links.values()):
            yield from link.tick(now)

    def connected(self, now: float) -> Iterator[Output]:
        """Discards every vehicle's state after a connection to the broker.

        Anything may have happened meanwhile, so a vehicle is given no order until it has sent a new state.
        """
        for link in self._links.values():
            link.presence.invalidate_state()
        for serial in list(self._vehicles):
            yield from self._mark_offline_unless_on_task(serial)

    def _check_allowed(self, address: Address) -> Address:
        """Returns the address, or raises InputError if its serial number is invalid or not allowed."""
        try:
            check_identifier(address.serial)
        except ValueError as error:
            raise InputError(f"the serial number in the topic: {error}") from None
        allowed = self._context.settings.allow
        if allowed is not None and address.serial not in allowed:
            raise InputError(f"vehicle {quote(address.serial)} is not in vda5050.allow")
        return address

    def _decode_state(self, address: Address, state: StateMessage, now: float) -> Iterator[Output]:
        if other := self._conflicting_address(address):
            raise InputError(f"vehicle {address.serial}: {quote(str(other))} already has this serial number")
        if address.serial not in self._vehicles and self._context.routes.location(state, None) is None:
            raise InputError(
                f"vehicle {address.serial}: it needs a position, or a lastNodeId of the terminal"
            )
        yield from self._link(address, state).receive_state(state, now)

    def _decode_connection(self, address: Address, message: Message, now: float) -> Iterator[Output]:
        """Asks a vehicle that is ONLINE for its state, and suspects any other of being offline."""
        connection = payloads.read(ConnectionMessage, message)
        if self._conflicting_address(address):
            return
        if connection.connection_state == "ONLINE":
            if not message.retain:
                self._link(address, connection).presence.came_online()
            yield from self._request_state(address, connection, now)
        elif address.serial in self._vehicles:
            link = self._link(address, connection)
            if message.retain and link.state:
                return
            link.presence.suspect_offline(now)
            yield from self._mark_offline_unless_on_task(address.serial)
            yield from link.reconcile(now)

    def _request_state(self, address: Address, header: MessageHeader, now: float) -> Iterator[Output]:
        """Asks a vehicle that may be online for its state, rather than wait for its next one."""
        if not self._conflicting_address(address):
            link = self._link(address, header)
            link.presence.request_state()
            yield from link.reconcile(now)

    def _mark_offline_unless_on_task(self, serial: str) -> Iterator[Output]:
        """Reports a vehicle as offline at once, unless it has a task.

        Being offline costs a vehicle its task, so one that has a task is given time to send a state.
        """
        record = self._vehicles[serial]
        if record.status != "offline" and not (record.live_command and record.live_command.command.task):
            yield VehicleReported(vehicle=serial, status="offline")

    def _conflicting_address(self, address: Address) -> Address | None:
        """The other address, if any, at which a vehicle with this serial number is online."""
        link = self._links.get(address.serial)
        return link.writer.address if link and link.state and link.writer.address != address else None

    def _link(self, address: Address, header: MessageHeader) -> VehicleLink:
        """Returns a vehicle's link, making a new one if it has none or its address has changed.

        At the limit on vehicles, the links of those that never enrolled are dropped to make room.
        """
        link = self._links.get(address.serial)
        if link is None and address.serial not in self._vehicles and len(self._links) >= self._max_links:
            self._links = {serial: each for serial, each in self._links.items() if each.record}
            if len(self._links) >= self._max_links:
                raise InputError(f"there are already {len(self._links)} vehicles (dispatch.max_vehicles)")
        if link is None or link.writer.address != address:
            link = self._links[address.serial] = VehicleLink(
                self._context, MessageWriter(address, header.version)
            )
        return link
