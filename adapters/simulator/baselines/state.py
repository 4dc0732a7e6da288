"""What a simple rule knows of the terminal. Like any dispatcher, it has only the reports to go by."""

import math
from dataclasses import dataclass, replace

from adapters.simulator.world.road_network import RoadNetwork
from adapters.simulator.world.soc_check import soc_needed_for_task
from adapters.simulator.world.world import charging_positions
from dispatcher.state.effects import Command, Effect, TaskState, TaskStatus
from dispatcher.state.events import (
    Event,
    LaneReported,
    LocationReported,
    TaskCancelled,
    TaskOffered,
    VehicleReported,
)
from solver.model.problem import Task
from solver.model.site import Site


@dataclass(slots=True)
class VehicleView:
    """A vehicle in the books."""

    id: str
    location: str = ""
    soc: float = 0.0
    ready: bool = False
    seq: int = 0
    command: Command | None = None  # while it is live
    loaded: bool = False
    recalled: bool = False
    topping_up: bool = False

    @property
    def idle(self) -> bool:
        return self.ready and (self.command is None or self.topping_up)


class BaselineState:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.roads = RoadNetwork(site)
        self.now = 0.0
        self.effects: list[Effect] = []
        self.vehicles: dict[str, VehicleView] = {}
        self.waiting: dict[str, Task] = {}  # no vehicle has been sent for these
        self.closed: set[str] = set()
        places = site.terminal.locations
        self._chargers = [place.id for place in places if charging_positions(site, place)]
        stations = [p.id for p in places if p.kind == "swap" and p.bays != 0 and p.batteries != 0]
        # Where a low vehicle goes.
        self.energy_stations = self._chargers if site.energy.mode == "charge" else stations
        self._dead_chargers: set[str] = set()
        self._to_energy_station: dict[str, float] = {}
        self._offers: dict[str, TaskOffered] = {}
        self._cancelled: set[str] = set()

    def apply(self, event: Event) -> None:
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

    def send(self, vehicle: VehicleView, command: Command) -> None:
        self.effects.append(command)
        vehicle.seq = command.seq
        if command.type != "cancel":
            vehicle.command = command
            vehicle.loaded = vehicle.recalled = vehicle.topping_up = False
        if command.task:
            del self.waiting[command.task.id]

    def next_command(self, vehicle: VehicleView) -> Command:
        """The vehicle's next command, yet to be given its type and fields."""
        seq = vehicle.seq + 1
        return Command(vehicle=vehicle.id, id=f"{vehicle.id}-{seq}", seq=seq, time=self.now, type="park")

    def top_up(self, vehicle: VehicleView) -> None:
        self.send(
            vehicle,
            replace(self.next_command(vehicle), type="charge", location=vehicle.location, until_soc=1.0),
        )
        vehicle.topping_up = True

    def charges_at(self, location: str) -> bool:
        return location in self._chargers and location not in self._dead_chargers

    def recall(self, vehicle: VehicleView) -> None:
        if vehicle.command and not vehicle.loaded and not vehicle.recalled:
            vehicle.recalled = True
            self.send(vehicle, replace(self.next_command(vehicle), type="cancel", cancels=vehicle.command.id))

    def _open_energy_stations(self) -> list[str]:
        return [
            name
            for name in self.energy_stations
            if name not in self.closed and name not in self._dead_chargers
        ]

    def soc_to_energy_station(self, location: str) -> float:
        """A closed station counts if all are closed: the vehicle will have to get there in the end."""
        if location not in self._to_energy_station:
            energy_stations = self._open_energy_stations() or self.energy_stations
            self._to_energy_station[location] = min(
                (self.roads.soc_for(self.roads.metres(location, name)) for name in energy_stations),
                default=0.0,
            )
        return self._to_energy_station[location]

    def soc_needed(self, location: str, task: Task) -> float:
        """To do a task from a location and then reach a refuge on the reserve, with no charge on the way."""
        return soc_needed_for_task(
            self.roads,
            location,
            task,
            soc_to_station=self.soc_to_energy_station,
            reserve=self.site.energy.reserve,
        )

    def nearest_energy_station(self, location: str) -> str | None:
        metres, name = min(
            ((self.roads.metres(location, n), n) for n in self._open_energy_stations()),
            default=(math.inf, ""),
        )
        return None if math.isinf(metres) else name

    def _apply_report(self, report: VehicleReported) -> None:
        assert report.location is not None and report.soc is not None
        vehicle = self.vehicles.setdefault(report.vehicle, VehicleView(report.vehicle))
        vehicle.location, vehicle.soc, vehicle.ready = report.location, report.soc, report.status == "ready"
        command = vehicle.command
        if command is None or report.command_id != command.id or report.command_status == "accepted":
            return
        if report.command_status == "loaded":
            vehicle.loaded = True
            return
        vehicle.command = None
        if command.task and report.command_status == "done":
            self._send_status(command.task.id, "done")
        elif command.task and not vehicle.loaded:
            self._requeue(command.task.id)

    def _requeue(self, task_id: str) -> None:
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
    if present:
        names.add(name)
    elif present is not None:
        names.discard(name)
