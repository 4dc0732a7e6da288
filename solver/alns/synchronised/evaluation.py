"""Plays all routes together, in order of time.

It restates solver.model.evaluation for speed, and property tests hold the two together. The battery rules
are those of `task_evaluation`.
"""

import math

from solver.alns.solution.charging import gain_needed, soc_after
from solver.alns.solution.problem_data import leg_of, place_of, task_of, work_cost
from solver.alns.solution.resources import serve_recharge
from solver.alns.solution.route_evaluation import RequestedRecharge, extend
from solver.alns.solution.task_evaluation import RouteState, carry
from solver.alns.synchronised.tables import LOADED, NEVER, RECALLABLE, Evaluation
from solver.compiled.heap import heap_pop, heap_push
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE


@inlined
def soft_maximum(arrival: float, ready: float, spread_s: float) -> tuple[float, float]:
    """The start that `expected_start` gives, and its derivative by the arrival."""
    if spread_s == 0:
        return max(arrival, ready), 1.0 if arrival > ready else 0.0
    half_gap = (arrival - ready) / 2
    root = math.sqrt(half_gap**2 + spread_s**2)
    return max(arrival, ready) + spread_s**2 / (root + abs(half_gap)), 0.5 + half_gap / (2 * root)


@inlined
def recall_cost(evaluation: Evaluation, vehicle: int, first: int) -> float:
    """What it costs to give a vehicle this first task, or none, in place of the one that it was sent for."""
    underway, stage = evaluation.vehicles[vehicle].underway, evaluation.vehicles[vehicle].stage
    if underway in (NONE, first):
        return 0.0
    if stage != RECALLABLE:
        return 0.0 if first == NONE else math.inf
    tasks = evaluation.data.tasks
    exchanged = first != NONE and tasks[first].origin == tasks[underway].origin
    return evaluation.prices.exchange if exchanged else evaluation.prices.recall


@inlined
def _enqueue(evaluation: Evaluation, vehicle: int, time: float) -> None:
    heap_push(evaluation.queue, evaluation.totals.queued, time, vehicle)
    evaluation.totals.queued += 1


@inlined
def _turn_at(evaluation: Evaluation, handover: int) -> float:
    """When the hand-over before this one at its crane ended; infinity if it has not been played."""
    before = evaluation.handovers[handover].before
    if before == NONE:
        return NEVER
    return evaluation.timetable.handovers[before].start + evaluation.handovers[before].seconds


@inlined
def _arrive(evaluation: Evaluation, vehicle: int, handover: int, time: float) -> bool:
    """Notes a vehicle's arrival for a hand-over. Returns whether it can be played at once."""
    timed = evaluation.timetable.handovers[handover]
    timed.arrival, timed.vehicle, evaluation.progress[vehicle].handover = time, vehicle, handover
    if not evaluation.handovers[handover].shared:
        return True
    turn_at = _turn_at(evaluation, handover)
    if turn_at < math.inf:
        _enqueue(evaluation, vehicle, max(time, turn_at))
    return False


@inlined
def _hand_over(evaluation: Evaluation, handover: int) -> float:
    """Plays a hand-over, lets the vehicle behind it take its turn, and returns its start."""
    fixed, timed, totals = (
        evaluation.handovers[handover],
        evaluation.timetable.handovers[handover],
        evaluation.totals,
    )
    place, clock = evaluation.places[fixed.place], evaluation.clocks[fixed.place]
    turn_at = _turn_at(evaluation, handover)
    timed.ready, timed.cause = (
        (clock.free_at, clock.last) if clock.free_at >= turn_at else (turn_at, fixed.before)
    )
    timed.start, timed.by_arrival = soft_maximum(timed.arrival, timed.ready, place.spread_s)
    if place.cycle_s > 0:
        clock.free_at, clock.last = timed.start + max(fixed.seconds, place.cycle_s), handover
    totals.cost += fixed.wait_price * max(0.0, timed.start - max(timed.ready, fixed.due))
    evaluation.timetable.played[totals.played] = handover
    totals.played += 1
    if fixed.after != NONE and evaluation.timetable.handovers[fixed.after].vehicle != NONE:
        behind = evaluation.timetable.handovers[fixed.after]
        _enqueue(evaluation, behind.vehicle, max(behind.arrival, timed.start + fixed.seconds))
    return timed.start


