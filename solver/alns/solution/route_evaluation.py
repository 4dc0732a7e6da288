"""The one evaluation routine: a vehicle's next task, with the swap or charge that it makes on the way.

It restates solver.model.physics for speed, and property tests hold the two together.
"""

import math
from typing import NamedTuple

from solver.alns.solution.charging import POWER_AT_FULL, gain_needed, soc_after
from solver.alns.solution.problem_data import (
    Leg,
    ProblemData,
    TaskData,
    VehicleRules,
    work_cost,
)
from solver.alns.solution.station_queues import Queues, StationRequest, estimate_wait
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
    seconds: float


class Extension(NamedTuple):
    """A route after one more task."""

    state: RouteState
    start: float
    margin: float  # how far the starting charge could fall without breaking a rule
    recharge: RechargeVisit


@inlined
def spare_soc(data: ProblemData, state: RouteState) -> float:
    """The charge that would be left on reaching the nearest energy station."""
    own = data.vehicles[state.vehicle]
    return state.soc - own.drain * data.places[own.type, state.place].to_energy_station


@inlined
def _finish(data: ProblemData, state: RouteState) -> Extension:
    """Ends a route, and adds the cost of where it ends and of the charge that is missing."""
    vehicle, place, time, soc, cost, queue_externality, recharges = state
    value = data.vehicles[vehicle].value_per_soc
    cost += data.end_costs[place] + value * (1.0 - soc)
    margin = -math.inf if value > 0 else math.inf
    return Extension(
        RouteState(vehicle, place, time, soc, cost, queue_externality, recharges),
        time,
        margin,
        RechargeVisit(NONE, 0.0, 0.0, 0.0),
    )


@inlined
def _levels(
    own: VehicleRules,
    task_data: TaskData,
    leg: Leg,
    soc: float,
    gain_here: float,
    wait_s: float,
    taper: float,
) -> tuple[float, float]:
    """The charge after a task, and the lowest up to the nearest energy station from there."""
    on_arrival = soc_after(soc, gain_here, taper) - own.drain * leg.soc
    loaded = soc_after(on_arrival, task_data.origin_rate * (wait_s + task_data.pickup_s), taper)
    at_drop = loaded - own.drain * task_data.loaded_soc
    soc = soc_after(at_drop, task_data.destination_rate * task_data.drop_s, taper)
    return soc, min(on_arrival, at_drop, soc - own.drain * task_data.to_energy_station)


@kernel
def _tapered_levels(
    own: VehicleRules, task_data: TaskData, leg: Leg, soc: float, gain_here: float, wait_s: float
) -> tuple[float, float]:
    """A call of its own, so that the taper's code does not slow the batteries that have none."""
    return _levels(own, task_data, leg, soc, gain_here, wait_s, own.taper_above)


@inlined
def carry(data: ProblemData, state: RouteState, task: int) -> Extension:
    """Carries a task with no recharge on the way. The cost is infinite if the charge is not enough."""
    rules, own = data.rules, data.vehicles[state.vehicle]
    task_data, here = data.typed_tasks[own.type, task], data.places[own.type, state.place]
    leg = data.typed_legs[own.type, state.place, task_data.origin]
    arrive = state.time + leg.seconds
    start = max(arrive, task_data.earliest)
    waits_here = rules.charge_before_leaving and task_data.origin_rate == 0
    gain_here = here.charge_rate * (start - arrive) if waits_here else 0.0
    cost = (
        state.cost + own.price_per_soc * leg.soc + task_data.delay_price * max(0.0, start - task_data.latest)
    )
    if own.is_plain:
        soc, lowest = _levels(own, task_data, leg, state.soc, gain_here, start - arrive, 1.0)
    else:
        soc, lowest = _tapered_levels(own, task_data, leg, state.soc, gain_here, start - arrive)
        cost += work_cost(own, task_data, leg)
    above_threshold = state.soc - own.drain * here.to_energy_station - own.must_recharge_below - ROUNDING
    margin = min(lowest - rules.reserve + own.tolerance, above_threshold)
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
    return Extension(after, start, margin, RechargeVisit(NONE, 0.0, 0.0, 0.0))


@inlined
def _go_straight(data: ProblemData, state: RouteState, task: int) -> Extension:
    return _finish(data, state) if task == NONE else carry(data, state, task)


@inlined
def _failure(state: RouteState) -> Extension:
    broken = RouteState(
        state.vehicle, state.place, state.time, state.soc, math.inf, state.queue_externality, state.recharges
    )
    return Extension(broken, state.time, -math.inf, RechargeVisit(NONE, 0.0, 0.0, 0.0))


@inlined
def _charge(data: ProblemData, state: RouteState, task: int, least: float) -> tuple[float, float]:
    """The level to charge to, and the seconds: what the task needs, or more if there is time to spare.

    What it needs is the margin of `carry`, solved for the starting charge. A battery that tapers is taken to
    gain the least during the task.
    """
    own = data.vehicles[state.vehicle]
    task_data, rate = data.typed_tasks[own.type, task], data.places[own.type, state.place].stop_rate
    leg, share = (
        data.typed_legs[own.type, state.place, task_data.origin],
        POWER_AT_FULL if own.taper_above < 1 else 1.0,
    )
    after_drop = (
        own.drain * task_data.to_energy_station - share * task_data.destination_rate * task_data.drop_s
    )
    from_origin = own.drain * task_data.loaded_soc + max(0.0, after_drop)
    from_origin -= share * task_data.origin_rate * task_data.pickup_s
    needed = data.rules.reserve + own.drain * leg.soc + max(0.0, from_origin)
    in_time = soc_after(state.soc, rate * (task_data.earliest - leg.seconds - state.time), own.taper_above)
    level = max(state.soc, min(1.0, max(least, needed, in_time)))
    return level, gain_needed(state.soc, level, own.taper_above) / rate


