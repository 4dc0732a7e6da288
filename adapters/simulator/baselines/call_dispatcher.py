"""Dispatches a call by one of the rules for calls."""

from itertools import takewhile

from adapters.simulator.baselines.call_rules import CallRule, Pairs
from adapters.simulator.baselines.crane_lines import crane_lines
from adapters.simulator.baselines.rules import BaselineDispatcher, nearest
from adapters.simulator.baselines.state import BaselineState, VehicleView
from adapters.simulator.world.crane_order import CraneOrder
from solver.model.problem import Task, is_paced, is_queued
from solver.model.site import Site


class CallDispatcher(BaselineDispatcher):
    """Sends the tasks in queues by a `CallRule`, and before them any others to the nearest vehicle.

    A task that has a time is due `look_ahead_s` before it.
    """

    def __init__(self, site: Site, order: CraneOrder, rule: CallRule, look_ahead_s: float) -> None:
        super().__init__(site, order, self._pair, look_ahead_s)
        self._rule = rule

    def _pair(self, state: BaselineState, idle: list[VehicleView], due: list[Task]) -> Pairs:
        idle = idle.copy()
        for vehicle, task in list(nearest(state, idle, [task for task in due if not is_queued(task)])):
            idle.remove(vehicle)
            yield vehicle, task
        if idle and (lines := crane_lines(state, filter(is_queued, due))):
            yield from self._rule.pair(state, idle, lines)

    def _due(self) -> list[Task]:
        """The due tasks outside queues by deadline, and then each queue's up to the first that is not due."""
        state = self._state
        horizon = state.now + self._look_ahead_s

        def is_due(task: Task) -> bool:
            is_open = task.origin not in state.closed and task.destination not in state.closed
            return is_open and (task.earliest if is_paced(task) else task.latest) <= horizon

        queues: dict[str | None, list[Task]] = {}
        for task in state.waiting.values():
            queues.setdefault(task.queue if is_queued(task) else None, []).append(task)
        due = sorted(filter(is_due, queues.pop(None, [])), key=lambda task: task.latest)
        for _, tasks in sorted(queues.items()):
            due += takewhile(is_due, sorted(tasks, key=state.order.position))
        return due

    def _left_over(self, due: list[Task]) -> list[Task]:
        """The rules hold moves back on purpose, so of a queue this is only one that leaves its crane idle."""
        left = super()._left_over(due)
        lines = crane_lines(self._state, filter(is_queued, left)).values()
        return [task for task in left if not is_queued(task)] + [
            line.unsent[0] for line in lines if not line.level(phase=1)
        ]
