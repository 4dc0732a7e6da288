"""What keeps every vehicle from a task for now."""

import math

from dispatcher.state.backoff import LAST_RESORT_S
from dispatcher.state.context import DispatchContext
from solver.model.problem import Task, is_queued
from solver.model.unserved import why_too_heavy


def obstacle(context: DispatchContext, task: Task) -> str | None:
    """Why no vehicle should go for a task, or None if nothing is in the way."""
    origin, destination, conditions = task.origin, task.destination, context.conditions
    for location in (origin, destination):
        if location in conditions.closed:
            return f"{location} is out of service"
    if too_heavy := why_no_type_carries(context, task):
        return too_heavy
    blocked = ", while an immobile vehicle blocks lanes" if context.state.traffic.blocked else ""
    if math.isinf(context.physics.metres(origin, destination)):
        return f"there is no way from {origin} to {destination}{blocked}"
    if conditions.is_cut_off(destination, origin):
        return f"{'there is' if blocked else 'a closed lane leaves'} no way back from {destination}{blocked}"
    if place := context.state.locations.get(origin):
        if place.pickups.suspended:
            return f"pick-ups at {origin} are suspended, since they keep failing: {place.pickups.reason}"
        # The plan knows how to wait for a crane with a queue.
        if place.unserved_task not in (None, task.id) and not is_queued(task):
            return f"{origin} seems to have stopped, and the vehicle for {place.unserved_task} waits there"
    record = context.open_tasks.get(task.id)
    if record and record.retry_at is not None and 0 < record.retry_at - context.now <= LAST_RESORT_S:
        return f"{record.failures} attempts to pick it up have failed, and other tasks go first for a while"
    return None


def why_no_type_carries(context: DispatchContext, task: Task) -> str | None:
    if context.physics.can_carry(task):
        return None
    types = context.physics.of_each_type()
    return (
        None
        if any(own.can_carry(task) for own in types)
        else why_too_heavy(task, (own.fleet for own in types))
    )
