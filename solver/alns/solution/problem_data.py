"""A problem as kernels see it. Charge is a fraction of the battery, used at a drain of 1."""

from typing import NamedTuple

from solver.compiled.tables import Floats, Table

FAR = 1e12  # stands for "no way", because infinity times a price of zero is not a number
EPSILON = 1e-9


class Rules:
    price_per_soc: float  # of driving empty
    per_swap: float
    least_delay_price: float
    swap_s: float  # 0 if stops are charges
    charge_rate: float  # a second, on a charger
    charge_before_leaving: bool
    stops_charge: bool  # a stop is a partial charge rather than a swap
    queued: bool  # some station can make a vehicle wait
    must_stop_below: float
    may_stop_below: float
    reserve: float
    tolerance: float
    value_per_soc: float  # of what is left at the end of a route
    idle_queue_price: float  # a second, of queueing for a swap that nothing calls for yet


class LocationData:
    charge_rate: float
    to_energy_station: float
    end_cost: float


class Leg:
    soc: float
    seconds: float


class TaskData:
    origin: int
    destination: int
    pinned: int
    earliest: float
    latest: float
    delay_price: float
    pickup_s: float
    loaded_s: float
    drop_s: float
    loaded_soc: float
    weight_kg: float


class EnergyStation:
    """A station or, in `charge` mode, a charger. Its bays, then its batteries, are `ProblemData.slots`."""

    place: int
    first_slot: int
    bays: int  # 0: unlimited
    batteries: int  # 0: unlimited
    recharge_s: float


class ProblemData(NamedTuple):
    rules: Rules
    places: Table[LocationData]
    legs: Table[Leg]  # empty, by origin and destination
    tasks: Table[TaskData]
    drains: Floats  # by vehicle
    energy_stations: Table[EnergyStation]
    slots: Floats  # when each bay or battery is first free
