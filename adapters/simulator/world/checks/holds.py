"""Whether the reason for which a task is held is true."""

import math
from collections.abc import Mapping

from adapters.simulator.world.agv import HEARTBEAT_S, Agv
from adapters.simulator.world.reasons import attempts_in, names
from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.vehicle_types import can_carry
from adapters.simulator.world.world import World
from dispatcher.state.effects import TaskStatus

ENOUGH_ATTEMPTS = 5  # after so many, a task may be held though a sound vehicle has not tried it
NEWS_S = HEARTBEAT_S + 10.0  # how long a dispatcher may need to learn that a vehicle goes on


class HoldCheck:
    """Judges each `held`, and marks the tasks that are rightly held to the end of the shift."""

    def __init__(self, world: World, vehicles: Mapping[str, Agv]) -> None:
        self._world, self._vehicles = world, vehicles
        self._halted_at: dict[str, float] = {}  # by vehicle: when it was last seen unable to go on
        self._rightly_held: set[SimulatedTask] = set()

    def observe(self) -> None:
        for agv in self._vehicles.values():
            if self._is_halted(agv):
                self._halted_at[agv.id] = self._world.env.now
        for sim_task in self._rightly_held:
            sim_task.held_for_good = self._is_for_good(sim_task)

    def receive_status(self, sim_task: SimulatedTask, status: TaskStatus) -> None:
        """Takes a status before the TOS does. Only the start of a hold is judged."""
        if status.status == "held" and sim_task.status != "held":
            if untrue := self._why_untrue(sim_task, status.reason):
                self._world.score.false_holds.append(f"{status.id} ({status.reason}): {untrue}")
            else:
                self._rightly_held.add(sim_task)
        elif status.status != "held":
            self._rightly_held.discard(sim_task)
            sim_task.held_for_good = False

    def _is_halted(self, agv: Agv) -> bool:
        """Whether a vehicle cannot go on with a task, or cannot say that it does."""
        behaviour = self._world.faults.behaviour("vehicle", agv.id)
        able = behaviour.loaded_speed if agv.progress == "loaded" else behaviour.picks_up
        return not (able and agv.status == "ready" and agv.radio.has_link) or agv.driver.waits_for_way

    def _why_untrue(self, sim_task: SimulatedTask, reason: str | None) -> str | None:
        if not reason:
            return "no reason is given"
        since = self._world.env.now - NEWS_S
        involved = [sim_task.carrier] if sim_task.carrier else sim_task.vehicles
        # The reason for a vehicle that waits for a release may name those in its way.
        is_blocked = any(self._vehicles[name].waits_for_release for name in involved)
        for name in self._vehicles:
            if names(reason, name) and name not in sim_task.sent and not is_blocked:
                return f"{name} was never sent for it"
        if any(self._halted_at.get(name, -math.inf) >= since for name in involved):
            return None
        if sim_task.carrier:
            return f"nothing keeps {sim_task.carrier} from delivering it"
        if not any(can_carry(agv.physics.fleet, sim_task.task) for agv in self._vehicles.values()):
            return None
        failed = sum(map(self._world.has_had_fault, sim_task.sent))
        if failed < max(1, attempts_in(reason)):
            return f"{failed} attempts failed"
        able = (n for n, agv in self._vehicles.items() if can_carry(agv.physics.fleet, sim_task.task))
        untried = [n for n in able if n not in sim_task.sent and not self._world.has_had_fault(n)]
        return f"{untried[0]} is sound and has not tried" if untried and failed < ENOUGH_ATTEMPTS else None

    def _is_for_good(self, sim_task: SimulatedTask) -> bool:
        """Whether only an operator could move a held task on."""
        if sim_task.carrier is None:
            return not sim_task.vehicles_assigned
        faults = self._world.faults
        fault = faults.present("vehicle", sim_task.carrier)
        stays = fault is not None and math.isinf(fault.end) and not sim_task.deliveries
        return stays and not faults.behaviour("vehicle", sim_task.carrier).loaded_speed
