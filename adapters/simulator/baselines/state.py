"""What a baseline rule knows of the terminal. Like any dispatcher, it knows only what is reported."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from adapters.simulator.baselines.power_budget import PowerBudget
from adapters.simulator.world.crane_order import CraneOrder
from adapters.simulator.world.road_network import RoadNetwork
from adapters.simulator.world.soc_check import soc_needed_for_task
from adapters.simulator.world.vehicle_types import can_carry, mode_of
from dispatcher.state.effects import Command, Effect, TaskState, TaskStatus
from dispatcher.state.events import (
    Event,
    GridReported,
    LaneReported,
    LocationReported,
    TaskCancelled,
    TaskOffered,
    VehicleReported,
)
from solver.model.problem import Task
from solver.model.site import EnergyMode, Site


@dataclass(slots=True)
class VehicleView:
    """A vehicle as a baseline rule knows it, from its last report and the last command sent to it."""

    id: str
    roads: RoadNetwork  # as its type drives them
    mode: EnergyMode  # of its type
    location: str = ""
    soc: float = 0.0
    ready: bool = False
    seq: int = 0
    command: Command | None = None  # None once it has ended
    loaded: bool = False
    since: float = 0.0  # when it was sent its command or, once loaded, when it reported that
    soc_since: float = 0.0  # its charge at `since`
    arrived: float = -math.inf  # when it reached `location`
    recalled: bool = False
    topping_up: bool = False
    gang: str | None = None  # the queue that it works for, under the gangs rule

    @property
    def idle(self) -> bool:
        """Whether it can be given a task. A top-up charge may be interrupted, so it counts as idle."""
        return self.ready and (self.command is None or self.topping_up)

    @property
    def recharges_at(self) -> str | None:
        """Where it has been sent to charge or swap, unless it has been recalled."""
        command = self.command
        return command.location if command and command.type != "park" and not self.recalled else None

    def can_carry(self, task: Task) -> bool:
        return can_carry(self.roads.fleet, task)

    def drive_s(self, origin: str, destination: str, *, loaded: bool = False) -> float:
        """The time of a drive at its top speed."""
        fleet = self.roads.fleet
        speed_mps = fleet.speed_loaded_mps if loaded else fleet.speed_empty_mps
        return self.roads.metres(origin, destination) / speed_mps


class BaselineState:
    """The vehicles, waiting tasks and closures that events have reported, and the effects to send back."""

    def __init__(self, site: Site, order: CraneOrder) -> None:
        self.site = site
        self.order = order  # not reported: a rule is told where each vessel's moves begin
        self.places = {place.id: place for place in site.terminal.locations}
        self.roads = RoadNetwork(site)
        self.now = 0.0
        self.effects: list[Effect] = []
        self.vehicles: dict[str, VehicleView] = {}
        self.waiting: dict[str, Task] = {}  # the tasks that no vehicle has been sent for
        self.closed: set[str] = set()
        places = site.terminal.locations
        self.power = PowerBudget(site)
        self.swaps_ended: dict[str, list[float]] = {}  # when, by station
        self._stations = [p.id for p in places if p.kind == "swap" and p.bays != 0 and p.batteries != 0]
        self._dead_chargers: set[str] = set()
        self._to_energy_station: dict[tuple[str, str], float] = {}  # by vehicle and location
        self._offers: dict[str, TaskOffered] = {}
        self._cancelled: set[str] = set()

    def apply(self, event: Event) -> None:
        """Updates the state from one event."""
        if isinstance(event, LocationReported | LaneReported):
            self._to_energy_station.clear()
        match event:
            case VehicleReported():
                self._apply_report(event)
            case TaskOffered():
                self._apply_offer(event)
            case TaskCancelled():
                self._apply_cancel(event.task_id)
            case LocationReported():
                _set_membership(
                    self.closed, event.location, None if event.in_service is None else not event.in_service
                )
                _set_membership(
                    self._dead_chargers,
                    event.location,
                    None if event.chargers is None else not event.chargers,
                )
            case LaneReported():
                self.roads.set_lane(event.origin, event.destination, is_open=event.open)
            case GridReported() if event.limit_kw is not None:
                self.power.limit_kw = event.limit_kw

    def send(self, vehicle: VehicleView, command: Command) -> None:
        """Adds a command to the effects, and records that the vehicle has it."""
        self.effects.append(command)
        vehicle.seq = command.seq
        if command.type != "cancel":
            vehicle.command, vehicle.since, vehicle.soc_since = command, self.now, vehicle.soc
            vehicle.loaded = vehicle.recalled = vehicle.topping_up = False
        if command.task:
            del self.waiting[command.task.id]

    def task_of(self, vehicle: VehicleView) -> Task | None:
        """The latest revision of the task that a vehicle has been sent for."""
        command = vehicle.command
        return self._offers[command.task.id].task if command and command.task else None

    def is_able(self, vehicle: VehicleView, task: Task) -> bool:
        """Whether a vehicle may carry a task, and has charge enough for it."""
        return vehicle.can_carry(task) and vehicle.soc >= self.soc_needed(vehicle, vehicle.location, task)

    def least_load_limit_kg(self) -> float:
        """The heaviest load that every vehicle may carry."""
        limits = [v.roads.fleet.max_load_kg for v in self.vehicles.values()]
        return min((kg for kg in limits if kg is not None), default=math.inf)

    def next_command(self, vehicle: VehicleView) -> Command:
        """A blank command with the vehicle's next id and `seq`. The caller sets its type and fields."""
        seq = vehicle.seq + 1
        return Command(vehicle=vehicle.id, id=f"{vehicle.id}-{seq}", seq=seq, time=self.now, type="park")

    def charge(self, vehicle: VehicleView, location: str, until_soc: float) -> None:
        command = replace(self.next_command(vehicle), type="charge", location=location, until_soc=until_soc)
        self.send(vehicle, command)

    def swap(self, vehicle: VehicleView, station: str) -> None:
        self.send(vehicle, replace(self.next_command(vehicle), type="swap", location=station))

    def top_up(self, vehicle: VehicleView) -> None:
        """Has a vehicle charge where it stands, until it is full or is given other work."""
        self.charge(vehicle, vehicle.location, 1.0)
        vehicle.topping_up = True

    def charges_at(self, vehicle: VehicleView, location: str) -> bool:
        """Whether a location has a working charger that a vehicle can use."""
        works = location in self.power.positions and location not in self._dead_chargers
        return works and vehicle.mode != "swap"

    def recharges(self, but: VehicleView | None = None) -> list[str]:
        """The place of each charge and swap that has been ordered, `but` for that of one vehicle."""
        return [place for v in self.vehicles.values() if v is not but and (place := v.recharges_at)]

    def has_free_charger(self, location: str) -> bool:
        return self.recharges().count(location) < self.power.positions[location]

    def has_power_for(self, vehicle: VehicleView, location: str) -> bool:
        """Whether the site's limit lets a vehicle recharge at a location."""
        return math.isinf(self.power.limit_kw) or self.power.allows(
            [*self.recharges(vehicle), location], self.now
        )

    def recall(self, vehicle: VehicleView) -> None:
        """Cancels a vehicle's command, unless it has already picked up its load or been recalled."""
        if vehicle.command and not vehicle.loaded and not vehicle.recalled:
            vehicle.recalled = True
            self.send(vehicle, replace(self.next_command(vehicle), type="cancel", cancels=vehicle.command.id))

    def energy_stations(self, vehicle: VehicleView) -> list[str]:
        """Where a vehicle is sent when its battery is low."""
        return list(self.power.positions) if vehicle.mode == "charge" else self._stations

    def open_energy_stations(self, vehicle: VehicleView) -> list[str]:
        return [
            name
            for name in self.energy_stations(vehicle)
            if name not in self.closed and name not in self._dead_chargers
        ]

    def soc_to_energy_station(self, vehicle: VehicleView, location: str) -> float:
        """The charge that a vehicle needs to drive from a location to the nearest open energy station.

        If all are closed, the closed ones count: the vehicle will have to get to one in the end.
        """
        if (vehicle.id, location) not in self._to_energy_station:
            energy_stations = self.open_energy_stations(vehicle) or self.energy_stations(vehicle)
            self._to_energy_station[vehicle.id, location] = vehicle.roads.soc_for(
                min((self.roads.metres(location, name) for name in energy_stations), default=0.0)
            )
        return self._to_energy_station[vehicle.id, location]

    def must_recharge(self, vehicle: VehicleView, location: str, soc: float) -> bool:
        """Whether the model lets a vehicle take no task from a location with so little charge."""
        spare = soc - self.soc_to_energy_station(vehicle, location)
        return spare <= self.site.energy.must_swap_below and bool(self.energy_stations(vehicle))

    def may_swap(self, vehicle: VehicleView, location: str, soc: float, station: str) -> bool:
        """Whether the model, a station and the limit let a vehicle go there from a location to swap."""
        on_arrival = soc - vehicle.roads.soc_for(self.roads.metres(location, station))
        return (
            0 <= on_arrival <= self.site.energy.may_swap_below
            and station in self.open_energy_stations(vehicle)
            and self.has_power_for(vehicle, station)
        )

    def nearest_swap_station(self, vehicle: VehicleView, location: str) -> str | None:
        """The open station nearest to a location, or None if a vehicle can swap at none."""
        return (
            None if vehicle.mode == "charge" else self._nearest(location, self.open_energy_stations(vehicle))
        )

    def soc_needed(self, vehicle: VehicleView, location: str, task: Task) -> float:
        """The charge needed to do a task from a location, and then reach an energy station on the reserve."""
        return soc_needed_for_task(
            vehicle.roads,
            location,
            task,
            soc_to_station=partial(self.soc_to_energy_station, vehicle),
            reserve=self.site.energy.reserve,
        )

    def nearest(self, vehicle: VehicleView, places: Iterable[str]) -> str | None:
        """The nearest of some places, or None if a vehicle can reach none."""
        return self._nearest(vehicle.location, places)

    def _nearest(self, location: str, places: Iterable[str]) -> str | None:
        metres, name = min(((self.roads.metres(location, n), n) for n in places), default=(math.inf, ""))
        return None if math.isinf(metres) else name

    def _apply_report(self, report: VehicleReported) -> None:
        if report.vehicle not in self.vehicles:
            roads = self.roads.of(report.type)
            self.vehicles[report.vehicle] = VehicleView(
                report.vehicle, roads, mode_of(self.site, roads.fleet)
            )
        vehicle = self.vehicles[report.vehicle]
        vehicle.ready = report.status == "ready"
        if report.location is None or report.soc is None:  # a last will
            return
        if report.location != vehicle.location:
            vehicle.arrived = self.now if report.time is None else report.time
        vehicle.location, vehicle.soc = report.location, report.soc
        command = vehicle.command
        if command is None or report.command_id != command.id or report.command_status == "accepted":
            return
        if report.command_status == "loaded":
            if not vehicle.loaded:
                vehicle.loaded, vehicle.since, vehicle.soc_since = True, self.now, vehicle.soc
            return
        vehicle.command = None
        if command.type == "swap" and command.location and report.command_status == "done":
            self.power.note_swap(command.location, self.now)
            self.swaps_ended.setdefault(command.location, []).append(self.now)
        if command.task and report.command_status == "done":
            self._send_status(command.task.id, "done")
        elif command.task and not vehicle.loaded:
            self._requeue(command.task.id)

    def _requeue(self, task_id: str) -> None:
        """Makes a task wait again after its vehicle gave it up, or confirms that it is cancelled."""
        if task_id in self._cancelled:
            self._send_status(task_id, "cancelled")
        else:
            self.waiting[task_id] = self._offers[task_id].task

    def _apply_offer(self, offer: TaskOffered) -> None:
        name = offer.task.id
        if name not in self._offers or name in self.waiting:
            self.waiting[name] = offer.task
        self._offers[name] = offer
        self._send_status(name, "accepted")

    def _apply_cancel(self, task_id: str) -> None:
        self._cancelled.add(task_id)
        self.waiting.pop(task_id, None)
        carriers = [
            v for v in self.vehicles.values() if v.command and v.command.task and v.command.task.id == task_id
        ]
        for vehicle in carriers:
            self.recall(vehicle)
        if not carriers:
            self._send_status(task_id, "cancelled")

    def _send_status(self, task_id: str, status: TaskState) -> None:
        self.effects.append(
            TaskStatus(id=task_id, rev=self._offers[task_id].rev, status=status, time=self.now)
        )


def _set_membership(names: set[str], name: str, present: bool | None) -> None:
    """Adds a name to a set or removes it. If `present` is None, the set stays as it is."""
    if present:
        names.add(name)
    elif present is not None:
        names.discard(name)
