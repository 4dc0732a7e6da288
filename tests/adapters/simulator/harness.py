"""A terminal whose vehicles a test commands by hand."""

import math
from collections import Counter

from adapters.simulator.simulation import STEP_S, Simulation
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.crane_order import CraneOrder
from adapters.simulator.world.disturbances import Announcement, DisturbanceSchedule
from adapters.simulator.world.fault_kinds import Fault
from dispatcher.state.effects import Command, Release, TaskStatus
from dispatcher.state.events import VehicleReported
from solver.model.problem import Task
from tests.support.builders import problem, task


def paced(name, origin="QC1", destination="B1", *, seq, earliest=-math.inf, **fields) -> Task:
    """A task of queue Q that has no `latest`."""
    return task(
        name, origin, destination, earliest, **{"latest": math.inf, "queue": "Q", "seq": seq} | fields
    )


def faulty(kind, subject="AGV1", start=0.0, end=math.inf) -> tuple[Fault, ...]:
    return (Fault(kind, subject, start, end),)


class SimulatorHarness:
    def __init__(self, vehicles=None, tasks=None, on=None, conditions=None, **disturbances):
        given = problem(vehicles, tasks, on)
        self.tasks = {task.id: task for task in given.tasks}
        disturbances.setdefault("offers", tuple(Announcement(0.0, task) for task in given.tasks))
        disturbances.setdefault("order", CraneOrder(given.tasks, dict.fromkeys(self.tasks, 0.0)))
        self.terminal = Simulation(
            given, DisturbanceSchedule(start=0.0, **disturbances), conditions or ShiftConditions()
        )
        self.score = self.terminal.score
        self.news = []
        self._seqs = Counter()

    def send(self, kind, vehicle="AGV1", **fields) -> Command:
        self._seqs[vehicle] += 1
        seq = fields.pop("seq", self._seqs[vehicle])
        command = Command(vehicle=vehicle, id=f"c{seq}", seq=seq, time=self.terminal.now, type=kind, **fields)
        self.terminal.apply([command])
        return command

    def dispatch(self, task="T1", vehicle="AGV1") -> Command:
        return self.send("dispatch", vehicle, task=self.tasks[task])

    def release(self, nodes, vehicle="AGV1", first=0):
        self.terminal.apply([Release(vehicle=vehicle, first=first, nodes=tuple(nodes.split()))])
        return self

    def publish(self, status, task="T1", **fields):
        rev = self.terminal.world.tos.tasks[task].rev
        self.terminal.apply([TaskStatus(id=task, rev=rev, status=status, time=self.terminal.now, **fields)])
        return self

    def until(self, time):
        while self.terminal.now < time:
            self.news += self.terminal.take_events()
            self.terminal.advance(min(STEP_S, time - self.terminal.now))
        return self

    def states(self, vehicle="AGV1") -> list[VehicleReported]:
        self.news += self.terminal.take_events()
        return [e for e in self.news if isinstance(e, VehicleReported) and e.vehicle == vehicle]

    def last(self, vehicle="AGV1") -> VehicleReported:
        return self.states(vehicle)[-1]

    def first(self, progress, vehicle="AGV1") -> VehicleReported:
        return next(state for state in self.states(vehicle) if state.command_status == progress)
