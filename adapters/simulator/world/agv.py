"""A simulated AGV's side of the protocol: it receives commands and reports its state."""

from contextlib import suppress

import simpy

from adapters.simulator.world import command_validator
from adapters.simulator.world.command_execution import CommandExecution, Driver
from adapters.simulator.world.fault_kinds import Behaviour
from adapters.simulator.world.free_driver import FreeDriver
from adapters.simulator.world.radio import Radio
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.traffic.conflict_check import ConflictCheck
from adapters.simulator.world.traffic.route_follower import RouteFollower
from adapters.simulator.world.vehicle_physics import VehiclePhysics
from adapters.simulator.world.world import World
from dispatcher.state.effects import Command, Release
from dispatcher.state.events import CommandStatus, VehicleReported, VehicleStatus
from solver.model.problem import Vehicle

HEARTBEAT_S = 30.0


class Agv:
    """A simulated vehicle's controller.

    It handles sequence numbers, repeats, cancels and heartbeats, and records any breach of the protocol.
    `CommandExecution` does the work itself. Under traffic control it has a `RouteFollower`, and `conflicts`
    judges its releases.
    """

    def __init__(self, world: World, vehicle: Vehicle, conflicts: ConflictCheck | None) -> None:
        self.id = vehicle.id
        self.status: VehicleStatus = "offline"
        self.command: Command | None = None  # the latest that it started, even if that has ended
        self.progress: CommandStatus | None = None
        self.physics = VehiclePhysics(world, vehicle)
        self.radio = Radio(world)
        self.follower = (
            RouteFollower(world, self.physics, conflicts, self._report_driving) if conflicts else None
        )
        self.driver: Driver = self.follower or FreeDriver(world, self.physics)
        self.execution = CommandExecution(world, self.physics, self.driver, self.report)
        self._world = world
        self._type = vehicle.type
        self._seq = -1
        self._command_id: str | None = None
        self._process: simpy.Process | None = None
        self._last_report: VehicleReported | None = None
        self._missed_cancel: Command | None = None
        self._cancelling: str | None = None  # the command to report as cancelled once it stands
        world.faults.follow("vehicle", self.id, self._take_up_missed_cancel)
        world.env.process(self._send_heartbeats(vehicle.ready))

    @property
    def busy(self) -> bool:
        """Whether it has a command that has not ended."""
        return self.progress in ("accepted", "loaded")

    @property
    def has_binding_command(self) -> bool:
        """Whether it is on a dispatch or a swap, which must end before it may be sent another command."""
        return self.busy and self.command is not None and self.command.type in ("dispatch", "swap")

    @property
    def waits_for_release(self) -> bool:
        """Whether its command needs it elsewhere, and traffic control has not let it go on."""
        return self.follower is not None and self.follower.waits_for_way

    @property
    def can_drive(self) -> bool:
        load_kg = 0.0 if self.progress == "loaded" else None
        return self.status == "ready" and self.physics.speed_share(load_kg) > 0

    def receive(self, command: Command) -> None:
        """Handles a command from the dispatcher."""
        if self.radio.last_sent is None:
            self._world.record_breach(f"{command.id} is for {self.id}, which has not reported yet")
        elif not self.radio.has_link or command.type in self._behaviour.ignores:
            self._miss(command)
        elif command.seq <= self._seq:
            self._receive_repeat(command)
        elif command.type == "cancel":
            self._cancel(command)
        elif self.has_binding_command:
            self._world.record_breach(f"{self.id} was sent {command.id} before {self._command_id} had ended")
        else:
            self._start(command, self.radio.last_sent)

    def receive_release(self, release: Release) -> None:
        """Handles a route from the dispatcher."""
        if self.follower is None:
            self._world.record_breach(f"{self.id} was sent a route, but its scenario has no traffic control")
        elif self.radio.last_sent is None:
            self._world.record_breach(f"a route is for {self.id}, which has not reported yet")
        else:
            self.follower.conflicts.receive(release, self.follower.route)
            if self.radio.has_link and self.status != "manual":
                self.follower.receive(release)

    def _report_driving(self) -> None:
        """Reports a node, a route or a stop. A battery may also run flat with no command."""
        if self.follower and self.follower.is_flat and self.status != "fault":
            self._world.count_flat(self.id)
            self.report(status="fault")
        if not self._report_cancelled():
            self.report(urgent=True)

    def _report_cancelled(self) -> bool:
        """Answers a cancel if the vehicle stands, and returns whether it did."""
        if self._cancelling is None or not self.driver.stands:
            return False
        self._command_id, self._cancelling = self._cancelling, None
        self.report("cancelled")
        return True

    def _take_up_missed_cancel(self) -> None:
        """Obeys the cancel that it ignored, so that it does not drive off when its fault passes."""
        if self._missed_cancel and self._missed_cancel.seq > self._seq and not self._behaviour.ignores:
            self._cancel(self._missed_cancel)

    def stop_work(self) -> Steps[None]:
        """Stops carrying out its command, and tells nobody."""
        if self.busy and self._process and self._process.is_alive:
            self._process.interrupt()
            yield self._process

    def forget_commands(self) -> None:
        self.command = self.progress = self._command_id = self._cancelling = None
        self._seq = -1
        self.report()

    @property
    def _behaviour(self) -> Behaviour:
        return self._world.faults.behaviour("vehicle", self.id)

    def _miss(self, command: Command) -> None:
        """Notes a command that does not get through. The protocol has the dispatcher repeat it."""
        if command.type == "cancel" and command.cancels == self._command_id and self.progress == "accepted":
            self._missed_cancel = command
            if self.command and self.command.task:
                self._world.tos.task_for(self.command.task).unaware.add(self.id)

    def _receive_repeat(self, command: Command) -> None:
        """Handles a command whose `seq` the vehicle has already reached."""
        if self.command and command.seq == self.command.seq and command != self.command:
            self._world.record_breach(f"{self.id} was sent two different commands with seq {command.seq}")
        elif command.seq == self._seq:
            self.report()  # the answer may have been lost

    def _cancel(self, cancel: Command) -> None:
        """Handles a cancel, which has no effect once the load is on board or a cycle has begun to load it.

        A gap in `seq` means that the command to cancel never arrived. It is then reported as cancelled too.
        """
        missed_one, self._seq = cancel.seq > self._seq + 1, cancel.seq
        in_time = self.progress == "accepted" and not self.execution.is_being_loaded
        if cancel.cancels == self._command_id and in_time:
            self._world.score.recalls += self.has_binding_command and self._cancelling is None
            self._give_up(cancel.cancels)
        elif cancel.cancels != self._command_id and missed_one and not self.has_binding_command:
            self._give_up(cancel.cancels)
        if not self._report_cancelled():
            self.report()

    def _give_up(self, command_id: str | None) -> None:
        self._interrupt()
        self._cancelling = command_id

    def _start(self, command: Command, last_report: VehicleReported) -> None:
        """Validates a new command, and starts it in place of the current one or reports that it failed."""
        world = self._world
        self._interrupt()
        self._cancelling = None
        self.command, self._command_id, self._seq = command, command.id, command.seq
        impossible = command_validator.why_impossible(world, self.physics, command)
        world.score.overloaded += command_validator.overloads(self.physics, command) and not impossible
        if breach := impossible or command_validator.why_forbidden(world, self.physics, last_report, command):
            world.record_breach(f"{command.id} {breach}")
        if impossible or self.status != "ready" or command.type in self._behaviour.fails:
            self.report("failed")
        else:
            self.report("accepted")
            self._process = world.env.process(self._execute_until_interrupted(command))
            world.run_due_events()

    def _execute_until_interrupted(self, command: Command) -> Steps[None]:
        with suppress(simpy.Interrupt):
            yield from self.execution.execute(command)

    def _interrupt(self) -> None:
        if self.busy and self._process and self._process.is_alive:
            self._process.interrupt()
            self._world.run_due_events()

    def _send_heartbeats(self, ready: float) -> Steps[None]:
        """Comes online at the time `ready`, and then reports after every `HEARTBEAT_S` of silence."""
        env = self._world.env
        self._world.defer_stall_timer(ready)
        if ready > env.now:
            yield env.timeout(ready - env.now)
        if self.follower:
            self.follower.put_at(self.physics.location)
        self.report(status="ready")
        while True:
            assert self._last_report is not None and self._last_report.time is not None
            last = self._last_report
            yield env.timeout(self._last_report.time + HEARTBEAT_S - env.now)
            if self._last_report is last:
                self.report()

    def report(
        self, progress: CommandStatus | None = None, status: VehicleStatus | None = None, urgent: bool = False
    ) -> None:
        """Sends the vehicle's state. A new status, or the end of a command, is always urgent."""
        self.progress, self.status = progress or self.progress, status or self.status
        if status == "fault":
            self._world.broken_down.add(self.id)
        position, soc = self.physics.position_and_soc()
        route = self.follower.route if self.follower else None
        self._last_report = VehicleReported(
            vehicle=self.id,
            status=self.status,
            time=self._world.env.now,
            location=self.physics.location,
            soc=soc,
            command_id=self._command_id,
            command_status=self.progress,
            x=position.x,
            y=position.y,
            charging=self.physics.battery.kw > 0,
            type=self._type,
            node=route.nodes[0] if route else None,
            step=route.step if route else None,
            released=route.released if route else None,
        )
        urgent |= status is not None or (progress is not None and not self.busy)
        self.radio.send(self._last_report, urgent=urgent)
