"""The rules of the model for one vehicle and one stop, in plain Python."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from solver.model.problem import Task, Vehicle
from solver.model.roads import build_travel_matrices
from solver.model.site import Location, Site, Terminal, TerminalWithClosures

JOULES_PER_KWH = 3.6e6
TOLERANCE_KWH = 1e-6

_cached_matrices = lru_cache(maxsize=4)(build_travel_matrices)


@dataclass(frozen=True, slots=True)
class Trip:
    """The times and charge levels of one vehicle carrying one task. `after` is the vehicle at the end."""

    arrive: float
    start: float
    soc_on_arrival: float
    lowest_soc: float  # up to the drop
    empty_kwh: float
    loaded_kwh: float
    after: Vehicle


def _not_charged(location: str, soc: float, seconds: float) -> float:
    return soc


class Physics:
    """Driving times, energy use and the battery rules on one site.

    A `load_kg` of None means an empty vehicle. Where there is no way, a time, distance or energy is infinite.
    """

    def __init__(self, site: Site, travel_time_factor: float = 1.0) -> None:
        self.site = site
        self.travel_time_factor = travel_time_factor
        self.locations = {place.id: place for place in site.terminal.locations}
        self.index = {name: i for i, name in enumerate(self.locations)}
        self.matrices = _cached_matrices(site.terminal, site.fleet)
        self.chargers = tuple(name for name, place in self.locations.items() if self._has_charger(place))
        self.stations = tuple(name for name, place in self.locations.items() if self._swaps(place))
        self._soc_tolerance = TOLERANCE_KWH / site.fleet.battery_kwh
        self._charging = frozenset(self.chargers)
        self._empty_kwh_per_metre = self.kwh_per_metre()
        # Where a vehicle must always be able to get to.
        self.energy_stations = self.chargers if site.energy.mode == "charge" else self.stations
        self._energy_station_m = self._metres_to_energy_station(site.terminal)

    def _metres_to_energy_station(self, terminal: Terminal) -> NDArray[np.float64]:
        columns = [self.index[name] for name in self.energy_stations]
        matrix = _cached_matrices(terminal, self.site.fleet).metres
        metres: NDArray[np.float64] = matrix[:, columns].min(axis=1, initial=math.inf if columns else 0.0)
        if isinstance(terminal, TerminalWithClosures):
            return np.where(np.isinf(metres), self._metres_to_energy_station(terminal.reopened), metres)
        return metres

    def _has_charger(self, place: Location) -> bool:
        powered = self.site.energy.mode != "swap" and self.site.energy.charge_kw > 0
        return powered and place.kind == "yard" and place.chargers != 0

    def _swaps(self, place: Location) -> bool:
        equipped = place.bays != 0 and place.batteries != 0
        return self.site.energy.mode != "charge" and place.kind == "swap" and equipped

    def charges_at(self, location: str) -> bool:
        return location in self._charging

    def metres(self, a: str, b: str) -> float:
        return self.matrices.metres.item(self.index[a], self.index[b])

    def seconds(self, a: str, b: str, load_kg: float | None = None) -> float:
        matrix = self.matrices.empty_s if load_kg is None else self.matrices.loaded_s
        return self.travel_time_factor * matrix.item(self.index[a], self.index[b])

    def kwh_per_metre(self, load_kg: float | None = None) -> float:
        fleet = self.site.fleet
        speed = fleet.speed_empty_mps if load_kg is None else fleet.speed_loaded_mps
        newtons = fleet.alpha * (fleet.mass_kg + (load_kg or 0.0)) + fleet.beta * speed**2
        return fleet.motor_factor * fleet.discharge_factor * newtons / JOULES_PER_KWH

    def kwh(self, a: str, b: str, load_kg: float | None = None) -> float:
        return self._kwh(self.metres(a, b), load_kg)

    def kwh_to_energy_station(self, location: str) -> float:
        """The energy to reach the nearest swap station, or charger in `charge` mode; 0 if there is none."""
        return self._kwh(self._energy_station_m.item(self.index[location]), None)

    def _kwh(self, metres: float, load_kg: float | None) -> float:
        if metres == math.inf:
            return math.inf  # also where driving takes no energy
        return metres * (self._empty_kwh_per_metre if load_kg is None else self.kwh_per_metre(load_kg))

    def soc_used(self, vehicle: Vehicle, kwh: float) -> float:
        return vehicle.drain * kwh / self.site.fleet.battery_kwh

    def charged(self, location: str, soc: float, seconds: float) -> float:
        """The charge after standing at a location for a time."""
        if not self.charges_at(location):
            return soc
        return min(1.0, soc + self.site.energy.charge_kw * seconds / 3600 / self.site.fleet.battery_kwh)

    def seconds_to_charge(self, soc: float, until_soc: float) -> float:
        return max(0.0, until_soc - soc) * self.site.fleet.battery_kwh * 3600 / self.site.energy.charge_kw

    def drive(self, vehicle: Vehicle, location: str) -> Vehicle:
        """The vehicle on arriving empty at a location."""
        soc = vehicle.soc - self.soc_used(vehicle, self.kwh(vehicle.location, location))
        ready = vehicle.ready + self.seconds(vehicle.location, location)
        return Vehicle(vehicle.id, location, soc, ready, vehicle.drain)

    def carry(
        self,
        vehicle: Vehicle,
        task: Task,
        *,
        charging: bool = True,
        pickup_at: float = -math.inf,
        drop_at: float = -math.inf,
    ) -> Trip:
        """The trip of a vehicle that sets off for a task at once. Without `charging`, no charger helps it.

        `pickup_at` and `drop_at` are the times before which other vehicles keep it from its hand-overs.
        """
        here, a, b = vehicle.location, task.origin, task.destination
        charged = self.charged if charging else _not_charged
        arrive = vehicle.ready + self.seconds(here, a)
        wait = max(0.0, task.earliest - arrive)
        opens = max(arrive, task.earliest)
        start = max(opens, pickup_at)
        soc = vehicle.soc
        if self.site.energy.charge_before_leaving and not self.charges_at(a) and self.charges_at(here):
            soc, arrive = charged(here, soc, wait), opens
        empty_kwh, loaded_kwh = self.kwh(here, a), self.kwh(a, b, task.weight_kg)
        on_arrival = soc - self.soc_used(vehicle, empty_kwh)
        standing_s = wait + max(0.0, pickup_at - opens) + task.pickup_s
        at_drop = charged(a, on_arrival, standing_s) - self.soc_used(vehicle, loaded_kwh)
        delivery = self.delivery(task, start)
        soc = charged(b, at_drop, max(0.0, drop_at - delivery) + task.drop_s)
        after = Vehicle(vehicle.id, b, soc, max(delivery, drop_at) + task.drop_s, vehicle.drain)
        return Trip(arrive, start, on_arrival, min(on_arrival, at_drop), empty_kwh, loaded_kwh, after)

    def delivery(self, task: Task, start: float) -> float:
        """When a load reaches its destination, if its pick-up starts at the given time."""
        return start + task.pickup_s + self.seconds(task.origin, task.destination, task.weight_kg)

    def drop(self, arrived: Vehicle, task: Task, drop_at: float) -> Vehicle:
        """A vehicle at a load's destination, after a drop that starts no sooner than `drop_at`."""
        standing_s = max(0.0, drop_at - arrived.ready) + task.drop_s
        soc = self.charged(arrived.location, arrived.soc, standing_s)
        return Vehicle(
            arrived.id, arrived.location, soc, max(arrived.ready, drop_at) + task.drop_s, arrived.drain
        )

    def charge_margin(self, trip: Trip, reserve: float | None = None) -> float:
        """How far the battery stays above the reserve, on the trip and on to the nearest energy station.

        This is the one rule for whether there is charge enough for a task. The kernels restate it in
        `route_evaluation`, and the MIP as constraints. `reserve` replaces the site's.
        """
        lowest = min(trip.lowest_soc, self.spare_soc(trip.after))
        return lowest - (self.site.energy.reserve if reserve is None else reserve)

    def has_charge_for(self, trip: Trip, reserve: float | None = None) -> bool:
        return self.charge_margin(trip, reserve) >= -self._soc_tolerance

    def soc_needed(self, location: str, drain: float, task: Task) -> float:
        """The charge with which to leave a location for a task, if no charger helps on the way."""
        flat = Vehicle("", location, 0.0, task.earliest, drain)
        return -self.charge_margin(self.carry(flat, task, charging=False))

    def spare_soc(self, vehicle: Vehicle) -> float:
        """The charge that would be left on reaching the nearest energy station."""
        return vehicle.soc - self.soc_used(vehicle, self.kwh_to_energy_station(vehicle.location))

    def is_low(self, vehicle: Vehicle) -> bool:
        """Whether the swap threshold bars the vehicle from any task."""
        return bool(self.stations) and self.spare_soc(vehicle) <= self.site.energy.must_swap_below

    def must_swap(self, vehicle: Vehicle, task: Task) -> bool:
        """Whether the threshold, or too little charge for this task, calls for a recharge first."""
        return self.is_low(vehicle) or not self.has_charge_for(self.carry(vehicle, task))

    def is_overdrawn(self, vehicle: Vehicle) -> bool:
        """Whether the vehicle has used more charge than it had."""
        return not vehicle.soc >= -self._soc_tolerance

    def reaches(self, vehicle: Vehicle, location: str) -> bool:
        """Whether the battery lasts for an empty drive. The reserve may be spent on it."""
        return not self.is_overdrawn(self.drive(vehicle, location))

    def may_swap(self, vehicle: Vehicle, station: str) -> bool:
        """Whether the vehicle would arrive empty enough for a swap that is not required."""
        arrived, fullest = self.drive(vehicle, station), self.site.energy.may_swap_below + self._soc_tolerance
        return not self.is_overdrawn(arrived) and arrived.soc <= fullest
