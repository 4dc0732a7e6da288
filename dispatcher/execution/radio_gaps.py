"""Keeps two vehicles from fetching one container when the first has only lost its link for a moment.

It cannot hear its cancel, and drives on. Its task goes to another, which must not start before the first
would have said that it has the container.
"""

import math

from dispatcher.horizon import forecast
from dispatcher.state.context import DispatchContext
from solver.model.problem import Task

RADIO_GAP_S = 30.0


def _unheard_pickup(context: DispatchContext, task: Task) -> tuple[str, float, float] | None:
    """The offline vehicle that may pick a task up, when it would begin, and by when it would have said so."""
    for vehicle in context.offline_vehicles():
        # A VDA 5050 vehicle, which has a manufacturer, stops short of a pick that has not been released.
        active = vehicle.live_command if vehicle.manufacturer is None else None
        if active and active.recall and (sent := active.command.task) and sent.id == task.id:
            back_at = active.recall.time + RADIO_GAP_S
            begins = max(forecast.arriving(context, vehicle, active, sent.origin).ready, sent.earliest)
            if begins <= back_at and context.now < back_at + sent.pickup_s:
                return vehicle.id, begins, back_at + sent.pickup_s
    return None


def earliest_pickup(context: DispatchContext, task: Task) -> float:
    """The time before which another vehicle must not start on a task."""
    unheard = _unheard_pickup(context, task)
    return unheard[2] if unheard else -math.inf


def why_awaited(context: DispatchContext, task: Task) -> str | None:
    """Why no other vehicle should even set off: the container is most likely on board by now."""
    unheard = _unheard_pickup(context, task)
    if unheard and context.now >= unheard[1] + task.pickup_s / 2:
        return f"{unheard[0]} went offline at the pick-up, and may have it"
    return None
