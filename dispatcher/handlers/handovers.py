"""What a finished pick-up or drop shows of its crane or block: its cycle, and how long it waited."""

import math

from dispatcher.horizon import crane_order, cranes, progress
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.crane_status import WaitCause
from dispatcher.state.cycles import Cycle, learn_cycle
from dispatcher.state.effects import Measured
from dispatcher.state.records import ActiveCommand, QueueRecord
from solver.model.problem import Task, is_paced, is_queued

# A shorter stay before a hand-over may be a slow hand-over or a late report, and not a wait.
LEAST_WAIT_S, LEAST_WAIT_SHARE = 3.0, 0.5
REMEMBERED_MOVES = 20
NEW_RUN_AFTER_S = 3600.0  # moves an hour are counted afresh after a gap this long


def is_shared(context: DispatchContext, task: Task, location: str) -> bool:
    """Whether other vehicles may have kept a task waiting at one of its ends."""
    return is_queued(task) or context.physics.locations[location].cycle_s is not None


def record_handover(context: DispatchContext, active: ActiveCommand, sent: Task, *, is_drop: bool) -> float:
    """Learns from a hand-over that has just ended. Returns how long the vehicle waited for it, if known."""
    location, known = sent.destination if is_drop else sent.origin, context.state.tasks.get(sent.id)
    task = known.task if known and known.task else sent
    seconds = (sent.drop_s if is_drop else sent.pickup_s) * context.conditions.handover_factor
    start, arrival = context.now - seconds, active.arrived_at
    if arrival is not None and not is_drop:
        arrival = max(arrival, sent.earliest)
    if not is_shared(context, task, location):
        if any(name != active.command.vehicle for name, _ in progress.waiting_at(context, location)):
            # The watchdog must know that those who wait there may be standing in line.
            context.put(replace(context.location(location), handover_at=start, served_arrival=arrival))
        return 0.0
    least_wait_s = max(LEAST_WAIT_S, LEAST_WAIT_SHARE * seconds)
    waited = arrival is not None and start - arrival > least_wait_s
    place = context.location(location)
    cycle, sums = cranes.cycle_at(context, location, [task]), place.cycles
    last = (
        place.handover_at if place.handover_at is not None and place.handover_at <= context.now else -math.inf
    )
    paused_until = cranes.paused_until(context, location)
    if paused_until < last < start:
        at_most = start if waited or arrival is None else max(start, arrival + least_wait_s)
        sums = learn_cycle(sums, cycle, at_most - last, measured=waited)
    context.put(replace(place, cycles=sums, handover_at=max(start, last), served_arrival=arrival))
    if known and is_queued(task) and crane_order.is_load(context, sent) == is_drop:
        ready = start if waited else max(_ready_by(cycle, last, start, seconds), paused_until, known.offered)
        _pass_crane(context, active, task, location, ready, start)
    return start - arrival if waited and arrival is not None else 0.0


def _ready_by(cycle: Cycle | None, last: float, start: float, handover_s: float) -> float:
    """About when a crane was ready, given that it was by `start`."""
    if cycle is None or not -math.inf < last < start:
        return last + handover_s
    return last + cycle.given_at_most(start - last).mean_s


def _pass_crane(
    context: DispatchContext, active: ActiveCommand, task: Task, crane: str, ready: float, start: float
) -> None:
    queue, seq = task.queue or "", task.seq or 0
    before = context.state.queues.get(queue, QueueRecord(id=queue, crane=crane))
    due = max(ready, (task.earliest if is_paced(task) else task.latest) + cranes.lead_s(context, task))
    waits_s = _by_cause(active, due, start)
    if is_paced(task):
        context.emit(Measured(delay_s=sum(waits_s.values()), crane_wait_s=sum(waits_s.values())))
    is_of_newest_vessel = context.state.tasks[task.id].vessel == before.count.vessel
    line, opposite = context.line(queue), context.line(queue, opposite=True)
    took_the_guess = bool(line) and line[0].id == task.id != opposite[0].id
    goes_on = bool(before.starts) and start - before.starts[-1] < NEW_RUN_AFTER_S
    after = replace(
        before,
        crane=crane,
        moves=before.moves + 1,
        starts=(*before.starts, start)[-REMEMBERED_MOVES:] if goes_on else (start,),
        count=replace(before.count, passed=seq) if is_of_newest_vessel else before.count,
        wait_s={cause: before.wait_s.get(cause, 0.0) + seconds for cause, seconds in waits_s.items()},
        other_order=before.other_order and line != opposite,
        confirmed_at=active.command.time if took_the_guess else before.confirmed_at,
        doubted_at=None,
        changed_at=context.now,
    )
    context.put(after)


def _by_cause(active: ActiveCommand, due: float, start: float) -> dict[WaitCause, float]:
    """A crane's waiting, split into the time before the dispatch, the wait at a block, and the rest."""
    wait_s = max(0.0, start - due)
    unsent_s = min(wait_s, max(0.0, active.command.time - due))
    block_s = min(wait_s - unsent_s, active.pickup_wait_s)
    return {"no_vehicle": unsent_s, "block": block_s, "driving": wait_s - unsent_s - block_s}
