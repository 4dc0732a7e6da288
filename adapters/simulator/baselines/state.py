"""What a baseline rule knows of the terminal. Like any dispatcher, it knows only what is reported."""

import math
from dataclasses import dataclass, replace

from adapters.simulator.world.crane_order import CraneOrder
from adapters.simulator.world.power import charging_positions
from adapters.simulator.world.road_network import RoadNetwork
from adapters.simulator.world.soc_check import soc_needed_for_task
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
    """A vehicle as a baseline rule knows it, from its last report and the last command sent to it."""

    id: str
    location: str = ""
    soc: float = 0.0
    ready: bool = False
    seq: int = 0
    command: Command | None = None  # None once it has ended
    loaded: bool = False
    since: float = 0.0  # when it was sent its command or, once loaded, when it reported that
    recalled: bool = False
    topping_up: bool = False
    gang: str | None = None  # the queue that it works for, under the gangs rule

    @property
    def idle(self) -> bool:
        """Whether it can be given a task. A top-up charge may be interrupted, so it counts as idle."""
        return self.ready and (self.command is None or self.topping_up)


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
        self._chargers = [place.id for place in places if charging_positions(site, place)]
        stations = [p.id for p in places if p.kind == "swap" and p.bays != 0 and p.batteries != 0]
        # Where a vehicle with a low battery is sent.
        self.energy_stations = self._chargers if site.energy.mode == "charge" else stations
        self._dead_chargers: set[str] = set()
        self._to_energy_station: dict[str, float] = {}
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

    def send(self, vehicle: VehicleView, command: Command) -> None:
        """Adds a command to the effects, and records that the vehicle has it."""
        self.effects.append(command)
        vehicle.seq = command.seq
        if command.type != "cancel":
            vehicle.command, vehicle.since = command, self.now
            vehicle.loaded = vehicle.recalled = vehicle.topping_up = False
        if command.task:
            del self.waiting[command.task.id]

    def task_of(self, vehicle: VehicleView) -> Task | None:
        """The latest revision of the task that a vehicle has been sent for."""
        command = vehicle.command
        return self._offers[command.task.id].task if command and command.task else None

    def has_charge_for(self, vehicle: VehicleView, task: Task) -> bool:
        return vehicle.soc >= self.soc_needed(vehicle.location, task)

    def next_command(self, vehicle: VehicleView) -> Command:
        """A blank command with the vehicle's next id and `seq`. The caller sets its type and fields."""
        seq = vehicle.seq + 1
        return Command(vehicle=vehicle.id, id=f"{vehicle.id}-{seq}", seq=seq, time=self.now, type="park")

    def top_up(self, vehicle: VehicleView) -> None:
        """Has a vehicle charge where it stands, until it is full or is given other work."""
        self.send(
            vehicle,
            replace(self.next_command(vehicle), type="charge", location=vehicle.location, until_soc=1.0),
        )
        vehicle.topping_up = True

    def charges_at(self, location: str) -> bool:
        """Whether a location has a working charger."""
        return location in self._chargers and location not in self._dead_chargers

    def recall(self, vehicle: VehicleView) -> None:
        """Cancels a vehicle's command, unless it has already picked up its load or been recalled."""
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
        """The charge needed to drive from a location to the nearest open energy station.

        If all are closed, the closed ones count: the vehicle will have to get to one in the end.
        """
        if location not in self._to_energy_station:
            energy_stations = self._open_energy_stations() or self.energy_stations
            self._to_energy_station[location] = min(
                (self.roads.soc_for(self.roads.metres(location, name)) for name in energy_stations),
                default=0.0,
            )
        return self._to_energy_station[location]

    def soc_needed(self, location: str, task: Task) -> float:
        """The charge needed to do a task from a location, and then reach an energy station on the reserve."""
        return soc_needed_for_task(
            self.roads,
            location,
            task,
            soc_to_station=self.soc_to_energy_station,
            reserve=self.site.energy.reserve,
        )

    def nearest_energy_station(self, location: str) -> str | None:
        """The nearest energy station that is open, or None if none can be reached."""
        metres, name = min(
            ((self.roads.metres(location, n), n) for n in self._open_energy_stations()),
            default=(math.inf, ""),
        )
        return None if math.isinf(metres) else name

    def _apply_report(self, report: VehicleReported) -> None:
        vehicle = self.vehicles.setdefault(report.vehicle, VehicleView(report.vehicle))
        vehicle.ready = report.status == "ready"
        if report.location is None or report.soc is None:  # a last will
            return
        vehicle.location, vehicle.soc = report.location, report.soc
        command = vehicle.command
        if command is None or report.command_id != command.id or report.command_status == "accepted":
            return
        if report.command_status == "loaded":
            if not vehicle.loaded:
                vehicle.loaded, vehicle.since = True, self.now
            return
        vehicle.command = None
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
