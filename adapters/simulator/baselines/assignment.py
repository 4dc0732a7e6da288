"""The strongest rule for time windows. It plans for vehicles that are still busy, and swaps early."""

import math
from collections.abc import Iterator

from adapters.simulator.baselines.assignment_plan import AssignmentPlanner, NextSteps
from adapters.simulator.baselines.rules import BaselineDispatcher
from adapters.simulator.baselines.state import BaselineState, VehicleView
from adapters.simulator.world.crane_order import CraneOrder
from solver.model.problem import Task
from solver.model.site import Site

REPLAN_S = 15.0


class AssignmentDispatcher(BaselineDispatcher):
    """Renews a plan of each vehicle's next step every few seconds, and sends the vehicles just in time."""

    def __init__(self, site: Site, order: CraneOrder, look_ahead_s: float, swap_worth: float) -> None:
        super().__init__(site, order, self._pairs, look_ahead_s)
        self._planner = AssignmentPlanner(self._state, swap_worth)
        self._steps = NextSteps()
        self._planned_at = -math.inf

    def _pairs(
        self, state: BaselineState, idle: list[VehicleView], due: list[Task]
    ) -> Iterator[tuple[VehicleView, Task]]:
        """The idle vehicles that must set off now, each with its task."""
        if idle and state.now >= self._planned_at + REPLAN_S:
            self._steps, self._planned_at = self._planner.plan(due), state.now
        planned = self._steps.tasks
        leaving = {planned[v.id][0]: v for v in idle if v.id in planned and planned[v.id][1] <= state.now}
        left = len(idle)
        passed: list[Task] = []
        for task in due if leaving else ():
            vehicle = leaving.get(task.id)
            # One vehicle stays for the moves ahead in a crane's queue, or all could end up waiting for those.
            if (
                vehicle
                and state.is_able(vehicle, task)
                and (left > 1 or not any(state.order.precedes(other, task) for other in passed))
            ):
                left -= 1
                del planned[vehicle.id]
                yield vehicle, task
            else:
                passed.append(task)

    def _left_over(self, due: list[Task]) -> list[Task]:
        """Only the tasks that the plan could not place. The others wait on purpose."""
        return [task for task in super()._left_over(due) if task.id in self._steps.unserved]

    def _swap_early(self, vehicle: VehicleView) -> None:
        state, swaps = self._state, self._steps.swaps
        station = swaps.get(vehicle.id)
        # The plan went by a forecast of the charge, so the swap is checked again.
        if station and state.may_swap(vehicle, vehicle.location, vehicle.soc, station):
            state.swap(vehicle, station)
            # The plan may have counted on the same bay for others.
            self._steps.swaps = {name: place for name, place in swaps.items() if place != station}
