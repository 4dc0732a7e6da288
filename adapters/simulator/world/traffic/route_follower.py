"""Driving under traffic control, where a vehicle goes wherever it is released to, whatever its command."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import simpy

from adapters.simulator.world.signals import Signal, Steps
from adapters.simulator.world.traffic.conflict_check import ConflictCheck
from adapters.simulator.world.traffic.numbered_route import NumberedRoute
from adapters.simulator.world.vehicle_physics import Drive, DriveAborted, VehiclePhysics
from adapters.simulator.world.world import World
from dispatcher.state.effects import Release

T = TypeVar("T")

MOVED_ASIDE = "moved aside"  # the cause of an interrupt


@dataclass(slots=True)
class _Leg:
    """A command's wait for the vehicle to stand at a location."""

    destination: str
    breaks_in_m: float = math.inf


class RouteFollower:
    """Drives one vehicle to the end of what is released. It has the methods of a `FreeDriver`.

    `on_change` is called at each node, each new route and each stop.
    """

    def __init__(
        self, world: World, physics: VehiclePhysics, conflicts: ConflictCheck, on_change: Callable[[], None]
    ) -> None:
        self.route = NumberedRoute([physics.location])
        self.conflicts = conflicts
        self.is_flat = False
        self._world, self._physics, self._on_change = world, physics, on_change
        self._changed = Signal(world.env)
        self._leg: _Leg | None = None
        # Both outlast a leg. One factor serves all its lanes, since one for each would average out.
        self._factor = world.conditions.pace
        self._load_kg: float | None = None
        self._is_held = False
        self._waiting: simpy.Process | None = None  # the command that is at work where the vehicle stands
        world.env.process(self._follow_route())

    @property
    def stands(self) -> bool:
        """Whether it is at the end of its route, or cannot drive on."""
        is_broken = self.is_flat or (self._leg is not None and self._leg.breaks_in_m <= 0)
        return len(self.route.nodes) == 1 or self._is_held or is_broken or not self._speed

    @property
    def waits_for_way(self) -> bool:
        """Whether its command needs it elsewhere, and nothing is released."""
        nodes = self.route.nodes
        return self._leg is not None and len(nodes) == 1 and nodes[0] != self._leg.destination

    def receive(self, release: Release) -> None:
        """Adds what is new in a release, unless that leads where there is no lane."""
        nodes = self.route.continuation(release)
        if nodes and not self._world.roads.missing_lane(nodes):
            self.route.extend(release)
            if len(nodes) > 1 and self._waiting and not self._is_held:
                self._waiting.interrupt(MOVED_ASIDE)
            self._changed.fire()
            self._world.run_due_events()
        self._on_change()  # also for a repeat, since the answer may have been lost

    def put_at(self, node: str) -> None:
        """Moves the standing vehicle by hand, after which it has no route."""
        self._physics.put_at(node)
        self.route = NumberedRoute([node])
        self.conflicts.place(self._physics.id, node)

    def drive(
        self, destination: str, factor: float, load_kg: float | None = None, breaks_at: float | None = None
    ) -> Steps[None]:
        """Waits until releases have brought the vehicle to stand at a location.

        With `breaks_at`, it breaks down once it has driven that fraction of the quickest path's length.
        """
        world, leg = self._world, _Leg(destination)
        self._factor, self._load_kg = factor, load_kg
        path = self._physics.roads.find(self._physics.position_and_soc()[0], destination, load_kg)
        if path and breaks_at is not None:
            leg.breaks_in_m = breaks_at * path.metres
        if path and load_kg is not None:
            world.defer_stall_timer(world.env.now + factor * path.seconds)
        yield from self._await_arrival(leg)

    def work_at(self, location: str, work: Callable[[], Steps[T]]) -> Steps[T]:
        """Does some work where the vehicle stands. If it is moved aside first, it starts anew once back."""
        while True:
            self._waiting = self._world.env.active_process
            try:
                result = yield from work()
                self._load_kg = None  # after a pick-up, the next leg names the load
                return result
            except simpy.Interrupt as interrupt:
                if interrupt.cause != MOVED_ASIDE:
                    raise
            finally:
                self._waiting = None
            left_at = self._world.env.now
            yield from self._await_arrival(_Leg(location))
            if self._load_kg is None:
                self._physics.record_activity("empty", location, left_at)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps the vehicle where it is while the body runs, whatever is released."""
        self._is_held = True
        try:
            yield
        finally:
            self._is_held = False
            self._changed.fire()

    @property
    def _speed(self) -> float:
        return self._physics.speed_share(self._load_kg)

    def _await_arrival(self, leg: _Leg) -> Steps[None]:
        world, self._leg = self._world, leg
        self._changed.fire()
        try:
            while not self.is_flat and leg.breaks_in_m > 0:
                if self.route.nodes == [leg.destination]:
                    if math.isinf(leg.breaks_in_m):
                        return
                    break  # its way was shorter than the quickest path, and it is not spared for that
                since, is_waiting = world.env.now, self.waits_for_way
                try:
                    yield self._changed.wait()
                finally:
                    world.score.traffic_wait_s += is_waiting * (world.env.now - since)
            raise DriveAborted("flat" if self.is_flat else "breakdown")
        finally:
            self._leg = None

    def _follow_route(self) -> Steps[None]:
        world = self._world
        while True:
            if self.stands:
                yield world.env.any_of(
                    [self._changed.wait(), *world.faults.next_change("vehicle", self._physics.id)]
                )
            else:
                has_arrived = yield from self._drive_lane()
                self._changed.fire()
                if has_arrived or self.stands:
                    self._on_change()

    def _drive_lane(self) -> Steps[bool]:
        """Drives towards the next node, and returns whether it got there."""
        world, physics, leg, load_kg = self._world, self._physics, self._leg, self._load_kg
        node = self.route.nodes[1]
        path = physics.roads.lane_to(physics.position_and_soc()[0], node, load_kg)
        drive = Drive(path, load_kg, world.env.now, path.seconds * self._factor / self._speed)
        reach = physics.reachable_fraction(path, load_kg)
        breaks_at = leg.breaks_in_m / path.metres if leg and path.metres else math.inf
        end = min(reach, breaks_at)
        is_at_end = yield from physics.follow(drive, end)
        if leg and is_at_end and end == breaks_at:
            leg.breaks_in_m = 0.0
        elif leg:
            leg.breaks_in_m -= path.metres * drive.fraction(world.env.now)
        self.is_flat = is_at_end and end == reach < 1
        if not (is_at_end and end == 1):
            return False
        physics.put_at(node)
        self.route.advance()
        self.conflicts.advance(physics.id)
        return True
