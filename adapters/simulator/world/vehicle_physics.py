"""A simulated vehicle's movement and energy use."""

from dataclasses import dataclass
from typing import Literal

from adapters.simulator.scoring.score import Activity, ActivitySpan
from adapters.simulator.world.power import Battery
from adapters.simulator.world.road_network import DrivePath, RoadPosition
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.vehicle_types import mode_of
from adapters.simulator.world.world import World
from solver.model.problem import Vehicle

ROUNDING_SOC = 1e-9


class DriveAborted(Exception):
    """The vehicle cannot get to where it was sent."""

    def __init__(self, cause: Literal["flat", "no way", "breakdown"]) -> None:
        self.cause = cause


@dataclass(frozen=True, slots=True)
class Drive:
    """A drive in progress along one path."""

    path: DrivePath
    load_kg: float | None
    start: float
    seconds: float

    def fraction(self, now: float) -> float:
        """The share of the drive's time that has passed."""
        return min(1.0, (now - self.start) / self.seconds) if self.seconds else 1.0


class VehiclePhysics:
    """One vehicle's position and battery. It drives, and adds the energy that it uses to the score."""

    def __init__(self, world: World, vehicle: Vehicle) -> None:
        self.roads = world.roads.of(vehicle.type)
        self.fleet = self.roads.fleet
        self.mode = mode_of(world.site, self.fleet)
        self.battery = Battery(world.env, self.fleet, vehicle.soc, world.meter)
        self.location = vehicle.location  # the last one reached
        self.id = vehicle.id
        self._world = world
        self._position = world.roads.positions[vehicle.location]
        self._drive: Drive | None = None
        self._timeline = world.score.timeline.setdefault(vehicle.id, [])

    def position_and_soc(self) -> tuple[RoadPosition, float]:
        """The position and the charge at this moment, also in the middle of a drive."""
        if self._drive is None:
            return self._position, self.battery.soc
        position, metres = self._drive.path.position_after(self._drive.fraction(self._world.env.now))
        return position, max(0.0, self.battery.soc - self.soc_for(metres, self._drive.load_kg))

    def put_at(self, node: str) -> None:
        """Has the vehicle stand on a location or a junction."""
        self._position = self._world.roads.positions[node]
        if node in self._world.places:
            self.location = node

    def soc_for(self, metres: float, load_kg: float | None = None) -> float:
        """The share of the battery that a drive really uses, under the shift's conditions."""
        return self.roads.soc_for(metres, load_kg, self._world.conditions.drain)

    def record_activity(self, activity: Activity, label: str, start: float, late_s: float = 0.0) -> None:
        """Adds an activity that lasted from `start` until now to the vehicle's timeline."""
        if (now := self._world.env.now) > start:
            self._timeline.append(ActivitySpan(activity, label, start, now, self.battery.soc, late_s))

    def speed_share(self, load_kg: float | None) -> float:
        """The share of its usual speed at which a fault lets it drive now."""
        behaviour = self._world.faults.behaviour("vehicle", self.id)
        return behaviour.empty_speed if load_kg is None else behaviour.loaded_speed

    def reachable_fraction(self, path: DrivePath, load_kg: float | None) -> float:
        """The fraction of a path that the battery lasts for."""
        needed = self.soc_for(path.metres, load_kg)
        return 1.0 if needed <= self.battery.soc + ROUNDING_SOC else self.battery.soc / needed

    def follow(self, drive: Drive, end: float) -> Steps[bool]:
        """Drives up to the fraction `end` of the path. Returns False if the lanes or its speed changed."""
        world, there = self._world, False
        self._drive = drive
        timeout = world.env.timeout(end * drive.seconds)
        changes = world.faults.next_change("vehicle", self.id)
        if world.roads.has_lanes:
            changes.append(world.lanes_changed.wait())
        try:
            yield world.env.any_of([timeout, *changes]) if changes else timeout
            there = timeout.processed
        finally:
            self._stop(drive, end if there else min(end, drive.fraction(world.env.now)))
        return there

    def _stop(self, drive: Drive, fraction: float) -> None:
        """Ends a drive at a fraction of its path, and updates the position, the battery and the score."""
        world, path = self._world, drive.path
        self._drive = None
        self._position, metres = (
            (path.segments[-1].end, path.metres) if fraction == 1 else path.position_after(fraction)
        )
        self.battery.use(self.soc_for(metres, drive.load_kg))
        world.count_energy(self.roads.kwh(metres, drive.load_kg), loaded=drive.load_kg is not None)
        world.score.lowest_soc = min(world.score.lowest_soc, self.battery.soc)
