"""What a vehicle does for each kind of command. A cancel or a replacement interrupts it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Protocol

from adapters.simulator.scoring.score import Activity
from adapters.simulator.world.cycles import drops_at_crane, mean_cycle_s
from adapters.simulator.world.fault_kinds import FaultTarget
from adapters.simulator.world.free_driver import FreeDriver
from adapters.simulator.world.handovers import hand_over
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.traffic.route_follower import RouteFollower
from adapters.simulator.world.vehicle_physics import DriveAborted, VehiclePhysics
from adapters.simulator.world.world import World
from dispatcher.state.effects import Command
from dispatcher.state.events import CommandStatus, VehicleStatus
from solver.model.problem import Task, is_paced

USEFUL_RECHARGES = 10  # between two deliveries; any more must not keep a stalled shift going for ever

Driver = FreeDriver | RouteFollower


class StateReporter(Protocol):
    """The callback through which a command's execution makes its vehicle report."""

    def __call__(self, progress: CommandStatus | None = None, status: VehicleStatus | None = None) -> None:
        """Reports the vehicle's state. An argument that is None keeps its previous value."""


class CommandExecution:
    """Carries out one vehicle's commands as SimPy processes, and adds what they cost to the score."""

    def __init__(self, world: World, physics: VehiclePhysics, driver: Driver, report: StateReporter) -> None:
        self.waits_for_turn = False
        self.is_being_loaded = False  # by a crane or block with a cycle, which cannot be undone
        self._world, self._env = world, world.env
        self._vehicle_id, self._physics, self._driver, self._report = physics.id, physics, driver, report
        self._trips_without_task = 0
        self._recharges = 0  # since its last delivery
        self._may_charge = False  # during its present command

    def execute(self, command: Command) -> Steps[None]:
        """Carries out a command, and reports whether it was done or failed."""
        self._may_charge = command.may_charge and self._physics.mode != "swap"
        try:
            if command.task:
                done = yield from self._dispatch(self._world.tos.task_for(command.task), command.task)
            else:
                done = yield from self._swap_charge_or_park(command)
        except DriveAborted as aborted:
            self._report_aborted(command, aborted)
        else:
            if done is not None:
                self._report("done" if done else "failed")

    def _report_aborted(self, command: Command, aborted: DriveAborted) -> None:
        """Fails a command whose drive ended with a flat battery, or had no path."""
        if aborted.cause == "flat":
            self._world.count_flat(self._vehicle_id)
            self._report("failed", "fault")
        else:
            self._world.record_breach(f"{self._vehicle_id} has no way to carry out {command.id}")
            self._report("failed")

    def _swap_charge_or_park(self, command: Command) -> Steps[bool]:
        """Drives to the command's location and does there what it asks. Returns whether that succeeded."""
        assert command.location is not None
        self._trips_without_task += 1
        factor = self._world.conditions.travel_factor(self._vehicle_id, self._trips_without_task)
        with self._recording("empty", command.location):
            yield from self._driver.drive(command.location, factor)
        if command.type == "swap":
            return (yield from self._driver.work_at(command.location, partial(self._swap, command.location)))
        if command.type == "charge":
            charge = partial(self._charge, command.location, command.until_soc or 0.0)
            return (yield from self._driver.work_at(command.location, charge))
        return True

    def _charge(self, block: str, until_soc: float) -> Steps[bool]:
        """Charges at a block or a station up to a level. Returns False if its chargers fail first."""
        battery = self._physics.battery
        with self._recording("charge", block), self._standing_at(block):
            self._report()
            self._count_if_broken("charge", "charger", block)
            if battery.kw and battery.soc < until_soc:
                self._recharges_for(battery.seconds_until(until_soc))
            return (yield from self._world.chargers[block].charge_until(self._env, battery, until_soc))

    def _swap(self, name: str) -> Steps[bool]:
        """Queues at a station and swaps the battery. Returns False if the station closes first."""
        world, station, arrived = self._world, self._world.stations[name], self._env.now
        self._report()
        self._count_if_broken("swap", "station", name)
        with self._recording("queue", name):
            served = yield from station.queue(self._physics.battery)
        world.score.swap_queue_s += self._env.now - arrived
        if not served:
            return False
        self._recharges_for(world.site.energy.swap_s + station.place.recharge_s)
        with self._recording("swap", name), self._driver.held():
            yield from station.swap(self._physics.battery, world.site.energy.swap_s)
        world.score.swaps += 1
        world.score.swap_cost += world.site.costs.per_swap
        return True

    def _recharges_for(self, seconds: float) -> None:
        self._recharges += 1
        if self._recharges <= USEFUL_RECHARGES:
            self._world.defer_stall_timer(self._env.now + seconds)

    def _count_if_broken(self, order: str, target: FaultTarget, place: str) -> None:
        if not self._world.faults.behaviour(target, place).gives_energy:
            self._world.count_in_vain(order, place)

    def _dispatch(self, sim_task: SimulatedTask, commanded: Task) -> Steps[bool | None]:
        """Drives empty to a task and carries it out.

        `commanded` is the task as the command gave it, which the TOS may have revised since. Returns True
        when it is delivered, or None if a breakdown before the pick-up has already been reported as a
        failure.
        """
        sim_task.vehicles.add(self._vehicle_id)
        sim_task.wait_causes.append((self._env.now, "driving"))
        try:
            with self._recording("empty", commanded.id):
                repair_s = yield from self._drive_leg(sim_task, commanded.origin, None)
            if repair_s is None:
                yield from self._fetch_and_deliver(sim_task, commanded)
                return True
        finally:
            sim_task.vehicles.discard(self._vehicle_id)
            sim_task.unaware.discard(self._vehicle_id)
            if not sim_task.vehicles:
                sim_task.wait_causes.append((self._env.now, "no_vehicle"))
                sim_task.pickup_at = sim_task.pickup_at if sim_task.started else None
            if is_paced(sim_task.task) and not sim_task.passed_crane:
                self._world.cranes.notify(sim_task.task)  # a load may now be allowed to pass it
        self._report("failed", "fault")
        yield from self._repair(commanded.id, repair_s)
        return None

    def _pick_up(self, sim_task: SimulatedTask, commanded: Task) -> Steps[float]:
        """At the origin, waits for the time window and the crane, and picks up. Returns when that began."""
        world, origin = self._world, commanded.origin
        at_drop, arrived = drops_at_crane(world.places, commanded), self._env.now
        if at_drop or commanded.earliest > arrived:
            # At the crane, a vehicle that its command holds back is as good as not sent.
            sim_task.wait_causes.append((arrived, "block" if at_drop else "no_vehicle"))
        with self._standing_at(origin):
            self._report()
            with self._recording("wait", commanded.id):
                while (earliest := max(commanded.earliest, sim_task.task.earliest)) > self._env.now:
                    yield self._env.timeout(earliest - self._env.now)
                yield from self._await_pickup(sim_task, origin, at_crane=not at_drop)
            start = sim_task.pickup_at = self._env.now
            self.is_being_loaded = mean_cycle_s(world.places, sim_task.task, origin) is not None
            with self._driver.held():
                seconds = commanded.pickup_s
                yield from hand_over(world, sim_task, origin, seconds, arrived, at_crane=not at_drop)
            self.is_being_loaded = False
        return start

    def _fetch_and_deliver(self, sim_task: SimulatedTask, commanded: Task) -> Steps[None]:
        """Picks up the load at the origin, where the vehicle stands, and delivers it."""
        world = self._world
        start = yield from self._driver.work_at(commanded.origin, partial(self._pick_up, sim_task, commanded))
        if sim_task.started:
            world.score.fetched_twice.append(commanded.id)
        elif not is_paced(sim_task.task):
            sim_task.delay_s = world.count_delay(sim_task.task, start - sim_task.task.latest)
        sim_task.carrier = self._vehicle_id
        sim_task.unaware.discard(self._vehicle_id)  # a cancel is too late now
        sim_task.wait_causes.append((self._env.now, "driving"))
        self._report("loaded")
        try:
            yield from self._deliver(sim_task, commanded)
        except DriveAborted:
            self._set_stranded(sim_task, True)
            raise
        finally:
            self._physics.record_activity("loaded", commanded.id, start, sim_task.delay_s)

    def _deliver(self, sim_task: SimulatedTask, task: Task) -> Steps[None]:
        """Drives loaded to the destination, waiting out any breakdown, and drops the load."""
        world = self._world
        while (
            repair_s := (yield from self._drive_leg(sim_task, task.destination, task.weight_kg))
        ) is not None:
            self._set_stranded(sim_task, True)
            self._report(status="fault")
            yield from self._repair(task.id, repair_s)
            self._set_stranded(sim_task, False)
        yield from self._driver.work_at(task.destination, partial(self._drop, sim_task, task))
        sim_task.deliveries, sim_task.changed_at = sim_task.deliveries + 1, self._env.now
        self._recharges = 0
        world.score.done += sim_task.deliveries == 1
        world.defer_stall_timer(self._env.now)

    def _drop(self, sim_task: SimulatedTask, task: Task) -> Steps[None]:
        world, place, arrived = self._world, task.destination, self._env.now
        at_crane = drops_at_crane(world.places, task)
        with self._standing_at(place):
            self._report()
            yield from self._await_turn(sim_task, place, at_crane=at_crane)
            with self._driver.held():
                yield from hand_over(world, sim_task, place, task.drop_s, arrived, at_crane=at_crane)

    def _drive_leg(
        self, sim_task: SimulatedTask, destination: str, load_kg: float | None
    ) -> Steps[float | None]:
        """Drives one leg of a task. If the vehicle breaks down on it, returns the time to repair."""
        world, loaded = self._world, load_kg is not None
        breakdown = world.breakdowns.get(sim_task.task.id)
        breaks_at = breakdown.fraction if breakdown and breakdown.loaded == loaded else None
        factor = world.conditions.travel_factor(sim_task.task.id, loaded)
        try:
            yield from self._driver.drive(destination, factor, load_kg, breaks_at)
        except DriveAborted as aborted:
            if aborted.cause != "breakdown":
                raise
            assert breakdown is not None
            world.breakdowns.pop(sim_task.task.id, None)
            return breakdown.repair_s
        return None

    def _repair(self, label: str, seconds: float) -> Steps[None]:
        """Waits out a repair, and then reports the vehicle ready."""
        self._world.score.breakdowns += 1
        self._world.defer_stall_timer(self._env.now + seconds)
        with self._recording("fault", label), self._driver.held():
            yield self._env.timeout(seconds)
        self._report(status="ready")

    def _set_stranded(self, sim_task: SimulatedTask, stranded: bool) -> None:
        """Marks whether a load is on a vehicle that cannot move, so that its crane queue can skip it."""
        sim_task.stranded = stranded
        self._world.cranes.notify(sim_task.task)

    def _await_pickup(self, sim_task: SimulatedTask, origin: str, *, at_crane: bool) -> Steps[None]:
        """Waits for its turn. While the vehicle cannot pick up, it lets others go first."""
        faults = self._world.faults
        while True:
            yield from faults.wait_until("vehicle", self._vehicle_id, lambda it: it.picks_up)
            yield from self._await_turn(sim_task, origin, at_crane=at_crane)
            if faults.behaviour("vehicle", self._vehicle_id).picks_up:
                return

    def _await_turn(self, sim_task: SimulatedTask, location: str, *, at_crane: bool) -> Steps[None]:
        self.waits_for_turn = True
        try:
            yield from self._world.cranes.await_turn(sim_task, location, at_crane=at_crane)
        finally:
            self.waits_for_turn = False

    @contextmanager
    def _standing_at(self, location: str) -> Iterator[None]:
        """Lets the battery use the location's chargers, if it has any and may, while the body runs."""
        if not self._may_charge:
            yield
            return
        chargers = self._world.chargers[location]
        chargers.join(self._physics.battery)
        try:
            yield
        finally:
            chargers.leave(self._physics.battery)

    @contextmanager
    def _recording(self, activity: Activity, label: str) -> Iterator[None]:
        """Records the time that the body takes as an activity on the vehicle's timeline."""
        start = self._env.now
        try:
            yield
        finally:
            self._physics.record_activity(activity, label, start)
