"""The vehicles by their last location, so that a look at one place takes no pass over the fleet."""

from collections.abc import Iterable

from dispatcher.state.records import VehicleRecord


class VehicleIndex:
    """The ids of the vehicles at each location."""

    def __init__(self, records: Iterable[VehicleRecord]) -> None:
        self._at: dict[str, set[str]] = {}
        for record in records:
            self.update(None, record)

    def update(self, before: VehicleRecord | None, after: VehicleRecord) -> None:
        if before:
            self._at[before.location].discard(before.id)
        if not after.retired:
            self._at.setdefault(after.location, set()).add(after.id)

    def at(self, location: str) -> list[str]:
        return sorted(self._at.get(location, ()))
