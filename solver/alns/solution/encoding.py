"""From a problem to the kernels' tables, and from routes to linked nodes and back."""

import math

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
)
from solver.alns.solution.route_evaluation import ANY
from solver.alns.solution.schedule import Node
from solver.compiled.tables import NONE, Floats, Table, record, table
from solver.model.physics import TOLERANCE_KWH, Physics
from solver.model.plan import Routes, Stop, StopKind
from solver.model.problem import Problem, delay_price
from solver.model.stations import StationQueue

# What a second in the queue for a final, optional swap costs, as a share of the price of delay.
IDLE_QUEUE_SHARE = 0.25


def _finite(values: ArrayLike) -> Floats:
    return np.fmin(np.asarray(values, np.float64), FAR)


class Encoding:
    """A problem as tables. Tasks are numbered in order of time, and vehicles in the problem's order."""

    def __init__(self, problem: Problem, early_recharges: bool = True) -> None:
        self.problem = problem
        self.physics = physics = Physics(problem.site, problem.outlook.pace)
        self.tasks = sorted(problem.tasks, key=lambda task: (task.earliest, task.latest))
        self._vehicles = {vehicle.id: number for number, vehicle in enumerate(problem.vehicles)}
        self._capacity = problem.site.fleet.battery_kwh
        self._rate = problem.site.energy.charge_kw / 3600 / self._capacity if physics.chargers else 0.0
        self._recharge_kind: StopKind = "charge" if problem.site.energy.mode == "charge" else "swap"
        self.energy_stations, energy_stations, slots = self._energy_stations()
        self.data = ProblemData(
            rules=self._rules(early_recharges, queued=len(slots) > 0),
            places=self._places(),
            legs=self._legs(),
            tasks=self._task_data(),
            drains=np.array([vehicle.drain for vehicle in problem.vehicles], np.float64),
            energy_stations=energy_stations,
            slots=slots,
        )

    def empty_nodes(self) -> Table[Node]:
        """Nodes with every vehicle at its start, and no task in a route."""
        vehicles, count = self.problem.vehicles, len(self.tasks)
        nodes = table(Node, count + len(vehicles), next=NONE, previous=NONE, vehicle=NONE, station=NONE)
        nodes["vehicle"][count:] = np.arange(len(vehicles))
        nodes["place"][count:] = [self.physics.index[vehicle.location] for vehicle in vehicles]
        nodes["time"][count:] = [vehicle.ready for vehicle in vehicles]
        nodes["soc"][count:] = [vehicle.soc for vehicle in vehicles]
        return nodes

    def nodes_of(self, routes: Routes) -> Table[Node]:
        """Routes as linked nodes. It leaves out what no longer exists, and a task's second mention."""
        nodes = self.empty_nodes()
        following, station, level = nodes["next"], nodes["station"], nodes["level"]
        unplaced = {task.id: number for number, task in enumerate(self.tasks)}
        energy_stations = {name: number for number, name in enumerate(self.energy_stations)}
        for name, vehicle in self._vehicles.items():
            at = len(self.tasks) + vehicle
            for stop in routes.get(name, ()):
                if stop.kind == self._recharge_kind:
                    station[at], level[at] = energy_stations.get(stop.id, ANY), stop.until_soc or 0.0
                elif stop.kind == "task" and stop.id in unplaced:
                    following[at] = task = unplaced.pop(stop.id)
                    at = task
        return nodes

    def routes_of(self, nodes: Table[Node]) -> dict[str, list[Stop]]:
        following, station, level = (nodes[field].tolist() for field in ("next", "station", "recharged_soc"))
        routes: dict[str, list[Stop]] = {}
        for name, vehicle in self._vehicles.items():
            stops, at = routes.setdefault(name, []), len(self.tasks) + vehicle
            while at != NONE:
                if at < len(self.tasks):
                    stops.append(Stop("task", self.tasks[at].id))
                if station[at] >= 0:
                    until_soc = max(0.0, level[at]) if self._recharge_kind == "charge" else None
                    stops.append(Stop(self._recharge_kind, self.energy_stations[station[at]], until_soc))
                at = following[at]
        return routes

    def loaded_soc(self, nodes: Table[Node]) -> float:
        """The charge that the loaded legs of the tasks in these routes use."""
        return float(self.data.tasks["loaded_soc"][nodes["vehicle"][: len(self.tasks)] != NONE].sum())

    def _rules(self, early_recharges: bool, queued: bool) -> Rules:
        energy, costs = self.problem.site.energy, self.problem.site.costs
        may_recharge_below = 1.0 if self._recharge_kind == "charge" else energy.may_swap_below
        return record(
            Rules,
            price_per_soc=costs.energy_per_kwh * self._capacity,
            per_swap=costs.per_swap,
            least_delay_price=min((delay_price(task, costs) for task in self.tasks), default=0.0),
            swap_s=energy.swap_s if self._recharge_kind == "swap" else 0.0,
            charge_rate=self._rate,
            charge_before_leaving=energy.charge_before_leaving,
            recharge_by_charging=self._recharge_kind == "charge",
            queued=queued,
            must_recharge_below=energy.must_swap_below if self.physics.stations else -math.inf,
            may_recharge_below=may_recharge_below if early_recharges and self.energy_stations else -math.inf,
            reserve=energy.reserve,
            tolerance=TOLERANCE_KWH / self._capacity,
            value_per_soc=max(0.0, self.problem.outlook.kwh_value) * self._capacity,
            idle_queue_price=IDLE_QUEUE_SHARE * costs.delay_per_s,
        )

    def _places(self) -> Table[LocationData]:
        names = self.physics.locations
        end_cost = _finite([self.problem.outlook.end_cost.get(name, 0.0) for name in names])
        return table(
            LocationData,
            len(names),
            charge_rate=[self._rate * self.physics.charges_at(name) for name in names],
            to_energy_station=_finite(
                [self.physics.kwh_to_energy_station(name) / self._capacity for name in names]
            ),
            end_cost=end_cost - end_cost.min(initial=0.0),  # bounds assume that no cost is negative
        )

    def _soc(self, metres: Floats, kwh_per_metre: float | Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return _finite(metres * kwh_per_metre / self._capacity)

    def _legs(self) -> Table[Leg]:
        matrices, count = self.physics.matrices, len(self.physics.locations)
        soc = self._soc(matrices.metres, self.physics.kwh_per_metre())
        return table(
            Leg, (count, count), soc=soc, seconds=_finite(self.physics.travel_time_factor * matrices.empty_s)
        )

    def _task_data(self) -> Table[TaskData]:
        physics, tasks, pinned = self.physics, self.tasks, self.problem.outlook.pinned
        origins = [physics.index[task.origin] for task in tasks]
        destinations = [physics.index[task.destination] for task in tasks]
        kwh_per_metre = np.array([physics.kwh_per_metre(task.weight_kg) for task in tasks])
        nobody = len(self._vehicles)
        return table(
            TaskData,
            len(tasks),
            origin=origins,
            destination=destinations,
            pinned=[self._vehicles.get(pinned[t.id], nobody) if t.id in pinned else NONE for t in tasks],
            earliest=[task.earliest for task in tasks],
            latest=_finite([task.latest for task in tasks]),
            delay_price=[delay_price(task, physics.site.costs) for task in tasks],
            pickup_s=[task.pickup_s for task in tasks],
            loaded_s=_finite(physics.travel_time_factor * physics.matrices.loaded_s[origins, destinations]),
            drop_s=[task.drop_s for task in tasks],
            loaded_soc=self._soc(physics.matrices.metres[origins, destinations], kwh_per_metre),
            weight_kg=[task.weight_kg for task in tasks],
        )

    def _energy_stations(self) -> tuple[list[str], Table[EnergyStation], Floats]:
        physics, swap_s = self.physics, self.problem.site.energy.swap_s
        stations = {
            name: StationQueue(physics.locations[name], swap_s, self.problem.outlook)
            for name in physics.stations
        }
        names = [
            name for name in physics.energy_stations if name not in stations or stations[name].batteries != []
        ]
        energy_stations = table(EnergyStation, len(names), place=[physics.index[name] for name in names])
        slots: list[float] = []
        for number, name in enumerate(names):
            if name in stations:
                station, bays, batteries = (
                    energy_stations[number],
                    list(stations[name].bays or ()),
                    list(stations[name].batteries or ()),
                )
                station.first_slot, station.bays, station.batteries = (len(slots), len(bays), len(batteries))
                station.recharge_s = physics.locations[name].recharge_s
                slots += bays + batteries
        return names, energy_stations, _finite(slots)
