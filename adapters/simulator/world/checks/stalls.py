"""How long the task of a stuck, unloaded vehicle waits for another vehicle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from adapters.simulator.scoring.score import REASSIGN_WITHIN_S, Stall
from adapters.simulator.world.agv import Agv
from adapters.simulator.world.cycles import drops_at_crane
from adapters.simulator.world.soc_check import soc_needed_for_task
from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.vehicle_types import can_carry
from adapters.simulator.world.world import World
from dispatcher.state.effects import Command
from solver.model.problem import Task


@dataclass(slots=True)
class _Attempt:
    """A dispatch of a vehicle that has a fault, or will have one."""

    agv: Agv
    command_id: str
    begins: float  # when its pick-up should begin
    runs_out: float = math.inf  # the end of that pick-up, once the vehicle is stuck and its turn has come
    recalled_at: float | None = None
    vehicle_was_free: bool = False


class StallCheck:
    """Follows the dispatches of misbehaving vehicles, and adds a `Stall` for each that outlives its time."""

    def __init__(self, world: World, vehicles: Mapping[str, Agv]) -> None:
        self._world, self._vehicles = world, vehicles
        self._attempts: dict[SimulatedTask, _Attempt] = {}

    def receive_dispatch(self, agv: Agv, command: Command, sim_task: SimulatedTask) -> None:
        """Takes a new dispatch before the vehicle does."""
        world, attempt = self._world, self._attempts.get(sim_task)
        if attempt and attempt.agv is agv and attempt.recalled_at is not None and self._is_stuck(agv):
            return  # sending the stuck vehicle again does not end the wait
        self._end(sim_task)
        drive_s = self._drive_s(agv, sim_task.task)
        if drive_s is not None and world.faults.drawn("vehicle", agv.id):
            self._attempts[sim_task] = _Attempt(agv, command.id, world.env.now + drive_s)

    def receive_cancel(self, cancel: Command) -> None:
        now = self._world.env.now
        for sim_task, attempt in list(self._attempts.items()):
            if (attempt.agv.id, attempt.command_id) == (cancel.vehicle, cancel.cancels):
                attempt.recalled_at = now
                if now < attempt.runs_out:
                    self._end(sim_task)

    def observe(self) -> None:
        now = self._world.env.now
        for sim_task, attempt in list(self._attempts.items()):
            if sim_task.pickup_at is not None or sim_task.cancelled:
                self._end(sim_task)
            elif math.isinf(attempt.runs_out):
                self._forecast(sim_task, attempt)
            elif attempt.recalled_at is None:
                if attempt.agv.id in sim_task.vehicles and not self._is_stuck(attempt.agv):
                    self._end(sim_task)
            elif self._world.cranes.out_of_service & {sim_task.task.origin, sim_task.task.destination}:
                self._end(sim_task)  # no vehicle should be sent for it now
            elif now <= attempt.runs_out + REASSIGN_WITHIN_S:
                attempt.vehicle_was_free |= any(
                    self._is_free(v, sim_task.task) for v in self._vehicles.values()
                )

    def close(self) -> None:
        for sim_task in list(self._attempts):
            self._end(sim_task)

    def _forecast(self, sim_task: SimulatedTask, attempt: _Attempt) -> None:
        """Fixes when an attempt runs out, once only its vehicle keeps the pick-up from beginning."""
        world, task = self._world, sim_task.task
        at_crane = not drops_at_crane(world.places, task)
        if attempt.agv.waits_for_release:  # nothing shows yet that it would not drive
            attempt.begins = world.env.now + (self._drive_s(attempt.agv, task) or 0.0)
        elif self._is_stuck(attempt.agv) and world.cranes.could_begin(
            sim_task, task.origin, at_crane=at_crane
        ):
            if (begins := max(attempt.begins, task.earliest)) <= world.env.now:
                attempt.runs_out = begins + task.pickup_s
        else:
            attempt.begins = max(attempt.begins, world.env.now)

    def _end(self, sim_task: SimulatedTask) -> None:
        attempt, now = self._attempts.pop(sim_task, None), self._world.env.now
        if attempt and attempt.runs_out < now:
            recalled_at = now if attempt.recalled_at is None else attempt.recalled_at
            recalled_s, waited_s = recalled_at - attempt.runs_out, now - attempt.runs_out
            # A task that is still on the stuck vehicle when the time is up was not waiting for a free one.
            no_vehicle_free = recalled_s <= REASSIGN_WITHIN_S < waited_s and not attempt.vehicle_was_free
            stall = Stall(sim_task.task.id, attempt.agv.id, recalled_s, waited_s, no_vehicle_free)
            self._world.score.stalls.append(stall)

    def _drive_s(self, agv: Agv, task: Task) -> float | None:
        path = agv.physics.roads.find(agv.physics.position_and_soc()[0], task.origin)
        return path.seconds if path else None

    def _is_stuck(self, agv: Agv) -> bool:
        return not self._world.faults.behaviour("vehicle", agv.id).picks_up

    def _is_free(self, agv: Agv, task: Task) -> bool:
        """Whether a vehicle that has had no fault could be sent for a task now."""
        world, physics = self._world, agv.physics
        if agv.status != "ready" or agv.has_binding_command or world.faults.has_begun("vehicle", agv.id):
            return False
        if not can_carry(physics.fleet, task):
            return False
        chargers = [name for name, each in world.chargers.items() if each.positions]
        places = world.stations if world.stations and physics.fleet.can_swap else chargers

        def to_recharge(origin: str) -> float:
            return physics.soc_for(min((world.roads.metres(origin, name) for name in places), default=0.0))

        energy, soc = world.site.energy, physics.position_and_soc()[1]
        needed = soc_needed_for_task(
            physics.roads,
            physics.location,
            task,
            soc_to_station=to_recharge,
            reserve=energy.reserve,
            drain=world.conditions.drain,
        )
        return soc >= needed and soc - to_recharge(physics.location) > energy.must_swap_below