@inlined
def _queue(
    data: ProblemData, queues: Queues, arrived: RouteState, requested: RequestedRecharge, task: int
) -> tuple[float, float]:
    """When a recharge would start, and its queue externality. A charge that has to wait is shorter."""
    vehicle, place, arrival, soc, _, _, ordinal = arrived
    is_charge = data.vehicles[vehicle].recharge_by_charging
    seconds = _charge(data, arrived, task, requested.level)[1] if is_charge else data.rules.swap_s
    start, externality = estimate_wait(
        data, queues, StationRequest(requested.station, vehicle, ordinal, arrival, seconds)
    )
    if not is_charge or start == arrival:
        return start, externality
    seconds = _charge(data, RouteState(vehicle, place, start, soc, 0.0, 0.0, 0), task, requested.level)[1]
    return estimate_wait(data, queues, StationRequest(requested.station, vehicle, ordinal, arrival, seconds))


@inlined
def idle_queue_price(data: ProblemData, state: RouteState) -> float:
    """The price of a second in the queue for a last, optional swap.

    A vehicle that could still work is better off waiting for a free bay where it stands.
    """
    can_work = spare_soc(data, state) > data.vehicles[state.vehicle].must_recharge_below
    return data.rules.idle_queue_price if can_work else 0.0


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
    vehicle, station = state.vehicle, requested.station
    own, place = data.vehicles[vehicle], 0 + data.energy_stations[station].place  # as a signed number
    leg = data.typed_legs[own.type, state.place, place]
    arrival, soc = state.time + leg.seconds, state.soc - own.drain * leg.soc
    if soc < -own.tolerance or (not required and soc > own.may_recharge_below + own.tolerance):
        return _failure(state)
    cost, level, seconds = state.cost + own.price_per_soc * leg.soc, 1.0, data.rules.swap_s
    start, queue_externality = arrival, 0.0
    if data.rules.queued:
        start, queue_externality = _queue(
            data, queues, RouteState(vehicle, place, arrival, soc, 0.0, 0.0, state.recharges), requested, task
        )
    if own.recharge_by_charging:
        level, seconds = _charge(
            data, RouteState(vehicle, place, start, soc, 0.0, 0.0, 0), task, requested.level
        )
        if level <= soc and not required:
            return _failure(state)
    cost += (0.0 if own.recharge_by_charging else data.rules.per_swap) + queue_externality
    if task == NONE:
        cost += idle_queue_price(data, state) * (start - arrival)
    recharged = RouteState(
        vehicle,
        place,
        start + seconds,
        level,
        cost,
        state.queue_externality + queue_externality,
        state.recharges + 1,
    )
    step = _go_straight(data, recharged, task)
    return Extension(step.state, step.start, -math.inf, RechargeVisit(station, arrival, level, seconds))


@inlined
def _least_detour(data: ProblemData, own: VehicleRules, place: int, task: int) -> int:
    """The energy station with the least detour; of equals, the nearer."""
    best, least, origin = NONE, math.inf, 0 if task == NONE else data.tasks[task].origin
    for station in range(own.first_station, own.end_station):
        there = data.energy_stations[station].place
        soc = data.legs[place, there].soc * (1 + 1e-6)
        if task != NONE:
            soc += data.legs[there, origin].soc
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
    own = data.vehicles[state.vehicle]
    is_chosen = own.first_station <= requested.station < own.end_station
    first = requested.station if is_chosen else _least_detour(data, own, state.place, task)
    best = _recharge_at(data, queues, state, RequestedRecharge(first, requested.level), task, required)
    may_queue = data.rules.queued and not is_chosen
    if may_queue or (required and best.state.cost == math.inf):
        for station in range(own.first_station, own.end_station):
            if station != first:
                step = _recharge_at(
                    data, queues, state, RequestedRecharge(station, requested.level), task, required
                )
                if (step.state.cost, step.start) < (best.state.cost, best.start):
                    best = step
    return best


@inlined
def _may_take(task_data: TaskData, vehicle: int) -> bool:
    return task_data.allowed and not (task_data.pinned != NONE and task_data.pinned != vehicle)


@inlined
def extend(
    data: ProblemData, queues: Queues, state: RouteState, requested: RequestedRecharge, task: int
) -> Extension:
    """Extends a route by a task, with any recharge before it, or ends the route if the task is NONE."""
    own = data.vehicles[state.vehicle]
    if task == NONE:
        allowed = own.value_per_soc > 0 and not own.recharge_by_charging
    elif not _may_take(data.typed_tasks[own.type, task], state.vehicle):
        return _failure(state)
    else:
        allowed = True
    straight = _go_straight(data, state, task)
    required = straight.state.cost == math.inf
    if (required or requested.station != NONE) and allowed and own.first_station < own.end_station:
        step = _recharge_on_the_way(data, queues, state, requested, task, required)
        if step.state.cost < math.inf:
            return step
    return straight
