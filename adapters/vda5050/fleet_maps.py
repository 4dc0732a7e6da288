"""Notices a vehicle whose `mapId` is not that of the rest of the fleet."""

from collections import Counter
from collections.abc import Container

from adapters.schema.validation import quote


class FleetMaps:
    """The map that each vehicle last reported. Makers may name one map differently, so it only warns."""

    def __init__(self, enrolled: Container[str]) -> None:
        self._enrolled = enrolled
        self._maps: dict[str, str] = {}

    def note(self, vehicle_id: str, map_id: str) -> None:
        self._maps[vehicle_id] = map_id

    def warning(self, vehicle_id: str) -> str | None:
        """What to tell the operator, if another map has at least as many vehicles as this vehicle's."""
        own = self._maps.get(vehicle_id)
        if own is None:
            return None
        counts = Counter(
            name for each, name in self._maps.items() if each == vehicle_id or each in self._enrolled
        )
        peers = counts.pop(own)
        if not counts or max(counts.values()) < peers:
            return None
        return (
            f"it is on the map {quote(own)}, and other vehicles on {quote(counts.most_common(1)[0][0])}; "
            "list this terminal's maps in vda5050.maps"
        )