@inlined
def _drive_empty(evaluation: Evaluation, vehicle: int, place: int) -> None:
    data, at = evaluation.data, evaluation.progress[vehicle]
    own, leg = data.vehicles[vehicle], leg_of(data, vehicle, at.place, place)
    evaluation.totals.cost += own.price_per_soc * leg.soc + evaluation.prices.vehicle_per_s * leg.seconds
    at.place, at.time, at.soc = place, at.time + leg.seconds, at.soc - own.drain * leg.soc


@inlined
def _stand(evaluation: Evaluation, vehicle: int, seconds: float) -> None:
    """Adds the charge that a vehicle gains while it waits or hands over."""
    data, at = evaluation.data, evaluation.progress[vehicle]
    gain = place_of(data, vehicle, at.place).charge_rate * seconds
    at.soc = soc_after(at.soc, gain, data.vehicles[vehicle].taper_above)


@inlined
def _set_off(evaluation: Evaluation, vehicle: int, task: int) -> bool:
    """Drives to a task, or ends the route. Returns whether a hand-over can be played at once."""
    data, at = evaluation.data, evaluation.progress[vehicle]
    if task == NONE:
        evaluation.totals.cost += data.end_costs[at.place] + data.vehicles[vehicle].value_per_soc * (
            1.0 - at.soc
        )
        evaluation.totals.unfinished -= 1
        return False
    task_data = task_of(data, vehicle, task)
    origin, earliest, leg = (
        task_data.origin,
        task_data.earliest,
        leg_of(data, vehicle, at.place, task_data.origin),
    )
    if data.rules.charge_before_leaving and task_data.origin_rate == 0:
        _stand(evaluation, vehicle, max(0.0, earliest - (at.time + leg.seconds)))
    evaluation.totals.cost += work_cost(data.vehicles[vehicle], task_data, leg)
    _drive_empty(evaluation, vehicle, origin)
    return _arrive(evaluation, vehicle, 2 * task, max(at.time, earliest))


@inlined
def _state(evaluation: Evaluation, vehicle: int) -> RouteState:
    at = evaluation.progress[vehicle]
    return RouteState(vehicle, at.place, at.time, at.soc, 0.0, 0.0, 0)


@inlined
def _finish_node(evaluation: Evaluation, vehicle: int, node: int) -> None:
    at, timed = evaluation.progress[vehicle], evaluation.timetable.nodes[node]
    timed.vehicle, timed.previous, timed.station = vehicle, at.node, NONE
    timed.place, timed.time, timed.soc, at.node = at.place, at.time, at.soc, node


@inlined
def _leave(evaluation: Evaluation, vehicle: int) -> bool:
    """Sends a free vehicle along its next arc. Returns whether a hand-over can be played at once."""
    at = evaluation.progress[vehicle]
    link, timed = evaluation.links[at.node], evaluation.timetable.nodes[at.node]
    request = RequestedRecharge(link.station, link.level)
    step = extend(evaluation.data, evaluation.no_queues, _state(evaluation, vehicle), request, link.next)
    if step.state.cost == math.inf:
        evaluation.totals.failed = link.next
        return False
    if step.recharge.station == NONE:
        return _set_off(evaluation, vehicle, link.next)
    timed.station, timed.level, at.handover = step.recharge.station, step.recharge.soc, NONE
    _drive_empty(evaluation, vehicle, evaluation.data.energy_stations[timed.station].place)
    _enqueue(evaluation, vehicle, at.time)
    return False


@kernel
def _recharge(evaluation: Evaluation, vehicle: int) -> bool:
    """Plays a swap or a charge, and drives on. Returns whether a hand-over can be played at once."""
    data, at = evaluation.data, evaluation.progress[vehicle]
    rules, timed, task = data.rules, evaluation.timetable.nodes[at.node], evaluation.links[at.node].next
    own, seconds = data.vehicles[vehicle], rules.swap_s
    if own.recharge_by_charging:
        seconds = (
            gain_needed(at.soc, timed.level, own.taper_above) / place_of(data, vehicle, at.place).stop_rate
        )
    end = serve_recharge(evaluation.slots, data.energy_stations[timed.station], seconds, at.time) + seconds
    # Before a task, the time shows in that task's start. A vehicle with no task at all can be spared.
    if task == NONE and at.node < len(evaluation.turns):
        evaluation.totals.cost += evaluation.prices.vehicle_per_s * (end - at.time)
    if not own.recharge_by_charging:
        evaluation.totals.cost += rules.per_swap
    if task == NONE:
        evaluation.totals.cost += rules.idle_queue_price * (end - seconds - at.time)
    at.time, at.soc = end, timed.level
    # Time in the queue is lost to the charger at the pick-up, so the battery rule may no longer hold.
    if task != NONE and carry(data, _state(evaluation, vehicle), task).state.cost == math.inf:
        evaluation.totals.failed = task
        return False
    return _set_off(evaluation, vehicle, task)


