"""A problem as kernels see it. Charge is a fraction of the vehicle's battery, used at a drain of 1."""

from typing import NamedTuple

from solver.compiled.jit import inlined
from solver.compiled.tables import Floats, Table, Unsigned

FAR = 1e12  # stands for "no way", because infinity times a price of zero is not a number
EPSILON = 1e-9


class Rules:
    """The site's prices and energy rules, in the kernels' units."""

    price_per_soc: float  # for `ProblemData.legs`
    per_swap: float
    least_delay_price: float
    swap_s: float
    most_charge_rate: float  # during a task, for any vehicle at any place
    charge_before_leaving: bool
    queued: bool  # some station can make a vehicle wait
    reserve: float
    most_value_per_soc: float
    idle_queue_price: float  # the price of a second in the queue for an optional last swap


class VehicleRules:
    """What differs between vehicles."""

    type: Unsigned
    drain: float
    price_per_soc: float  # the price of a whole battery's worth of empty driving
    value_per_soc: float  # the worth of a whole battery at the end of a route
    work_per_s: float
    taper_above: float
    recharge_by_charging: bool  # a recharge is a partial charge rather than a swap
    least_recharge_s: float
    must_recharge_below: float
    may_recharge_below: float
    tolerance: float
    first_station: Unsigned  # its energy stations are those from this one up to `end_station`
    end_station: int
    is_plain: bool  # it has no taper and no `work_cost`


class LocationData:
    """A location, for one type. A rate is the charge that a second adds at full power."""

    charge_rate: float  # during a task
    stop_rate: float  # at a charge stop
    to_energy_station: float  # the charge that the drive to the nearest one takes


class Leg:
    """An empty drive between two locations."""

    soc: float
    seconds: float


class TaskData:
    """A task, with all that one type needs to carry it. `pinned` is a vehicle's number, or NONE."""

    origin: Unsigned
    destination: int
    pinned: int
    allowed: bool
    earliest: float
    latest: float
    delay_price: float
    pickup_s: float
    loaded_s: float
    drop_s: float
    loaded_soc: float
    extra_cost: float  # of the loaded leg, over that of the thriftiest type
    # Copies from `LocationData`, which spare the innermost loop two look-ups.
    origin_rate: float
    destination_rate: float
    to_energy_station: float  # from the destination
    weight_kg: float


class EnergyStation:
    """A swap station or a place to charge. Its bays and batteries lie in `ProblemData.slots`."""

    place: Unsigned
    first_slot: Unsigned
    bays: int  # or charging positions; 0: unlimited
    batteries: int  # 0: unlimited
    power_slots: int  # the first of all slots, which stand for the site's power; 0 if it needs none
    recharge_s: float


class ProblemData(NamedTuple):
    """All of a problem's tables. Nothing changes them during a search."""

    rules: Rules
    vehicles: Table[VehicleRules]
    places: Table[LocationData]  # by type and location
    end_costs: Floats  # by location
    legs: Table[Leg]  # by origin and destination: no type is cheaper or quicker, so bounds can use these
    typed_legs: Table[Leg]  # by type, origin and destination
    tasks: Table[TaskData]  # for the first type, but `loaded_s` is that of the quickest
    typed_tasks: Table[TaskData]  # by type and task
    energy_stations: Table[EnergyStation]
    slots: Floats  # when each bay, battery or share of the power is first free


@inlined
def leg_of(data: ProblemData, vehicle: int, origin: int, destination: int) -> Leg:
    return data.typed_legs[data.vehicles[vehicle].type, origin, destination]


@inlined
def task_of(data: ProblemData, vehicle: int, task: int) -> TaskData:
    return data.typed_tasks[data.vehicles[vehicle].type, task]


@inlined
def place_of(data: ProblemData, vehicle: int, place: int) -> LocationData:
    return data.places[data.vehicles[vehicle].type, place]


@inlined
def work_cost(own: VehicleRules, task_data: TaskData, leg: Leg) -> float:
    """What a task costs because of the vehicle that does it, beyond empty driving and delay."""
    seconds = leg.seconds + task_data.pickup_s + task_data.loaded_s + task_data.drop_s
    return task_data.extra_cost + own.work_per_s * seconds
