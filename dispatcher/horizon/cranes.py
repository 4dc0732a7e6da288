"""The cycle of each crane and block, and when it will be ready for its next hand-over."""

import math
from collections.abc import Iterable

from dispatcher.horizon import crane_order
from dispatcher.state.context import DispatchContext
from dispatcher.state.cycles import Cycle, learnt_cycle
from dispatcher.state.records import CycleSums
from solver.model.cranes import DEFAULT_CYCLE_S, crane_of
from solver.model.problem import Task, is_paced

USUAL_WAIT_CYCLES = 2.0  # a crane that keeps its next vehicle waiting for longer has stopped
USUAL_WAIT_S = 60.0  # the same, for a crane with no cycle


def cycle_at(context: DispatchContext, location: str, tasks: Iterable[Task] = ()) -> Cycle | None:
    """A place's cycle as learnt. The crane of a paced task among `tasks` is sure to have one."""
    places, record = context.physics.locations, context.state.locations.get(location)
    configured_s = places[location].cycle_s
    if configured_s is None and any(is_paced(task) and crane_of(places, task) == location for task in tasks):
        configured_s = DEFAULT_CYCLE_S
    return learnt_cycle(record.cycles if record else CycleSums(), configured_s)


def handover_s(context: DispatchContext, task: Task) -> float:
    """How long a task's hand-over at its crane takes."""
    seconds = task.drop_s if crane_order.is_load(context, task) else task.pickup_s
    return seconds * context.conditions.handover_factor


def turn_s(context: DispatchContext, task: Task, cycle: Cycle | None) -> float:
    """For how long a task takes up its crane."""
    return max(handover_s(context, task), cycle.mean_s if cycle else 0.0)


def lead_s(context: DispatchContext, task: Task) -> float:
    """The time from the start of a task's pick-up to its arrival at its crane."""
    if not crane_order.is_load(context, task):
        return 0.0
    driving_s = context.physics.seconds(task.origin, task.destination, task.weight_kg)
    return task.pickup_s * context.conditions.handover_factor + driving_s


def paused_until(context: DispatchContext, location: str) -> float:
    record = context.state.locations.get(location)
    return record.ready_at if record and record.ready_at is not None else -math.inf


def last_handover_at(context: DispatchContext, location: str) -> float:
    record = context.state.locations.get(location)
    return record.handover_at if record and record.handover_at is not None else -math.inf


def ready_at(context: DispatchContext, location: str, cycle: Cycle | None) -> float:
    """When a place is ready after its latest hand-over and any pause. It is in the past if it is idle."""
    busy_until = min(last_handover_at(context, location), context.now) + cycle.mean_s if cycle else -math.inf
    return max(busy_until, paused_until(context, location))


def waiting_since(context: DispatchContext, task: Task) -> float | None:
    """Since when a task's vehicle has stood at its crane, with its window open; None if it is not there."""
    _, active = crane_order.carrier(context, task.id) or (None, None)
    if active is None or active.arrived_at is None:
        return None
    if (active.progress == "loaded") != crane_order.is_load(context, task):
        return None
    return active.arrived_at if active.progress == "loaded" else max(active.arrived_at, task.earliest)


def stopped_s(context: DispatchContext, head: Task) -> float:
    """For how much longer than usual a crane has left its next vehicle waiting, with no notice."""
    if (since := waiting_since(context, head)) is None:
        return 0.0
    crane = crane_of(context.physics.locations, head)
    cycle = cycle_at(context, crane, [head])
    due = max(
        since + handover_s(context, head), last_handover_at(context, crane), paused_until(context, crane)
    )
    return max(0.0, context.now - due - (USUAL_WAIT_CYCLES * cycle.mean_s if cycle else USUAL_WAIT_S))


def next_turn_at(context: DispatchContext, head: Task) -> float:
    """When a crane will be ready for its next task. One that has stopped may stop as long again."""
    crane = crane_of(context.physics.locations, head)
    ready = ready_at(context, crane, cycle_at(context, crane, [head]))
    return max(ready, context.now + stopped) if (stopped := stopped_s(context, head)) else ready
