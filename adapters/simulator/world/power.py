"""Batteries, and the chargers and swap stations that fill them."""

import heapq
import math
from functools import partial

import simpy

from adapters.simulator.world.charging_curve import ChargingCurve
from adapters.simulator.world.meter import Meter
from adapters.simulator.world.shift_faults import ShiftFaults
from adapters.simulator.world.signals import Signal, Steps
from solver.model.site import Fleet, Location


class Battery:
    """A vehicle's battery. Its charge is computed when it is read, from the power that it is given."""

    def __init__(self, env: simpy.Environment, fleet: Fleet, soc: float, meter: Meter) -> None:
        self.capacity_kwh = fleet.battery_kwh
        self._env, self._meter = env, meter
        self._curve = ChargingCurve(fleet, env.now, soc)

    @property
    def soc(self) -> float:
        return self._curve.soc_at(self._env.now)

    @property
    def kw(self) -> float:
        """The power of the charger that it is on, or 0."""
        return self._curve.kw

    def seconds_until(self, soc: float) -> float:
        """How long it takes to reach a higher charge, on the charger that it is on."""
        return self._curve.seconds_between(self.soc, soc)

    def reset(self, soc: float, kw: float = 0.0) -> None:
        """Sets the charge as of now, and the charger's power from here on."""
        if self.kw:
            self._meter.record_charge(self._curve, self._env.now)
        self._curve = ChargingCurve(self._curve.fleet, self._env.now, soc, kw)

    def use(self, share: float) -> None:
        """Takes a share of the capacity out, or as much as is left."""
        share = min(share, self.soc)
        self._meter.record_use(self._env.now, share * self.capacity_kwh)
        self.reset(self.soc - share)

    def exchange(self) -> None:
        """Becomes a full one, which buys the charge that is missing."""
        self._meter.record_swap(self._env.now, (1 - self.soc) * self.capacity_kwh)
        self.reset(1.0)


class Chargers:
    """The charging positions of a location. Vehicles beyond their number wait in order of arrival."""

    def __init__(
        self, env: simpy.Environment, name: str, positions: float, kw: float, faults: ShiftFaults
    ) -> None:
        self.positions = positions
        self.in_service = True
        self.changed = Signal(env)
        self._kw = kw
        self._standing: list[Battery] = []
        self._behaviour = partial(faults.behaviour, "charger", name)
        faults.follow("charger", name, self._assign_positions)

    @property
    def working(self) -> bool:
        return self.in_service and self.positions > 0 and "charge" not in self._behaviour().fails

    def set_in_service(self, in_service: bool) -> None:
        self.in_service = in_service
        self._assign_positions()

    def join(self, battery: Battery) -> None:
        self._standing.append(battery)
        self._assign_positions()

    def leave(self, battery: Battery) -> None:
        self._standing.remove(battery)
        battery.reset(battery.soc)
        self._assign_positions()

    def charge_until(self, env: simpy.Environment, battery: Battery, until_soc: float) -> Steps[bool]:
        """Waits until a battery that has joined reaches `until_soc`. False if the chargers fail first."""
        while self.working and battery.soc < until_soc:
            if not battery.kw:
                yield self.changed.wait()
                continue
            full = env.timeout(battery.seconds_until(until_soc))
            if full in (yield full | self.changed.wait()):
                battery.reset(until_soc, battery.kw)
        return self.working

    def _assign_positions(self) -> None:
        """Gives power to as many batteries as there are positions, in order of arrival."""
        powered = self.in_service and self._behaviour().gives_energy
        for place, battery in enumerate(self._standing):
            battery.reset(battery.soc, self._kw if powered and place < self.positions else 0.0)
        self.changed.fire()


class SwapStation:
    """A battery swap station. It serves in order of arrival, when a bay and a charged spare are free."""

    def __init__(
        self, env: simpy.Environment, place: Location, kw: float, faults: ShiftFaults, meter: Meter
    ) -> None:
        self.place = place
        self.in_service = True
        self._env, self._kw, self._meter = env, kw, meter
        self._free_bays = math.inf if place.bays is None else place.bays
        # A heap of the times at which the spares are charged; None if the stock is unlimited.
        self._spares = None if place.batteries is None else [-math.inf] * place.batteries
        self._queue: list[Battery] = []
        self._changed = Signal(env)
        self._faults = faults
        faults.follow("station", place.id, self._changed.fire)

    @property
    def working(self) -> bool:
        """Whether it can swap, as far as the dispatcher is told."""
        return self.in_service and self.place.bays != 0 and self.place.batteries != 0

    @property
    def batteries_ready(self) -> int | None:
        """The number of charged spares, or None if the stock is unlimited."""
        return None if self._spares is None else sum(time <= self._env.now for time in self._spares)

    def set_in_service(self, in_service: bool) -> None:
        self.in_service = in_service
        self._changed.fire()

    def queue(self, battery: Battery) -> Steps[bool]:
        """Waits until the vehicle can be served. Returns False if the station closes or fails first."""
        self._queue.append(battery)
        try:
            while self.working and "swap" not in self._faults.behaviour("station", self.place.id).fails:
                if self._queue[0] is not battery or not self._free_bays or self._spares == []:
                    yield self._changed.wait()
                elif self._spares and self._spares[0] > self._env.now:
                    yield self._env.timeout(self._spares[0] - self._env.now) | self._changed.wait()
                else:
                    return True
            return False
        finally:
            self._queue.remove(battery)
            self._changed.fire()

    def swap(self, battery: Battery, seconds: float) -> Steps[None]:
        """Takes a bay and a spare for a swap. The old battery becomes a spare once it has recharged."""
        self._free_bays -= 1
        charged_at = heapq.heappop(self._spares) if self._spares else -math.inf
        try:
            yield self._env.timeout(seconds)
            yield from self._faults.wait_until(
                "station", self.place.id, lambda it: it.gives_energy or it.fails
            )
            battery.exchange()
            charged_at = self._env.now + self.place.recharge_s
            if self._spares is not None:
                self._meter.record_draw(self._env.now, charged_at, self._kw)
        finally:  # a swap that is given up puts the spare back
            if self._spares is not None:
                heapq.heappush(self._spares, charged_at)
            self._free_bays += 1
            self._changed.fire()
