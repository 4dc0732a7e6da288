"""The lengths and times of many empty drives at once, for a rule that prices whole matrices."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from adapters.simulator.world.road_network import RoadNetwork

Floats = NDArray[np.float64]
NEVER = 1e9  # metres or seconds where there is no path; infinity would give NaN in a product with 0


class DriveTable:
    """The empty drives of the plain fleet. Each is looked up on the roads when it is first asked for."""

    def __init__(self, roads: RoadNetwork) -> None:
        self._roads = roads
        self._closed = set(roads.closed)
        # Only the locations that have come up are numbered, since a terminal may have thousands.
        self._numbers: dict[str, int] = {}
        self._drives = np.empty((0, 0, 2))

    def between(self, origins: Iterable[str], destinations: Iterable[str]) -> tuple[Floats, Floats]:
        """Metres and seconds, with a row for each origin. Both are `NEVER` where there is no path."""
        if self._closed != self._roads.closed:
            self._closed = set(self._roads.closed)
            self._drives.fill(math.nan)
        rows, columns = self._numbered(origins), self._numbered(destinations)
        drives = self._drives[np.ix_(rows, columns)]
        if len(unknown := np.argwhere(np.isnan(drives[..., 0]))):
            names = list(self._numbers)
            for row, column in {(rows[i], columns[j]) for i, j in unknown}:
                path = self._roads.find(self._roads.positions[names[row]], names[column])
                self._drives[row, column] = (path.metres, path.seconds) if path else NEVER
            drives = self._drives[np.ix_(rows, columns)]
        return drives[..., 0], drives[..., 1]

    def _numbered(self, locations: Iterable[str]) -> list[int]:
        numbers = [self._numbers.setdefault(name, len(self._numbers)) for name in locations]
        if (more := len(self._numbers) - len(self._drives)) > 0:
            self._drives = np.pad(self._drives, ((0, more), (0, more), (0, 0)), constant_values=math.nan)
        return numbers
