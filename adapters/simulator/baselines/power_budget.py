"""How a baseline rule keeps the site under its limit."""

import math
from collections import Counter
from collections.abc import Iterable

from adapters.simulator.world.vehicle_types import charger_kw, charging_positions
from solver.model.site import Site


class PowerBudget:
    """The limit, and the power that is spoken for.

    A vehicle counts from when it is sent to recharge, and after a swap until its old battery is charged.
    """

    def __init__(self, site: Site) -> None:
        self.limit_kw = math.inf if site.energy.site_limit_kw is None else site.energy.site_limit_kw
        places = site.terminal.locations
        self._kw = {place.id: charger_kw(site, place) for place in places}
        self.positions = {p.id: count for p in places if (count := charging_positions(site, p))}
        swapping = site.energy.mode != "charge"
        self._spares = {p.id: p.batteries for p in places if swapping and p.kind == "swap" and p.batteries}
        self._recharge_s = {place.id: place.recharge_s for place in places}
        self._on_charge: list[tuple[str, float]] = []  # each spare's station, and when it is charged

    def note_swap(self, station: str, now: float) -> None:
        self._on_charge = [spare for spare in self._on_charge if spare[1] > now]
        self._on_charge.append((station, now + self._recharge_s[station]))

    def allows(self, recharges: Iterable[str], now: float) -> bool:
        """Whether the limit leaves room for a vehicle to recharge at each of these places."""
        if math.isinf(self.limit_kw):
            return True
        counts = Counter(recharges) + Counter(station for station, until in self._on_charge if until > now)
        most = self.positions | self._spares
        return sum(min(n, most.get(name, 0)) * self._kw[name] for name, n in counts.items()) <= self.limit_kw

    def could_be_exceeded(self, vehicles: int) -> bool:
        """Whether the chargers would exceed the limit if all that can were to charge at once."""
        if math.isinf(self.limit_kw):
            return False
        kw = sum(count * self._kw[name] for name, count in self._spares.items())
        for name in sorted(self.positions, key=self._kw.__getitem__, reverse=True):
            count = int(min(vehicles, self.positions[name]))
            kw, vehicles = kw + count * self._kw[name], vehicles - count
        return kw > self.limit_kw
