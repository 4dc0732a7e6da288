"""Forecasts when, where and with what charge each vehicle will be free."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

from adapters.simulator.baselines.state import BaselineState, VehicleView
from solver.model.problem import Task

GIVE_UP_S = 90.0  # a vehicle that is this far behind its forecast may be stuck, so no task waits for it


class Availability(NamedTuple):
    """When, where and with what charge a vehicle can set off for its next task."""

    vehicle: VehicleView
    time: float
    location: str
    soc: float


@dataclass(frozen=True, slots=True)
class FleetForecast:
    """The vehicles that can be counted on, and when each station next has a bay that nobody is sent to."""

    vehicles: list[Availability]
    bay_free_at: dict[str, float]


def forecast_fleet(state: BaselineState) -> FleetForecast:
    """Forecasts the end of each task and swap. A vehicle that will be low is free after its swap."""
    free, at_stations = [], []
    for vehicle in state.vehicles.values():
        command = vehicle.command
        if not vehicle.ready or (command and vehicle.recalled):
            continue
        if command is None or vehicle.topping_up:
            done: Availability | None = Availability(vehicle, state.now, vehicle.location, vehicle.soc)
        elif command.type == "swap" and command.location:
            at_stations.append(
                Availability(vehicle, _arrival(vehicle, command.location), command.location, 1)
            )
            continue
        else:
            task = state.task_of(vehicle)
            done = _after_task(state.now, vehicle, task) if task else None
        if done is None:
            continue
        if not state.must_recharge(vehicle, done.location, done.soc):
            free.append(done)
        elif station := state.nearest_swap_station(vehicle, done.location):
            arrival = done.time + vehicle.drive_s(done.location, station)
            at_stations.append(Availability(vehicle, arrival, station, 1))
    swapped, bay_free_at = _after_swaps(state, at_stations)
    return FleetForecast(free + swapped, bay_free_at)


def _arrival(vehicle: VehicleView, location: str) -> float:
    """When a vehicle reached the end of its present empty drive, or should reach it."""
    if vehicle.location == location:
        return max(vehicle.since, vehicle.arrived)
    return vehicle.since + vehicle.drive_s(vehicle.location, location)


def _after_task(now: float, vehicle: VehicleView, task: Task) -> Availability | None:
    """A vehicle at the end of its task, or None if it is far behind."""
    roads, soc = vehicle.roads, vehicle.soc
    loaded_s = vehicle.drive_s(task.origin, task.destination, loaded=True)
    if vehicle.loaded and vehicle.location == task.destination:
        step_ends, rest_s = max(vehicle.since, vehicle.arrived) + task.drop_s, 0.0
    else:
        soc = vehicle.soc_since - roads.soc_for(roads.metres(task.origin, task.destination), task.weight_kg)
        if vehicle.loaded:
            step_ends, rest_s = vehicle.since + loaded_s, task.drop_s
        elif vehicle.location == task.origin:
            step_ends = max(_arrival(vehicle, task.origin), task.earliest) + task.pickup_s
            rest_s, soc = loaded_s + task.drop_s, soc + vehicle.soc - vehicle.soc_since
        else:
            step_ends = max(_arrival(vehicle, task.origin), task.earliest)
            rest_s = task.pickup_s + loaded_s + task.drop_s
            soc -= roads.soc_for(roads.metres(vehicle.location, task.origin))
    if step_ends < now - GIVE_UP_S or math.isinf(step_ends + rest_s):
        return None
    return Availability(vehicle, max(now, step_ends) + rest_s, task.destination, soc)


def _after_swaps(
    state: BaselineState, arrivals: list[Availability]
) -> tuple[list[Availability], dict[str, float]]:
    """Serves the vehicles at each station in order of arrival. Also returns when it next has a free bay."""
    bays: dict[str, list[float]] = {}
    swapped = []
    for each in sorted(arrivals, key=lambda arrival: arrival.time):
        if each.location not in bays:
            bays[each.location] = _bays_last_used(state, each.location, len(arrivals) + 1)
        free_at = bays[each.location]
        ends = max(each.time, free_at[0]) + state.site.energy.swap_s
        heapq.heapreplace(free_at, ends)
        if state.now - GIVE_UP_S <= ends < math.inf:
            swapped.append(each._replace(time=max(state.now, ends)))
    return swapped, {station: free_at[0] for station, free_at in bays.items()}


def _bays_last_used(state: BaselineState, station: str, most: int) -> list[float]:
    """When each bay of a station last fell free, earliest first. No more than `most` bays are listed."""
    count = min(state.places[station].bays or most, most)
    return ([-math.inf] * count + state.swaps_ended.get(station, []))[-count:]
