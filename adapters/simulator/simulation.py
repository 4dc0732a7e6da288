"""The simulated terminal, and the loop that plays a shift against a dispatcher."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from adapters.simulator.scoring.score import Score
from adapters.simulator.world.agv import Agv
from adapters.simulator.world.checks.promise import PromiseChecks
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.cycles import crane_of
from adapters.simulator.world.disturbances import DisturbanceSchedule
from adapters.simulator.world.energy_account import EnergyAccount
from adapters.simulator.world.handovers import count_crane_wait
from adapters.simulator.world.power import Battery
from adapters.simulator.world.sender_faults import SenderFaults
from adapters.simulator.world.traffic.conflict_check import ConflictCheck
from adapters.simulator.world.vehicle_incidents import start_incidents
from adapters.simulator.world.world import World
from dispatcher.state.effects import Alert, Command, Effect, Refusal, Release, TaskStatus
from dispatcher.state.events import Event
from solver.model.problem import Problem, is_paced

STEP_S = 5.0  # the longest time between two exchanges with the dispatcher
SHORTEST_STEP_S = 0.25  # so that no two exchanges have the same clock
STALL_TIMEOUT_S = 3600.0  # a shift in which overdue work stands still for this long is given up


class DispatcherLink(Protocol):
    """How a simulation talks to a dispatcher in the same process."""

    def exchange(self, now: float, events: Sequence[Event]) -> Iterable[Effect]:
        """Tells a dispatcher what has happened up to `now`, and returns its answer."""


class Simulation:
    """One shift in a simulated terminal.

    `play` runs it to the end. A caller that owns the loop, as over MQTT, instead collects the events, calls
    `apply` and `advance` in turn, and ends with `close`.
    """

    def __init__(
        self, problem: Problem, disturbances: DisturbanceSchedule, conditions: ShiftConditions
    ) -> None:
        self.world = World(problem.site, disturbances, conditions)
        conflicts = ConflictCheck(self.world) if problem.site.traffic.enabled else None
        self.vehicles = {vehicle.id: Agv(self.world, vehicle, conflicts) for vehicle in problem.vehicles}
        for agv in self.vehicles.values():
            start_incidents(self.world, agv)
        self._start_kwh = sum(battery.soc * battery.capacity_kwh for battery in self._batteries)
        self._sender = SenderFaults(self.world, problem.tasks)
        self._checks = PromiseChecks(self.world, self.vehicles)
        self.score = self.world.score
        self.score.faults = [
            str(fault) for fault in disturbances.faults if fault.target not in ("task", "tos")
        ]
        self.score.tasks = len({offer.task.id for offer in disturbances.offers})
        self._first_task_at = min(
            (o.task.earliest if math.isfinite(o.task.earliest) else o.time for o in disturbances.offers),
            default=disturbances.start,
        )
        self.world.run_due_events()

    @property
    def now(self) -> float:
        return self.world.env.now

    @property
    def over(self) -> bool:
        """Whether the shift has ended: every task is resolved, or work has stalled."""
        return self.world.tos.finished or self._is_stalled()

    @property
    def _batteries(self) -> list[Battery]:
        return [agv.physics.battery for agv in self.vehicles.values()]

    def play(self, link: DispatcherLink, watch: "Watch | None" = None, step_s: float = STEP_S) -> Score:
        """Runs the shift to its end against a dispatcher, calling `watch` after each step."""
        while True:
            self.apply(link.exchange(self.now, self.take_events()))
            if watch:
                watch(self)
            if self.over:
                return self.close()
            self.advance(step_s)

    def take_events(self) -> list[Event]:
        """Returns the events that the dispatcher has yet to be sent, and clears them."""
        events = self.world.pending_events.copy()
        self.world.pending_events.clear()
        self.world.urgent = False
        return events

    def apply(self, effects: Iterable[Effect]) -> None:
        """Delivers the dispatcher's commands and routes to the vehicles, and its task statuses to the TOS."""
        for effect in effects:
            match effect:
                case Command() if effect.vehicle in self.vehicles:
                    self._checks.receive_command(effect)
                    self.vehicles[effect.vehicle].receive(effect)
                case Release() if effect.vehicle in self.vehicles:
                    self.vehicles[effect.vehicle].receive_release(effect)
                case TaskStatus() if effect.id in self.world.tos.tasks:
                    self._receive_status(effect)
                case Alert():
                    self._checks.receive_alert(effect)
                case Refusal() if not self._sender.called_for(effect.reason):
                    self.world.record_breach(f"a message was refused: {effect.reason}")

    def advance(self, seconds: float) -> None:
        """Advances time by `seconds`, or by less if an event occurs that the dispatcher needs at once."""
        world, env = self.world, self.world.env
        soonest, latest = env.now + min(seconds, SHORTEST_STEP_S), env.now + seconds
        while not world.urgent and env.peek() <= latest:
            env.step()
        until = soonest if world.urgent else latest
        if until > env.now:
            env.run(until)
        world.run_due_events()
        self._checks.observe()

    def _receive_status(self, status: TaskStatus) -> None:
        sim_task = self.world.tos.tasks[status.id]
        if status.status == "done" and not sim_task.deliveries and sim_task.status != "done":
            self.world.record_breach(f"{status.id} was called done before it was delivered")
        self._checks.receive_status(sim_task, status)
        self.world.tos.receive_status(status)
        self._sender.receive_status(sim_task, status)

    def _is_stalled(self) -> bool:
        """Whether nothing has progressed for `STALL_TIMEOUT_S`, though work is overdue or none is left."""
        if self.now - self.world.stall_timer_start < STALL_TIMEOUT_S:
            return False
        tos = self.world.tos
        open_tasks = tos.open_tasks()
        # A paced task is not overdue while one that it may be queued behind has yet to start.
        paced_due = max((each.task.earliest for each in open_tasks), default=-math.inf)
        due = [max(paced_due if is_paced(t.task) else t.task.latest, t.changed_at) for t in open_tasks]
        return self.now - min(due) >= STALL_TIMEOUT_S if due else not tos.unannounced

    def close(self) -> Score:
        """Ends the shift, accounts for what is unfinished, and returns the final score."""
        world, score = self.world, self.score
        tasks = world.tos.tasks
        undone = [each for each in tasks.values() if not (each.deliveries or each.cancelled or each.external)]
        for sim_task in undone:
            # Its delay counts, since leaving a task undone must not be a way to save.
            if not sim_task.started and not sim_task.dropped:
                world.count_delay(sim_task.task, self.now - sim_task.task.latest)
        paced = [each for each in world.cranes.next_moves() if is_paced(each.task)]
        for sim_task in {crane_of(world.places, each.task): each for each in paced}.values():
            count_crane_wait(world, sim_task)
        score.held = [sim_task.task.id for sim_task in undone if sim_task.held_for_good]
        score.never_done = [t.task.id for t in undone if not t.held_for_good] + list(world.tos.unannounced)
        score.tasks += sum(sim_task.external and sim_task.deliveries > 0 for sim_task in tasks.values())
        score.done_twice = [name for name, sim_task in tasks.items() if sim_task.deliveries > 1]
        score.cancelled = sum(sim_task.cancelled and not sim_task.deliveries for sim_task in tasks.values())
        for name, sim_task in tasks.items():
            if sim_task.deliveries and sim_task.unconfirmed:
                world.record_breach(f"{name} had been delivered, but was still not called done")
        for name in self._sender.unrejected():
            world.record_breach(f"{name} was used again for another move, and that was not rejected")
        self._checks.close()
        self._read_meter()
        score.deadlock = any(vehicle.execution.waits_for_turn for vehicle in self.vehicles.values())
        # A vehicle that cannot move may be what holds up the others, and that is no deadlock.
        if not world.tos.finished and all(agv.can_drive for agv in self.vehicles.values()):
            score.traffic_deadlock = [agv.id for agv in self.vehicles.values() if agv.waits_for_release]
        last_drop = max((each.changed_at for each in tasks.values() if each.deliveries), default=-math.inf)
        if last_drop > self._first_task_at:
            score.moves_per_hour = 3600 * score.done / (last_drop - self._first_task_at)
        # A copy, since work that is cut short still counts itself when it is torn down.
        return replace(score, timeline={name: spans.copy() for name, spans in score.timeline.items()})

    def _read_meter(self) -> None:
        world = self.world
        for battery in self._batteries:
            battery.reset(battery.soc, battery.kw)  # so that a charge in progress is on the meter
        account = EnergyAccount(
            world.meter,
            world.grid,
            start=world.start,
            end=self.now,
            start_kwh=self._start_kwh,
            capacity_kwh=sum(battery.capacity_kwh for battery in self._batteries),
        )
        account.score_power(self.score)
        if world.is_billed and self.now > world.start:
            account.score_bill(self.score, world.site.energy.reserve)


Watch = Callable[[Simulation], None]  # called after each step of a simulation
