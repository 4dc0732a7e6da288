"""Shared equipment in the kernels: a resource is a run of slots, each with the time at which it is free.

It restates solver.model.resources and solver.model.stations.
"""

from solver.alns.solution.problem_data import EnergyStation
from solver.compiled.jit import inlined
from solver.compiled.tables import NONE, Floats


@inlined
def first_free(slots: Floats, first: int, count: int) -> int:
    best = first
    for slot in range(first + 1, first + count):
        if slots[slot] < slots[best]:
            best = slot
    return best


@inlined
def serve_recharge(slots: Floats, station: EnergyStation, seconds: float, arrival: float) -> float:
    """Takes a bay and a battery, or a charging position, and power. Returns when the seconds start."""
    start, bay, battery = arrival, NONE, NONE
    if station.bays:
        bay = first_free(slots, station.first_slot, station.bays)
        start = max(start, slots[bay])
    if station.batteries:
        battery = first_free(slots, station.first_slot + station.bays, station.batteries)
        start = max(start, slots[battery])
    if station.power_slots:
        power = first_free(slots, 0, station.power_slots)
        start = max(start, slots[power])
        slots[power] = start + seconds + station.recharge_s
    if station.batteries:
        slots[battery] = start + seconds + station.recharge_s
    if station.bays:
        slots[bay] = start + seconds
    return start
