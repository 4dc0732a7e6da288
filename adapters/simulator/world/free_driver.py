"""Driving with no traffic control, where a vehicle finds its own way and nothing obstructs it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

from adapters.simulator.world.signals import Steps
from adapters.simulator.world.vehicle_physics import Drive, DriveAborted, VehiclePhysics
from adapters.simulator.world.world import World

T = TypeVar("T")


class FreeDriver:
    """Drives one vehicle by the quickest path, and only when its command says so."""

    stands = True  # as soon as its command is interrupted

    def __init__(self, world: World, physics: VehiclePhysics) -> None:
        self.waits_for_way = False  # every path leads over a closed lane
        self._world, self._physics = world, physics

    def drive(
        self, destination: str, factor: float, load_kg: float | None = None, breaks_at: float | None = None
    ) -> Steps[None]:
        """Drives to a location in `factor` times the nominal time, rerouting when a lane closes or opens.

        With `breaks_at`, the vehicle breaks down at that fraction of the path. Raises DriveAborted then, and
        if the battery runs flat or there is no path.
        """
        world, physics = self._world, self._physics
        while True:
            yield from world.faults.wait_until("vehicle", physics.id, lambda _: physics.speed_share(load_kg))
            path = physics.roads.find(physics.position_and_soc()[0], destination, load_kg)
            if path is None and not world.roads.closed:
                raise DriveAborted("no way")
            if path is None:
                yield from self._wait_for_lane()
                continue
            reach = physics.reachable_fraction(path, load_kg)
            end = reach if breaks_at is None else min(reach, breaks_at)
            drive = Drive(path, load_kg, world.env.now, path.seconds * factor / physics.speed_share(load_kg))
            if load_kg is not None:
                world.defer_stall_timer(drive.start + drive.seconds)
            if (yield from physics.follow(drive, end)):
                if end < 1:
                    raise DriveAborted("flat" if end == reach else "breakdown")
                physics.location = destination
                return

    def work_at(self, location: str, work: Callable[[], Steps[T]]) -> Steps[T]:
        """Does some work where the vehicle stands."""
        return work()

    def held(self) -> AbstractContextManager[None]:
        """Keeps the vehicle where it is while the body runs, which takes nothing here."""
        return nullcontext()

    def _wait_for_lane(self) -> Steps[None]:
        self.waits_for_way = True
        try:
            yield self._world.lanes_changed.wait()
        finally:
            self.waits_for_way = False
