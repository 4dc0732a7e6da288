"""Shows the dispatcher's effects to the checks of its promise, and counts orders in vain and alerts."""

from collections import Counter
from collections.abc import Mapping

from adapters.simulator.world.agv import Agv
from adapters.simulator.world.checks.holds import HoldCheck
from adapters.simulator.world.checks.overdue import OverdueCheck
from adapters.simulator.world.checks.stalls import StallCheck
from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.world import World
from dispatcher.state.effects import Alert, Command, TaskStatus


class PromiseChecks:
    """Takes each effect before the world does, and adds what it finds to the score."""

    def __init__(self, world: World, vehicles: Mapping[str, Agv]) -> None:
        self._world, self._vehicles = world, vehicles
        self._holds = HoldCheck(world, vehicles)
        self._overdue = OverdueCheck(world)
        self._stalls = StallCheck(world, vehicles)
        self._seqs: dict[str, int] = {}  # the highest that each vehicle has been sent
        self._standing: set[tuple[str, str]] = set()  # alerts, by kind and subject

    def observe(self) -> None:
        """Looks at the world, after it has advanced."""
        self._holds.observe()
        self._stalls.observe()

    def receive_command(self, command: Command) -> None:
        if command.seq <= self._seqs.get(command.vehicle, -1):
            return  # a repeat is no new order
        self._seqs[command.vehicle] = command.seq
        world, agv = self._world, self._vehicles[command.vehicle]
        behaviour = world.faults.behaviour("vehicle", agv.id)
        if command.type == "cancel":
            self._stalls.receive_cancel(command)
        elif command.task is None:
            if command.type in behaviour.fails or not behaviour.empty_speed:
                world.count_in_vain(command.type, agv.id)
        elif sim_task := world.tos.tasks.get(command.task.id):
            sim_task.sent.append(agv.id)
            self._stalls.receive_dispatch(agv, command, sim_task)

    def receive_status(self, sim_task: SimulatedTask, status: TaskStatus) -> None:
        self._holds.receive_status(sim_task, status)
        self._overdue.receive_status(status)

    def receive_alert(self, alert: Alert) -> None:
        """Counts an alert when it begins. It is false if its subject has had no fault, and is not held up."""
        key, score = (alert.kind, alert.subject), self._world.score
        if not alert.active:
            self._standing.discard(key)
        elif key not in self._standing:
            self._standing.add(key)
            score.alerts[alert.kind] = score.alerts.get(alert.kind, 0) + 1
            if alert.subject and not self._has_cause(alert):
                score.false_alarms.append(f"{alert.kind} {alert.subject}: {alert.reason}")

    def _has_cause(self, alert: Alert) -> bool:
        world, agv = self._world, self._vehicles.get(alert.subject)
        # A vehicle may be known to have no way while it still drives what was released.
        is_held_up = agv is not None and (agv.waits_for_release or alert.kind == "traffic_blocked")
        return world.has_had_fault(alert.subject) or (is_held_up and world.may_have_been_obstructed())

    def close(self) -> None:
        world = self._world
        self._stalls.close()
        world.score.unexplained = self._overdue.unexplained()
        for name, sim_task in world.tos.tasks.items():
            for vehicle, orders in Counter(sim_task.sent).items():
                world.count_in_vain(name, vehicle, orders - (vehicle == sim_task.carrier))
