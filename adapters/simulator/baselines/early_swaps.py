"""What it is worth to swap a battery before the model requires it."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from adapters.simulator.baselines.availability import Availability, FleetForecast
from adapters.simulator.baselines.drive_table import Floats
from adapters.simulator.baselines.state import BaselineState, VehicleView
from solver.model.problem import Task
from solver.model.site import WORK_KINDS

LONGEST_QUEUE_S = 100.0  # for an early swap; a longer one would hold up the vehicles that have to swap


class SwapOffer(NamedTuple):
    """An early swap that a vehicle could make once it is free."""

    after: Availability
    cost: float  # of the swap and the drive to it, less its credit
    idle_gain: float  # what it saves if the vehicle has no task, and so must also pay for the drive back


class EarlySwaps:
    """Prices swaps. Each earns a credit, since it puts off a later swap that might need a longer detour.

    The credit for a battery that is at `must_swap_below` is `worth` times the mean round trip from a crane
    or block to its station. A fuller battery earns less, in proportion to the charge that it has used.
    """

    def __init__(self, state: BaselineState, worth: float) -> None:
        self._state = state
        places = state.site.terminal.locations
        stations = [place.id for place in places if place.kind == "swap"] if worth else []
        work = [place.id for place in places if place.kind in WORK_KINDS]
        metres = [min((state.roads.metres(name, s) for s in stations), default=math.inf) for name in work]
        self._credit_m = worth * 2 * fmean([each for each in metres if each < math.inf] or [0.0])

    def offers(self, forecast: FleetForecast) -> dict[int, SwapOffer]:
        """The early swaps that are allowed and would hardly queue, by index in `forecast.vehicles`."""
        state, offers = self._state, {}
        for row, free in enumerate(forecast.vehicles if self._credit_m else ()):
            vehicle = free.vehicle
            station = state.nearest_swap_station(vehicle, free.location)
            if station is None or not state.may_swap(vehicle, free.location, free.soc, station):
                continue
            arrival = free.time + vehicle.drive_s(free.location, station)
            start = max(arrival, forecast.bay_free_at.get(station, -math.inf))
            if start <= arrival + LONGEST_QUEUE_S:
                to_station = state.soc_to_energy_station(vehicle, free.location)
                gain = float(self._gain(vehicle, np.array(free.soc - to_station)))
                drive = to_station * self._price_of_battery(vehicle)
                after = Availability(vehicle, start + state.site.energy.swap_s, station, 1.0)
                offers[row] = SwapOffer(after, drive - gain, gain - 2 * drive)
        return offers

    def gain_after(self, vehicle: VehicleView, due: list[Task], soc: Floats) -> Floats:
        """What a swap right after each task would save, if it would be allowed or required.

        `soc` is the charge on arrival at the station, with a column for each task. Counting this gives the
        tasks that end near a station to the vehicles that are low.
        """
        state, energy = self._state, self._state.site.energy
        if not self._credit_m or vehicle.mode == "charge":
            return np.zeros_like(soc)
        to_station = np.minimum(1, [state.soc_to_energy_station(vehicle, task.destination) for task in due])
        gain = self._gain(vehicle, np.maximum(soc, 0)) - 2 * to_station * self._price_of_battery(vehicle)
        optional = np.where(soc <= energy.may_swap_below, np.maximum(gain, 0), 0)
        return np.where(soc <= energy.must_swap_below, gain, optional)

    def _gain(self, vehicle: VehicleView, soc: Floats) -> Floats:
        """The credit for handing in a battery with so much charge, less the price of a swap."""
        site = self._state.site
        used = (1 - soc) / max(1e-6, 1 - site.energy.must_swap_below)
        later_swap = site.costs.energy_per_kwh * vehicle.roads.kwh(self._credit_m) + site.costs.per_swap
        return used * later_swap - site.costs.per_swap

    def _price_of_battery(self, vehicle: VehicleView) -> float:
        return self._state.site.costs.energy_per_kwh * vehicle.roads.fleet.battery_kwh
