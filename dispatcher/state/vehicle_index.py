"""Finds vehicles without a pass over the fleet."""

from collections.abc import Iterable

from dispatcher.state.records import VehicleRecord


class VehicleIndex:
    """The ids of the vehicles at each location, and of those that are offline."""

    def __init__(self, records: Iterable[VehicleRecord]) -> None:
        self._at: dict[str, set[str]] = {}
        self._offline: set[str] = set()
        for record in records:
            self.update(None, record)

    def update(self, before: VehicleRecord | None, after: VehicleRecord) -> None:
        if before:
            self._at[before.location].discard(before.id)
            self._offline.discard(before.id)
        if not after.retired:
            self._at.setdefault(after.location, set()).add(after.id)
            if after.status == "offline":
                self._offline.add(after.id)

    def at(self, location: str) -> list[str]:
        return sorted(self._at.get(location, ()))

    def offline(self) -> list[str]:
        return sorted(self._offline)
