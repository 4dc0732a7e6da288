"""From a problem to the tables of `ProblemData`."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from solver.alns.solution.problem_data import (
    FAR,
    EnergyStation,
    Leg,
    LocationData,
    ProblemData,
    Rules,
    TaskData,
    VehicleRules,
)
from solver.compiled.tables import NONE, Floats, Table, record, table
from solver.model.physics import TOLERANCE_KWH, Physics
from solver.model.problem import Problem, Task, delay_price
from solver.model.stations import station_queues

# What a second in the queue for a final, optional swap costs, as a share of the price of delay.
IDLE_QUEUE_SHARE = 0.25


def _finite(values: ArrayLike) -> Floats:
    return np.fmin(np.asarray(values, np.float64), FAR)


def _soc(own: Physics, metres: Floats, kwh_per_metre: float | Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return _finite(metres * kwh_per_metre / own.fleet.battery_kwh)


class ProblemTables:
    """Numbers the types that the vehicles have. Swap stations come before chargers in `energy_stations`."""

    def __init__(self, problem: Problem, physics: Physics, tasks: Sequence[Task]) -> None:
        self._problem, self._physics, self._tasks = problem, physics, tasks
        self._types = list(dict.fromkeys(map(physics.of, problem.vehicles))) or [physics]
        self._queues = station_queues(physics, problem.outlook, len(problem.vehicles))
        used = {name for own in self._types for name in own.energy_stations}
        self.energy_stations = [n for n, queue in self._queues.items() if n in used and queue.batteries != []]

    def build(self, early_recharges: bool) -> ProblemData:
        site, (energy_stations, slots) = self._problem.site, self._energy_stations()
        vehicles, places = self._vehicles(early_recharges), self._places()
        typed_legs, typed_tasks = self._typed_legs(), self._typed_tasks(places)
        end_costs = _finite(
            [self._problem.outlook.end_cost.get(name, 0.0) for name in self._physics.locations]
        )
        rules = record(
            Rules,
            price_per_soc=site.costs.energy_per_kwh * self._types[0].fleet.battery_kwh,
            per_swap=site.costs.per_swap,
            least_delay_price=min((delay_price(task, site.costs) for task in self._tasks), default=0.0),
            swap_s=site.energy.swap_s,
            most_charge_rate=places["charge_rate"].max(initial=0.0),
            charge_before_leaving=site.energy.charge_before_leaving,
            queued=len(slots) > 0,
            reserve=site.energy.reserve,
            most_value_per_soc=vehicles["value_per_soc"].max(initial=0.0),
            idle_queue_price=IDLE_QUEUE_SHARE * site.costs.delay_per_s,
        )
        return ProblemData(
            rules=rules,
            vehicles=vehicles,
            places=places,
            end_costs=end_costs - end_costs.min(initial=0.0),  # bounds assume that no cost is negative
            legs=self._least_legs(typed_legs),
            typed_legs=typed_legs,
            tasks=self._quickest_tasks(typed_tasks),
            typed_tasks=typed_tasks,
            energy_stations=energy_stations,
            slots=slots,
        )

    def _vehicles(self, early_recharges: bool) -> Table[VehicleRules]:
        site, outlook, vehicles = self._problem.site, self._problem.outlook, self._problem.vehicles
        swap_stations = sum(name in self._physics.stations for name in self.energy_stations)
        by_type = table(VehicleRules, len(self._types), type=range(len(self._types)))
        for number, own in enumerate(self._types):
            row, capacity, charges = by_type[number], own.fleet.battery_kwh, own.mode == "charge"
            row.price_per_soc = site.costs.energy_per_kwh * capacity
            row.value_per_soc = max(0.0, outlook.kwh_value) * capacity
            row.taper_above, row.tolerance = own.fleet.taper_above, TOLERANCE_KWH / capacity
            row.recharge_by_charging, row.least_recharge_s = charges, 0.0 if charges else site.energy.swap_s
            row.first_station = swap_stations if charges else 0
            row.end_station = len(self.energy_stations) if charges else swap_stations
            row.must_recharge_below = site.energy.must_swap_below if own.swaps else -math.inf
            row.may_recharge_below = 1.0 if charges else site.energy.may_swap_below
            if not early_recharges or row.first_station == row.end_station:
                row.may_recharge_below = -math.inf
        numbers = {own: number for number, own in enumerate(self._types)}
        rows = np.asarray(by_type)[[numbers[self._physics.of(vehicle)] for vehicle in vehicles]]
        rows["drain"] = [vehicle.drain for vehicle in vehicles]
        rows["work_per_s"] = [outlook.work_per_s.get(vehicle.id, 0.0) for vehicle in vehicles]
        rows["is_plain"] = (rows["taper_above"] >= 1) & (rows["work_per_s"] == 0) & (not site.fleet.types)
        return cast(Table[VehicleRules], rows)

    def _places(self) -> Table[LocationData]:
        names, types = self._physics.locations, self._types
        rates = np.array([[own.charge_kw(n) / 3600 / own.fleet.battery_kwh for n in names] for own in types])
        away = [[own.kwh_to_energy_station(name) / own.fleet.battery_kwh for name in names] for own in types]
        return table(
            LocationData,
            (len(types), len(names)),
            charge_rate=rates * self._physics.charges_during_tasks,
            stop_rate=rates,
            to_energy_station=_finite(away),
        )

    def _typed_legs(self) -> Table[Leg]:
        legs = table(Leg, (len(self._types), *self._physics.matrices.metres.shape))
        for number, own in enumerate(self._types):
            legs["soc"][number] = _soc(own, own.matrices.metres, own.kwh_per_metre())
            legs["seconds"][number] = _finite(own.travel_time_factor * own.matrices.empty_s)
        return legs

    def _least_legs(self, typed: Table[Leg]) -> Table[Leg]:
        """The charge is a fraction of the first type's battery."""
        if len(self._types) == 1:
            return cast(Table[Leg], np.asarray(typed)[0])
        kwh_per_metre = min(own.kwh_per_metre() for own in self._types)
        soc = _soc(self._types[0], self._physics.matrices.metres, kwh_per_metre)
        return table(Leg, soc.shape, soc=soc, seconds=typed["seconds"].min(axis=0))

    def _typed_tasks(self, places: Table[LocationData]) -> Table[TaskData]:
        tasks, pinned, costs = self._tasks, self._problem.outlook.pinned, self._problem.site.costs
        vehicles = {vehicle.id: number for number, vehicle in enumerate(self._problem.vehicles)}
        origins = [self._physics.index[task.origin] for task in tasks]
        destinations = [self._physics.index[task.destination] for task in tasks]
        rows = table(
            TaskData,
            (len(self._types), len(tasks)),
            origin=origins,
            destination=destinations,
            pinned=[vehicles.get(pinned[t.id], len(vehicles)) if t.id in pinned else NONE for t in tasks],
            earliest=[task.earliest for task in tasks],
            latest=_finite([task.latest for task in tasks]),
            delay_price=[delay_price(task, costs) for task in tasks],
            pickup_s=[task.pickup_s for task in tasks],
            drop_s=[task.drop_s for task in tasks],
            origin_rate=places["charge_rate"][:, origins],
            destination_rate=places["charge_rate"][:, destinations],
            to_energy_station=places["to_energy_station"][:, destinations],
            weight_kg=[task.weight_kg for task in tasks],
        )
        for number, own in enumerate(self._types):
            kwh_per_metre = np.array([own.kwh_per_metre(task.weight_kg) for task in tasks])
            rows["loaded_soc"][number] = _soc(own, own.matrices.metres[origins, destinations], kwh_per_metre)
            rows["loaded_s"][number] = _finite(
                own.travel_time_factor * own.matrices.loaded_s[origins, destinations]
            )
            rows["extra_cost"][number] = [costs.energy_per_kwh * own.extra_loaded_kwh(task) for task in tasks]
            rows["allowed"][number] = [own.can_carry(task) for task in tasks]
        return rows

    def _quickest_tasks(self, typed: Table[TaskData]) -> Table[TaskData]:
        """With one type both tables are the same memory, which the processor's cache repays."""
        rows = np.asarray(typed)[0] if len(self._types) == 1 else np.asarray(typed)[0].copy()
        rows["loaded_s"] = typed["loaded_s"].min(axis=0)
        return cast(Table[TaskData], rows)

    def _energy_stations(self) -> tuple[Table[EnergyStation], Floats]:
        names, queues = self.energy_stations, [self._queues[name] for name in self.energy_stations]
        stations = table(EnergyStation, len(names), place=[self._physics.index[name] for name in names])
        slots = list(next((queue.power for queue in queues if queue.power), ()))
        for number, queue in enumerate(queues):
            station, bays, batteries = stations[number], queue.bays or (), queue.batteries or ()
            station.first_slot, station.bays, station.batteries = len(slots), len(bays), len(batteries)
            station.power_slots, station.recharge_s = len(queue.power or ()), queue.recharge_s
            slots += [*bays, *batteries]
        return stations, _finite(slots)
