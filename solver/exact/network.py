"""The graph that the programmes choose from: each arc is one way to get to a task.

Vehicles that differ only in where, when and how full they start share one copy of the tasks, so the graph
does not grow with the fleet. Times count from the first window, as epoch seconds would swamp HiGHS's
tolerances, and charge is in kWh.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from solver.model.physics import TOLERANCE_KWH, Physics
from solver.model.problem import Problem, Task, Vehicle, delay_price

Key = TypeVar("Key", bound=Hashable)


class VehicleClass(NamedTuple):
    """What a route must remember of its vehicle. Vehicles of one class share their nodes."""

    drain: float
    owner: str | None  # the vehicle, if any task is pinned to it
    swapped: bool  # also keeps the relaxation from averaging full and low batteries


@dataclass(frozen=True, slots=True, eq=False)
class NetworkNode:
    """A vehicle at its start, or any vehicle of a class that has just carried a task."""

    id: str
    vehicle_class: VehicleClass
    location: str
    free: float  # at the earliest
    kwh: float  # at the most
    task: Task | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Arc:
    """A drive from a node to a task, with or without a recharge on the way."""

    source: NetworkNode
    target: NetworkNode
    task: Task  # the target's task
    recharge: str | None  # the station on the way, or in `charge` mode the block
    seconds: float  # without queueing or charging
    price: float  # of the driving and the swap
    least_delay: float
    least_cost: float
    least_kwh: float  # the range of charge at the source in which the rules may allow the arc
    most_kwh: float
    deadline: float  # no plan worth finding starts the task later than this

    @property
    def last_place(self) -> str:
        """Where the vehicle sets off for the task."""
        return self.source.location if self.recharge is None else self.recharge


def grouped(arcs: Iterable[Arc], key: Callable[[Arc], Key]) -> defaultdict[Key, list[Arc]]:
    groups = defaultdict(list)
    for arc in arcs:
        groups[key(arc)].append(arc)
    return groups


class ArcNetwork:
    """Builds the nodes and arcs of a problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.physics = Physics(problem.site, problem.outlook.pace)
        self.energy = problem.site.energy
        self.capacity = problem.site.fleet.battery_kwh
        self.epoch = min((task.earliest for task in problem.tasks), default=0.0)
        self.tasks = [
            replace(t, earliest=t.earliest - self.epoch, latest=t.latest - self.epoch) for t in problem.tasks
        ]
        self.starts = [self._start(vehicle) for vehicle in problem.vehicles]
        first_ready = min((node.free for node in self.starts), default=0.0)
        stands = [max(0.0, t.earliest - min(0.0, first_ready)) + t.pickup_s + t.drop_s for t in self.tasks]
        self.longest_stand_s = max(stands, default=0.0)
        self._horizon = self._latest_possible_start()
        self._nodes: dict[tuple[str, VehicleClass], NetworkNode] = {}

    def arcs(self) -> Iterator[Arc]:
        """Every arc that some vehicle might get to."""
        pending, seen = list(self.starts), set(self.starts)
        while pending:
            for arc in self._arcs_from(pending.pop()):
                if arc.target not in seen:
                    seen.add(arc.target)
                    pending.append(arc.target)
                yield arc

    def service_s(self, task: Task) -> float:
        loaded_s = self.physics.seconds(task.origin, task.destination, task.weight_kg)
        return task.pickup_s + loaded_s + task.drop_s

    def _start(self, vehicle: Vehicle) -> NetworkNode:
        owner = vehicle.id if vehicle.id in self.problem.outlook.pinned.values() else None
        # A vehicle that has been ready for longer than this is no better off.
        lead_s = self._longest_approach_s() * (len(self.problem.vehicles) + 1)
        free = max(vehicle.ready - self.epoch, -lead_s)
        vehicle_class = VehicleClass(vehicle.drain, owner, swapped=False)
        return NetworkNode(vehicle.id, vehicle_class, vehicle.location, free, vehicle.soc * self.capacity)

    def _longest_approach_s(self) -> float:
        physics = self.physics
        legs = physics.matrices.empty_s
        seconds = 2 * physics.travel_time_factor * float(legs.max(initial=0.0, where=legs < math.inf))
        if physics.stations:
            seconds += self.energy.swap_s + max(physics.locations[s].recharge_s for s in physics.stations)
        return seconds + (
            physics.seconds_to_charge(physics.chargers[0], 0.0, 1.0) if physics.chargers else 0.0
        )

    def _latest_possible_start(self) -> float:
        outlook = self.problem.outlook
        waits = [*outlook.bays_free_at.values(), *outlook.batteries_ready_at.values()]
        moments = [moment - self.epoch for station in waits for moment in station]
        moments += [task.earliest for task in self.tasks] + [node.free for node in self.starts]
        work_s = sum(filter(math.isfinite, map(self.service_s, self.tasks)))
        return max(moments, default=0.0) + work_s + len(self.tasks) * self._longest_approach_s()

    def _arcs_from(self, source: NetworkNode) -> Iterator[Arc]:
        for task in self.tasks:
            pinned = self.problem.outlook.pinned.get(task.id)
            if task is source.task or pinned not in (None, source.vehicle_class.owner):
                continue
            for recharge in (None, *self.physics.energy_stations):
                if arc := self._arc(source, recharge, task):
                    yield arc

    def _arc(self, source: NetworkNode, recharge: str | None, task: Task) -> Arc | None:
        physics, costs = self.physics, self.problem.site.costs
        via = source.location if recharge is None else recharge
        seconds, kwh = physics.seconds(via, task.origin), physics.kwh(via, task.origin)
        if recharge is not None:
            seconds += physics.seconds(source.location, via)
            kwh += physics.kwh(source.location, via)
        least_kwh, most_kwh = self._allowed_kwh(source, recharge, task)
        if math.isinf(seconds + self.service_s(task)) or least_kwh > most_kwh:
            return None
        price, vehicle_class = costs.energy_per_kwh * kwh, source.vehicle_class
        if recharge in physics.stations:
            seconds, price = seconds + self.energy.swap_s, price + costs.per_swap
            vehicle_class = vehicle_class._replace(swapped=True)
        # The best case: a battery as full as it can be, and all the time in the world to wait on a charger.
        soc = source.kwh / self.capacity if recharge is None else 1.0
        if physics.must_swap(Vehicle(source.id, via, soc, -math.inf, vehicle_class.drain), task):
            return None
        delay = max(0.0, source.free + seconds - task.latest)
        return Arc(
            source=source,
            target=self._node(task, vehicle_class),
            task=task,
            recharge=recharge,
            seconds=seconds,
            price=price,
            least_delay=delay,
            least_cost=price + delay * delay_price(task, costs),
            least_kwh=least_kwh,
            most_kwh=most_kwh,
            deadline=self._horizon,
        )

    def _node(self, task: Task, vehicle_class: VehicleClass) -> NetworkNode:
        if (task.id, vehicle_class) not in self._nodes:
            free = task.earliest + self.service_s(task)
            self._nodes[task.id, vehicle_class] = NetworkNode(
                task.id, vehicle_class, task.destination, free, self.capacity, task
            )
        return self._nodes[task.id, vehicle_class]

    def _allowed_kwh(self, source: NetworkNode, recharge: str | None, task: Task) -> tuple[float, float]:
        physics, drain = self.physics, source.vehicle_class.drain
        to_station = drain * physics.kwh_to_energy_station(source.location)
        low = self.energy.must_swap_below * self.capacity + to_station
        least, most = (0.0 if source.task else source.kwh), source.kwh
        if recharge is None:
            return max(least, low - TOLERANCE_KWH if physics.stations else 0.0), most
        to_recharge = drain * physics.kwh(source.location, recharge)
        if recharge in physics.stations:
            optional = self.energy.may_swap_below * self.capacity + to_recharge
            needed = physics.soc_needed(Vehicle("", source.location, 0.0, drain=drain), source.location, task)
            required = max(low, needed * self.capacity)
            most = min(most, max(optional, required) + TOLERANCE_KWH)
        return max(least, to_recharge - TOLERANCE_KWH), most
