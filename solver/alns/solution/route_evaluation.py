"""The one evaluation routine: a vehicle's next task, with the swap or charge that it makes on the way.

It restates solver.model.physics for speed, and property tests hold the two together.
"""

import math
from typing import NamedTuple

from solver.alns.solution.problem_data import ProblemData
from solver.alns.solution.station_queues import Queues, SwapRequest, estimate_wait
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE

ANY = -2  # in place of a station: whichever is best
ROUNDING = 1e-12  # a charge this close above the threshold counts as on it


class RouteState(NamedTuple):
    """A vehicle that is free, and what its route has cost so far."""

    vehicle: int
    place: int
    time: float
    soc: float
    cost: float  # infinite if a rule is broken
    queue_externality: float  # the part of `cost` that other vehicles pay
    recharges: int


class RequestedRecharge(NamedTuple):
    """A swap or charge to make if the rules allow it. One that they require is made without a request."""

    station: int
    level: float  # a charge goes on to at least this


class RechargeVisit(NamedTuple):
    """The swap or charge that was made; its station is NONE if there was none."""

    station: int
    arrival: float
    soc: float  # on leaving


class Extension(NamedTuple):
    """A route after one more task."""

    state: RouteState
    start: float
    margin: float  # how far the starting charge could fall without breaking a rule
    recharge: RechargeVisit


@inlined
def spare_soc(data: ProblemData, state: RouteState) -> float:
    """The charge that would be left on reaching the nearest energy station."""
    return float(state.soc - data.drains[state.vehicle] * data.places[state.place].to_energy_station)


@inlined
def _finish(data: ProblemData, state: RouteState) -> Extension:
    """Ends a route, and adds the cost of where it ends and of the charge that is missing."""
    vehicle, place, time, soc, cost, queue_externality, recharges = state
    value = data.rules.value_per_soc
    cost += data.places[place].end_cost + value * (1.0 - soc)
    margin = -math.inf if value > 0 else math.inf
    return Extension(
        RouteState(vehicle, place, time, soc, cost, queue_externality, recharges),
        time,
        margin,
        RechargeVisit(NONE, 0.0, 0.0),
    )


@inlined
def carry(data: ProblemData, state: RouteState, task: int) -> Extension:
    """Carries a task with no recharge on the way. The cost is infinite if the charge is not enough."""
    rules, task_data, drain = data.rules, data.tasks[task], data.drains[state.vehicle]
    leg, rate, destination = (
        data.legs[state.place, task_data.origin],
        data.places[task_data.origin].charge_rate,
        data.places[task_data.destination],
    )
    arrive = state.time + leg.seconds
    start = max(arrive, task_data.earliest)
    soc = state.soc
    if rules.charge_before_leaving and rate == 0:
        soc = min(1.0, soc + data.places[state.place].charge_rate * (start - arrive))
    on_arrival = soc - drain * leg.soc
    at_drop = (
        min(1.0, on_arrival + rate * (start - arrive + task_data.pickup_s)) - drain * task_data.loaded_soc
    )
    soc = min(1.0, at_drop + destination.charge_rate * task_data.drop_s)
    margin = (
        min(on_arrival, at_drop, soc - drain * destination.to_energy_station)
        - rules.reserve
        + rules.tolerance
    )
    margin = min(margin, spare_soc(data, state) - rules.must_recharge_below - ROUNDING)
    cost = (
        state.cost
        + rules.price_per_soc * leg.soc
        + task_data.delay_price * max(0.0, start - task_data.latest)
    )
    end = start + task_data.pickup_s + task_data.loaded_s + task_data.drop_s
    after = RouteState(
        state.vehicle,
        task_data.destination,
        end,
        soc,
        cost if margin >= 0 else math.inf,
        state.queue_externality,
        state.recharges,
    )
    return Extension(after, start, margin, RechargeVisit(NONE, 0.0, 0.0))


@inlined
def _go_straight(data: ProblemData, state: RouteState, task: int) -> Extension:
    return _finish(data, state) if task == NONE else carry(data, state, task)


@inlined
def _failure(state: RouteState) -> Extension:
    broken = RouteState(
        state.vehicle, state.place, state.time, state.soc, math.inf, state.queue_externality, state.recharges
    )
    return Extension(broken, state.time, -math.inf, RechargeVisit(NONE, 0.0, 0.0))


