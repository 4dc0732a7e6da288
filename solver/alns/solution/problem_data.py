"""A problem as kernels see it. Charge is a fraction of the battery, used at a drain of 1."""

from typing import NamedTuple

from solver.compiled.tables import Floats, Table

FAR = 1e12  # stands for "no way", because infinity times a price of zero is not a number
EPSILON = 1e-9


class Rules:
    """The site's prices and energy rules, in the kernels' units."""

    price_per_soc: float  # the price of a whole battery's worth of empty driving
    per_swap: float
    least_delay_price: float
    swap_s: float  # 0 if vehicles recharge by charging
    charge_rate: float  # the charge that a second on a charger adds
    charge_before_leaving: bool
    recharge_by_charging: bool  # a recharge is a partial charge rather than a swap
    queued: bool  # some station can make a vehicle wait
    must_recharge_below: float
    may_recharge_below: float
    reserve: float
    tolerance: float
    value_per_soc: float  # the worth of a whole battery at the end of a route
    idle_queue_price: float  # the price of a second in the queue for an optional last swap


class LocationData:
    """A location. `to_energy_station` is the charge that the drive to the nearest one takes."""

    charge_rate: float
    to_energy_station: float
    end_cost: float


class Leg:
    """An empty drive between two locations."""

    soc: float
    seconds: float


class TaskData:
    """A task, with its loaded leg worked out. `pinned` is a vehicle's number, or NONE."""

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
    """A swap station or, in `charge` mode, a block. Its bays and batteries lie in `ProblemData.slots`."""

    place: int
    first_slot: int
    bays: int  # 0: unlimited
    batteries: int  # 0: unlimited
    recharge_s: float


class ProblemData(NamedTuple):
    """All of a problem's tables. Nothing changes them during a search."""

    rules: Rules
    places: Table[LocationData]
    legs: Table[Leg]  # by origin and destination
    tasks: Table[TaskData]
    drains: Floats  # by vehicle
    energy_stations: Table[EnergyStation]
    slots: Floats  # when each bay or battery is first free
