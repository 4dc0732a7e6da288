"""Gives each vehicle its id in the core. A serial number is unique only among one manufacturer's."""

from adapters.vda5050.outgoing import Address
from dispatcher.core import Dispatcher
from dispatcher.state.records import ActiveCommand, VehicleRecord


class VehicleIdentity:
    """Finds the core's record of the vehicle at an address.

    The first to enrol with a serial number has that as its id, and any other `MANUFACTURER.SERIAL`. The
    records store the manufacturer, so the ids last.
    """

    def __init__(self, core: Dispatcher, address: Address) -> None:
        self.manufacturer = address.manufacturer
        self._serial = address.serial
        self._core = core
        self._state = core.state

    @property
    def id(self) -> str:
        holder = self._state.vehicles.get(self._serial) or self._state.retired.get(self._serial)
        if holder is None or holder.manufacturer in (None, self.manufacturer):
            return self._serial
        return f"{self.manufacturer}.{self._serial}"

    @property
    def record(self) -> VehicleRecord | None:
        """None if the vehicle has not enrolled, or is retired."""
        return self._state.vehicles.get(self.id)

    @property
    def retired(self) -> bool:
        return self.id in self._state.retired

    @property
    def active(self) -> ActiveCommand | None:
        record = self.record
        return record.live_command if record else None

    @property
    def speed_mps(self) -> float:
        """Its type's speed when it is empty."""
        record = self.record
        return (self._core.fleet_of(record) if record else self._core.site.fleet).speed_empty_mps


def possible_serials(record: VehicleRecord) -> tuple[str, str]:
    """The serial numbers from which a record's id may have been made."""
    return record.id, record.id.removeprefix(f"{record.manufacturer}.")
