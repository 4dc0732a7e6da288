"""What a vehicle does for each kind of command. A cancel or a replacement interrupts it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

from adapters.simulator.scoring.score import Activity
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.vehicle_physics import Halted, VehiclePhysics
from adapters.simulator.world.world import World
from dispatcher.state.effects import Command
from dispatcher.state.events import CommandStatus, VehicleStatus
from solver.model.problem import Task


class Radio(Protocol):
    def __call__(self, progress: CommandStatus | None = None, status: VehicleStatus | None = None) -> None:
        """Reports the vehicle's state, with what has changed in it."""


class CommandExecution:
    def __init__(self, world: World, name: str, physics: VehiclePhysics, report: Radio) -> None:
        self.waits_for_turn = False
        self._world, self._env = world, world.env
        self._name, self._body, self._report = name, physics, report
        self._errands = 0

    def carry_out(self, command: Command) -> Steps[None]:
        try:
            if command.task:
                done = yield from self._dispatch(self._world.tos.job_for(command.task), command.task)
            else:
                done = yield from self._errand(command)
        except Halted as halt:
            self._give_up(command, halt)
        else:
            if done is not None:
                self._report("done" if done else "failed")

    def _give_up(self, command: Command, halt: Halted) -> None:
        if halt.cause == "flat":
            self._world.score.flat.append(self._name)
            self._report("failed", "fault")
        else:
            self._world.breach(f"{self._name} has no way to carry out {command.id}")
            self._report("failed")

    def _errand(self, command: Command) -> Steps[bool]:
        assert command.location is not None
        self._errands += 1
        factor = self._world.conditions.travel_factor(self._name, self._errands)
        with self._logged("empty", command.location):
            yield from self._body.drive(command.location, factor)
        if command.type == "swap":
            return (yield from self._swap(command.location))
        if command.type == "charge":
            return (yield from self._charge(command.location, command.until_soc or 0.0))
        return True

    def _charge(self, block: str, until_soc: float) -> Steps[bool]:
        battery = self._body.battery
        with self._logged("charge", block), self._standing_at(block):
            self._report()
            if battery.soc_per_s:
                self._world.excuse_until(self._env.now + (until_soc - battery.soc) / battery.soc_per_s)
            return (yield from self._world.chargers[block].fill(self._env, battery, until_soc))

    def _swap(self, name: str) -> Steps[bool]:
        world, station, arrived = self._world, self._world.stations[name], self._env.now
        self._report()
        with self._logged("queue", name):
            served = yield from station.queue(self._body.battery)
        world.score.swap_queue_s += self._env.now - arrived
        if not served:
            return False
        world.excuse_until(self._env.now + world.site.energy.swap_s + station.place.recharge_s)
        with self._logged("swap", name):
            yield from station.swap(self._body.battery, world.site.energy.swap_s)
        world.score.swaps += 1
        world.score.swap_cost += world.site.costs.per_swap
        return True

    def _dispatch(self, job: SimulatedTask, told: Task) -> Steps[bool | None]:
        """None if a breakdown has ended the command."""
        job.carriers += 1
        try:
            with self._logged("empty", told.id):
                repair_s = yield from self._leg(job, told.origin, None)
            if repair_s is None:
                yield from self._fetch_and_deliver(job, told)
                return True
        finally:
            job.carriers -= 1
        self._report("failed", "fault")
        yield from self._repair(told.id, repair_s)
        return None

    def _fetch_and_deliver(self, job: SimulatedTask, told: Task) -> Steps[None]:
        world, at_drop = self._world, self._world.cranes.meets_at_drop(told)
        arrived = self._env.now
        with self._standing_at(told.origin):
            self._report()
            with self._logged("wait", told.id):
                while (earliest := max(told.earliest, job.task.earliest)) > self._env.now:
                    yield self._env.timeout(earliest - self._env.now)
                yield from self._await_crane(job, told.origin, in_turn=not at_drop)
            start = self._env.now
            yield self._env.timeout(told.pickup_s * world.conditions.handover)
        late_s = 0.0 if job.started else world.count_delay(job.task, start)
        job.started = True
        if not at_drop:
            world.cranes.count_wait(told.origin, job.task.latest, arrived)
            world.cranes.handed_over(job, told.origin)
        self._report("loaded")
        try:
            yield from self._deliver(job, replace(told, latest=job.task.latest), at_drop)
        finally:
            self._body.log("loaded", told.id, start, late_s)

    def _deliver(self, job: SimulatedTask, task: Task, at_crane: bool) -> Steps[None]:
        world = self._world
        while (repair_s := (yield from self._leg(job, task.destination, task.weight_kg))) is not None:
            self._strand(job, True)
            self._report(status="fault")
            yield from self._repair(task.id, repair_s)
            self._strand(job, False)
        arrived = self._env.now
        with self._standing_at(task.destination):
            self._report()
            yield from self._await_crane(job, task.destination, in_turn=at_crane)
            if at_crane:
                world.cranes.count_wait(task.destination, self._due_at_crane(task), arrived)
            yield self._env.timeout(task.drop_s * world.conditions.handover)
        if at_crane:
            world.cranes.handed_over(job, task.destination)
        job.deliveries, job.changed_at = job.deliveries + 1, self._env.now
        world.score.done += job.deliveries == 1
        world.excuse_until(self._env.now)

    def _due_at_crane(self, load: Task) -> float:
        roads = self._world.roads
        way = roads.find(roads.spots[load.origin], load.destination, load.weight_kg)
        return load.latest + load.pickup_s + (way.seconds if way else 0.0)

    def _leg(self, job: SimulatedTask, destination: str, load_kg: float | None) -> Steps[float | None]:
        """Drives one leg of a task. If the vehicle breaks down on it, returns the time to repair."""
        world, loaded = self._world, load_kg is not None
        fate = world.breakdowns.get(job.task.id)
        breaks_at = fate.fraction if fate and fate.loaded == loaded else None
        factor = world.conditions.travel_factor(job.task.id, loaded)
        try:
            yield from self._body.drive(destination, factor, load_kg, breaks_at)
        except Halted as halt:
            if halt.cause != "breakdown":
                self._strand(job, loaded)
                raise
            assert fate is not None
            world.breakdowns.pop(job.task.id, None)
            return fate.repair_s
        return None

    def _repair(self, label: str, seconds: float) -> Steps[None]:
        self._world.score.breakdowns += 1
        self._world.excuse_until(self._env.now + seconds)
        with self._logged("fault", label):
            yield self._env.timeout(seconds)
        self._report(status="ready")

    def _strand(self, job: SimulatedTask, stranded: bool) -> None:
        job.stranded = stranded
        self._world.cranes.changed.fire()

    def _await_crane(self, job: SimulatedTask, location: str, *, in_turn: bool) -> Steps[None]:
        cranes = self._world.cranes
        self.waits_for_turn = True
        try:
            while location in cranes.out_of_service or (in_turn and not cranes.is_turn_of(job.task)):
                yield cranes.changed.wait()
        finally:
            self.waits_for_turn = False

    @contextmanager
    def _standing_at(self, location: str) -> Iterator[None]:
        chargers = self._world.chargers[location]
        chargers.join(self._body.battery)
        try:
            yield
        finally:
            chargers.leave(self._body.battery)

    @contextmanager
    def _logged(self, activity: Activity, label: str) -> Iterator[None]:
        start = self._env.now
        try:
            yield
        finally:
            self._body.log(activity, label, start)