@inlined
def _charge_level(data: ProblemData, state: RouteState, task: int) -> float:
    """The level to charge to: what the task needs, or more if there is time to spare for it.

    What it needs is the margin of `carry`, solved for the starting charge.
    """
    task_data, drain = data.tasks[task], data.drains[state.vehicle]
    leg, destination = data.legs[state.place, task_data.origin], data.places[task_data.destination]
    after_drop = max(0.0, drain * destination.to_energy_station - destination.charge_rate * task_data.drop_s)
    from_origin = (
        drain * task_data.loaded_soc
        + after_drop
        - data.places[task_data.origin].charge_rate * task_data.pickup_s
    )
    needed = data.rules.reserve + drain * leg.soc + max(0.0, from_origin)
    return float(
        max(needed, state.soc + data.rules.charge_rate * (task_data.earliest - leg.seconds - state.time))
    )


@inlined
def idle_queue_price(data: ProblemData, state: RouteState) -> float:
    """The price of a second in the queue for a last, optional swap.

    A vehicle that could still work is better off waiting for a free bay where it stands.
    """
    return data.rules.idle_queue_price if spare_soc(data, state) > data.rules.must_recharge_below else 0.0


@kernel
def _recharge_at(
    data: ProblemData,
    queues: Queues,
    state: RouteState,
    requested: RequestedRecharge,
    task: int,
    required: bool,
) -> Extension:
    """Recharges at the requested station, and then carries the task."""
    rules, vehicle, place = data.rules, state.vehicle, data.energy_stations[requested.station].place
    leg = data.legs[state.place, place]
    arrival, soc = state.time + leg.seconds, state.soc - data.drains[vehicle] * leg.soc
    if soc < -rules.tolerance or (not required and soc > rules.may_recharge_below + rules.tolerance):
        return _failure(state)
    cost, queue_externality = state.cost + rules.price_per_soc * leg.soc, 0.0
    if rules.recharge_by_charging:
        arrived = RouteState(vehicle, place, arrival, soc, cost, state.queue_externality, state.recharges)
        level = min(1.0, max(requested.level, _charge_level(data, arrived, task)))
        if level <= soc and not required:
            return _failure(state)
        level = max(level, soc)
        leave = arrival + (level - soc) / rules.charge_rate
    else:
        start, queue_externality = estimate_wait(
            data, queues, SwapRequest(requested.station, vehicle, state.recharges, arrival)
        )
        level, leave = 1.0, start + rules.swap_s
        cost += rules.per_swap + queue_externality
        if task == NONE:
            cost += idle_queue_price(data, state) * (start - arrival)
    recharged = RouteState(
        vehicle, place, leave, level, cost, state.queue_externality + queue_externality, state.recharges + 1
    )
    step = _go_straight(data, recharged, task)
    return Extension(step.state, step.start, -math.inf, RechargeVisit(requested.station, arrival, level))


@inlined
def _least_detour(data: ProblemData, place: int, task: int) -> int:
    """The energy station with the least detour; of equals, the nearer."""
    best, least = NONE, math.inf
    for station in range(len(data.energy_stations)):
        there = data.energy_stations[station].place
        soc = data.legs[place, there].soc * (1 + 1e-6)
        if task != NONE:
            soc += data.legs[there, data.tasks[task].origin].soc
        if soc < least:
            best, least = station, soc
    return best


@kernel
def _recharge_on_the_way(
    data: ProblemData,
    queues: Queues,
    state: RouteState,
    requested: RequestedRecharge,
    task: int,
    required: bool,
) -> Extension:
    """Recharges at the requested station, or failing that at the best one, and then carries the task."""
    first = requested.station if requested.station >= 0 else _least_detour(data, state.place, task)
    best = _recharge_at(data, queues, state, RequestedRecharge(first, requested.level), task, required)
    may_queue = data.rules.queued and requested.station < 0
    if may_queue or (required and best.state.cost == math.inf):
        for station in range(len(data.energy_stations)):
            if station != first:
                step = _recharge_at(
                    data, queues, state, RequestedRecharge(station, requested.level), task, required
                )
                if (step.state.cost, step.start) < (best.state.cost, best.start):
                    best = step
    return best


@inlined
def extend(
    data: ProblemData, queues: Queues, state: RouteState, requested: RequestedRecharge, task: int
) -> Extension:
    """Extends a route by a task, with any recharge before it, or ends the route if the task is NONE."""
    if task == NONE:
        allowed = data.rules.value_per_soc > 0 and not data.rules.recharge_by_charging
    elif data.tasks[task].pinned != NONE and data.tasks[task].pinned != state.vehicle:
        return _failure(state)
    else:
        allowed = True
    straight = _go_straight(data, state, task)
    required = straight.state.cost == math.inf
    if (required or requested.station != NONE) and allowed and len(data.energy_stations) > 0:
        step = _recharge_on_the_way(data, queues, state, requested, task, required)
        if step.state.cost < math.inf:
            return step
    return straight
