"""How a battery fills on a charger."""

import math
from dataclasses import dataclass

from solver.model.site import Fleet

POWER_AT_FULL = 0.2  # as a share of the charger's, for a type that tapers


@dataclass(frozen=True, slots=True)
class ChargingCurve:
    """A battery's charge from the time `start` on, on a charger of `kw`, which may be 0.

    In the taper the power falls in a straight line with the charge, and so exponentially with time.
    """

    fleet: Fleet
    start: float
    soc: float
    kw: float = 0.0

    def soc_at(self, time: float) -> float:
        seconds = time - self.start
        soc = self.soc + self._soc_per_s * seconds
        if self.kw and self.fleet.taper_above < min(1.0, soc):
            knee = max(self.soc, self.fleet.taper_above)
            tapering_s = seconds - (knee - self.soc) / self._soc_per_s
            share = self._power_share(knee) * math.exp(-self._slope * self._soc_per_s * tapering_s)
            soc = self.fleet.taper_above + (1 - share) / self._slope
        return min(1.0, soc)

    def seconds_between(self, soc: float, until_soc: float) -> float:
        """How long it takes from one charge to a higher one. The charger must give power."""
        if min(1.0, until_soc) <= self.fleet.taper_above:
            return (until_soc - soc) / self._soc_per_s
        knee = max(soc, self.fleet.taper_above)
        tapering = math.log(self._power_share(knee) / self._power_share(until_soc)) / self._slope
        return (knee - soc + tapering) / self._soc_per_s

    @property
    def _soc_per_s(self) -> float:
        return self.kw / 3600 / self.fleet.battery_kwh

    @property
    def _slope(self) -> float:
        return (1 - POWER_AT_FULL) / (1 - self.fleet.taper_above)

    def _power_share(self, soc: float) -> float:
        return 1 - self._slope * (min(1.0, soc) - self.fleet.taper_above)