@kernel
def _drive_on(evaluation: Evaluation, vehicle: int) -> None:
    """Plays the hand-over that a vehicle has arrived for, and goes on until it has to wait for others."""
    data, at, goes_on = evaluation.data, evaluation.progress[vehicle], True
    while goes_on:
        task, is_drop = at.handover >> 1, at.handover & 1
        task_data, seconds = task_of(data, vehicle, task), evaluation.handovers[at.handover].seconds
        start = _hand_over(evaluation, at.handover)
        _stand(evaluation, vehicle, start - at.time + seconds)
        at.time = start + seconds
        if is_drop:
            evaluation.totals.served += 1
            _finish_node(evaluation, vehicle, task)
            goes_on = _leave(evaluation, vehicle)
        else:
            evaluation.totals.cost += task_data.delay_price * max(0.0, start - task_data.latest)
            at.place, at.time = task_data.destination, at.time + task_data.loaded_s
            at.soc -= data.vehicles[vehicle].drain * task_data.loaded_soc
            goes_on = _arrive(evaluation, vehicle, at.handover + 1, at.time)


@kernel
def _start(evaluation: Evaluation, vehicle: int) -> bool:
    """Starts a route. Returns whether a hand-over can be played at once."""
    fixed, at, node = (
        evaluation.vehicles[vehicle],
        evaluation.progress[vehicle],
        len(evaluation.turns) + vehicle,
    )
    at.node, at.place, at.time, at.soc = NONE, fixed.place, fixed.time, fixed.soc
    _finish_node(evaluation, vehicle, node)
    first = evaluation.links[node].next
    evaluation.totals.cost += recall_cost(evaluation, vehicle, first)
    if first == NONE and fixed.underway != NONE and fixed.stage != RECALLABLE:
        return _set_off(evaluation, vehicle, NONE)  # it is stuck with its task, and cannot recharge either
    if first == NONE or first != fixed.underway:
        return _leave(evaluation, vehicle)
    if fixed.stage != LOADED:
        return _set_off(evaluation, vehicle, first)
    pickup = evaluation.timetable.handovers[2 * first]
    pickup.arrival, pickup.ready, pickup.start = at.time, NEVER, at.time
    return _arrive(evaluation, vehicle, 2 * first + 1, at.time)


@kernel
def play(evaluation: Evaluation, limit: float) -> float:
    """The cost of the routes in `links`. It is infinite if they break a rule, deadlock, or reach `limit`."""
    totals, timetable = evaluation.totals, evaluation.timetable
    totals.cost, totals.queued, totals.played, totals.served = 0.0, 0, 0, 0
    totals.unfinished, totals.failed = len(evaluation.vehicles), NONE
    for handover in range(len(timetable.handovers)):
        timetable.handovers[handover].start, timetable.handovers[handover].vehicle = math.inf, NONE
    for task in range(len(evaluation.turns)):
        timetable.nodes[task].vehicle = NONE
    for place in range(len(evaluation.places)):
        evaluation.clocks[place].free_at, evaluation.clocks[place].last = (
            evaluation.places[place].ready_at,
            NONE,
        )
    for slot in range(len(evaluation.slots)):
        evaluation.slots[slot] = evaluation.data.slots[slot]
    for vehicle in range(len(evaluation.vehicles)):
        if _start(evaluation, vehicle):
            _drive_on(evaluation, vehicle)
    while totals.queued > 0 and totals.failed == NONE and totals.cost < limit:
        vehicle = heap_pop(evaluation.queue, totals.queued)
        totals.queued -= 1
        if evaluation.progress[vehicle].handover != NONE or _recharge(evaluation, vehicle):
            _drive_on(evaluation, vehicle)
    return totals.cost if totals.unfinished == 0 and totals.cost < limit else math.inf
