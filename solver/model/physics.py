"""The rules of the model for one vehicle and one stop, in plain Python."""

import math
from copy import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from solver.model import power
from solver.model.charging import gain_needed, soc_after
from solver.model.problem import Task, Vehicle
from solver.model.roads import Speeds, TravelMatrices, travel_matrices
from solver.model.site import Fleet, Location, Site, Terminal, TerminalWithClosures

JOULES_PER_KWH = 3.6e6
TOLERANCE_KWH = 1e-6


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


def _moved(vehicle: Vehicle, location: str, soc: float, ready: float) -> Vehicle:
    return Vehicle(vehicle.id, location, soc, ready, vehicle.drain, vehicle.type)


def _not_charged(location: str, soc: float, seconds: float) -> float:
    return soc


class Typed(Protocol):
    @property
    def type(self) -> str | None: ...


class Physics:
    """Driving times, energy use and the battery rules on one site.

    A method that is given a vehicle goes by that vehicle's type. The others go by `fleet`, and `of` has them
    for another type. A `load_kg` of None means an empty vehicle. Where there is no way, a time, distance or
    energy is infinite.
    """

    def __init__(self, site: Site, travel_time_factor: float = 1.0) -> None:
        self.site = site
        self.travel_time_factor = travel_time_factor
        self.locations = {place.id: place for place in site.terminal.locations}
        self.index = {name: i for i, name in enumerate(self.locations)}
        # The places that serve a vehicle of any type.
        self.chargers = tuple(place.id for place in power.consumers(site) if place.kind != "swap")
        has_swaps = power.modes(site) != {"charge"}
        self.stations = tuple(
            name for name, place in self.locations.items() if has_swaps and self._swaps(place)
        )
        self.most_charging = power.most_charging(site)
        self.charges_during_tasks = power.allows_charging_in_tasks(site)
        self._types = {name: copy(self) for name in site.fleet.types}
        for name, physics in self._types.items():
            physics._types = self._types
            physics._set_type(site.fleet.types[name], self)
        self._set_type(site.fleet, self)

    def _set_type(self, fleet: Fleet, plain: "Physics") -> None:
        self.fleet, self.plain, self.mode = fleet, plain, power.mode_of(self.site, fleet)
        self.matrices = self._matrices(self.site.terminal)
        self.swaps = bool(self.stations) and self.mode != "charge"
        self._soc_tolerance = TOLERANCE_KWH / fleet.battery_kwh
        self._charge_kw = {
            name: power.charge_kw(self.site, self.locations[name])
            for name in (() if self.mode == "swap" else self.chargers)
        }
        self._empty_kwh_per_metre = self.kwh_per_metre()
        # Where a vehicle must always be able to get to.
        self.energy_stations = self.chargers if self.mode == "charge" else self.stations
        self._energy_station_m = self._metres_to_energy_station(self.site.terminal)

    def of(self, vehicle: Typed) -> "Physics":
        """The physics of a vehicle's type."""
        return self.plain if vehicle.type is None else self._types.get(vehicle.type, self.plain)

    def of_each_type(self) -> tuple["Physics", ...]:
        return self.plain, *self._types.values()

    def _matrices(self, terminal: Terminal) -> TravelMatrices:
        speeds = Speeds(self.fleet.speed_empty_mps, self.fleet.speed_loaded_mps)
        return travel_matrices(terminal, self.site.fleet.speed_empty_mps, speeds)

    def _metres_to_energy_station(self, terminal: Terminal) -> NDArray[np.float64]:
        columns = [self.index[name] for name in self.energy_stations]
        matrix = self._matrices(terminal).metres
        metres: NDArray[np.float64] = matrix[:, columns].min(axis=1, initial=math.inf if columns else 0.0)
        if isinstance(terminal, TerminalWithClosures):
            return np.where(np.isinf(metres), self._metres_to_energy_station(terminal.reopened), metres)
        return metres

    def _swaps(self, place: Location) -> bool:
        if place.kind != "swap" or place.bays == 0 or place.batteries == 0:
            return False
        spare_kw = power.charge_kw(self.site, place) if power.charger_count(place) else 0.0
        return power.is_within_limit(self.site, spare_kw)

    def charges_at(self, location: str) -> bool:
        return location in self._charge_kw

    def charge_kw(self, location: str) -> float:
        return self._charge_kw.get(location, 0.0)

    def can_carry(self, task: Task) -> bool:
        return self.fleet.max_load_kg is None or task.weight_kg <= self.fleet.max_load_kg

    def metres(self, a: str, b: str) -> float:
        return self.matrices.metres.item(self.index[a], self.index[b])

    def seconds(self, a: str, b: str, load_kg: float | None = None) -> float:
        matrix = self.matrices.empty_s if load_kg is None else self.matrices.loaded_s
        return self.travel_time_factor * matrix.item(self.index[a], self.index[b])

    def kwh_per_metre(self, load_kg: float | None = None) -> float:
        fleet = self.fleet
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

    def extra_loaded_kwh(self, task: Task) -> float:
        """How much more a loaded leg takes than with the thriftiest type that can carry the load."""
        if not self._types or math.isinf(metres := self.metres(task.origin, task.destination)):
            return 0.0
        able = (each for each in self.of_each_type() if each is self or each.can_carry(task))
        least = min(each.kwh_per_metre(task.weight_kg) for each in able)
        return metres * (self.kwh_per_metre(task.weight_kg) - least)

    def soc_used(self, vehicle: Vehicle, kwh: float) -> float:
        return vehicle.drain * kwh / self.of(vehicle).fleet.battery_kwh

    def charged(self, location: str, soc: float, seconds: float) -> float:
        """The charge after standing at a location for a time, on a charger if it has one."""
        if not (kw := self._charge_kw.get(location)):
            return soc
        return soc_after(soc, kw * seconds / 3600 / self.fleet.battery_kwh, self.fleet.taper_above)

    def charged_in_task(self, location: str, soc: float, seconds: float) -> float:
        """The charge after a hand-over, or a wait for one."""
        return self.charged(location, soc, seconds) if self.charges_during_tasks else soc

    def seconds_to_charge(self, location: str, soc: float, until_soc: float) -> float:
        gain = gain_needed(soc, until_soc, self.fleet.taper_above)
        return gain * self.fleet.battery_kwh * 3600 / self._charge_kw[location]

    def drive(self, vehicle: Vehicle, location: str) -> Vehicle:
        """The vehicle on arriving empty at a location."""
        own = self.of(vehicle)
        soc = vehicle.soc - own.soc_used(vehicle, own.kwh(vehicle.location, location))
        return _moved(vehicle, location, soc, vehicle.ready + own.seconds(vehicle.location, location))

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
        own = self.of(vehicle)
        here, a, b = vehicle.location, task.origin, task.destination
        charged = own.charged_in_task if charging else _not_charged
        arrive = vehicle.ready + own.seconds(here, a)
        wait = max(0.0, task.earliest - arrive)
        opens = max(arrive, task.earliest)
        start = max(opens, pickup_at)
        soc = vehicle.soc
        if own.site.energy.charge_before_leaving and not own.charges_at(a) and own.charges_at(here):
            soc, arrive = charged(here, soc, wait), opens
        empty_kwh, loaded_kwh = own.kwh(here, a), own.kwh(a, b, task.weight_kg)
        on_arrival = soc - own.soc_used(vehicle, empty_kwh)
        standing_s = wait + max(0.0, pickup_at - opens) + task.pickup_s
        at_drop = charged(a, on_arrival, standing_s) - own.soc_used(vehicle, loaded_kwh)
        delivery = own.delivery(task, start)
        soc = charged(b, at_drop, max(0.0, drop_at - delivery) + task.drop_s)
        after = _moved(vehicle, b, soc, max(delivery, drop_at) + task.drop_s)
        return Trip(arrive, start, on_arrival, min(on_arrival, at_drop), empty_kwh, loaded_kwh, after)

    def delivery(self, task: Task, start: float) -> float:
        """When a load reaches its destination, if its pick-up starts at the given time."""
        return start + task.pickup_s + self.seconds(task.origin, task.destination, task.weight_kg)

    def drop(self, arrived: Vehicle, task: Task, drop_at: float) -> Vehicle:
        """A vehicle at a load's destination, after a drop that starts no sooner than `drop_at`."""
        standing_s = max(0.0, drop_at - arrived.ready) + task.drop_s
        soc = self.of(arrived).charged_in_task(arrived.location, arrived.soc, standing_s)
        return _moved(arrived, arrived.location, soc, max(arrived.ready, drop_at) + task.drop_s)

    def charge_margin(self, trip: Trip, reserve: float | None = None) -> float:
        """How far the battery stays above the reserve, on the trip and on to the nearest energy station.

        This is the one rule for whether there is charge enough for a task. The kernels restate it in
        `task_evaluation`, and the MIP as constraints. `reserve` replaces the site's.
        """
        lowest = min(trip.lowest_soc, self.spare_soc(trip.after))
        return lowest - (self.site.energy.reserve if reserve is None else reserve)

    def has_charge_for(self, trip: Trip, reserve: float | None = None) -> bool:
        return self.charge_margin(trip, reserve) >= -self.of(trip.after)._soc_tolerance

    def soc_needed(self, vehicle: Vehicle, location: str, task: Task) -> float:
        """The charge with which to leave a location for a task, if no charger helps on the way."""
        flat = _moved(vehicle, location, 0.0, task.earliest)
        return -self.charge_margin(self.carry(flat, task, charging=False))

    def spare_soc(self, vehicle: Vehicle) -> float:
        """The charge that would be left on reaching the nearest energy station."""
        return vehicle.soc - self.soc_used(vehicle, self.of(vehicle).kwh_to_energy_station(vehicle.location))

    def is_low(self, vehicle: Vehicle) -> bool:
        """Whether the swap threshold bars the vehicle from any task."""
        return self.of(vehicle).swaps and self.spare_soc(vehicle) <= self.site.energy.must_swap_below

    def must_swap(self, vehicle: Vehicle, task: Task) -> bool:
        """Whether the threshold, or too little charge for this task, calls for a recharge first."""
        return self.is_low(vehicle) or not self.has_charge_for(self.carry(vehicle, task))

    def is_overdrawn(self, vehicle: Vehicle) -> bool:
        """Whether the vehicle has used more charge than it had."""
        return not vehicle.soc >= -self.of(vehicle)._soc_tolerance

    def reaches(self, vehicle: Vehicle, location: str) -> bool:
        """Whether the battery lasts for an empty drive. The reserve may be spent on it."""
        return not self.is_overdrawn(self.drive(vehicle, location))

    def may_swap(self, vehicle: Vehicle, station: str) -> bool:
        """Whether the vehicle would arrive empty enough for a swap that is not required."""
        arrived = self.drive(vehicle, station)
        fullest = self.site.energy.may_swap_below + self.of(vehicle)._soc_tolerance
        return not self.is_overdrawn(arrived) and arrived.soc <= fullest
