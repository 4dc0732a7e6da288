"""The one evaluation routine: a vehicle's next task, with the swap or charge that it makes on the way.

It restates solver.model.physics for speed, and property tests hold the two together.
"""

import math
from typing import NamedTuple

from solver.alns.solution.charging import POWER_AT_FULL, gain_needed, soc_after
from solver.alns.solution.problem_data import (
    ProblemData,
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
def carry(data: ProblemData, state: RouteState, task: int) -> Extension:
    """Carries a task with no recharge on the way. The cost is infinite if the charge is not enough."""
    rules, task_data, own = data.rules, data.tasks[task], data.vehicles[state.vehicle]
    leg, loaded = data.typed_legs[own.type, state.place, task_data.origin], data.loaded_legs[own.type, task]
    here, rate = data.places[own.type, state.place], data.places[own.type, task_data.origin].charge_rate
    destination = data.places[own.type, task_data.destination]
    arrive = state.time + leg.seconds
    start = max(arrive, task_data.earliest)
    soc, drain, taper = state.soc, own.drain, own.taper_above
    if rules.charge_before_leaving and rate == 0:
        soc = soc_after(soc, here.charge_rate * (start - arrive), taper)
    on_arrival = soc - drain * leg.soc
    at_drop = soc_after(on_arrival, rate * (start - arrive + task_data.pickup_s), taper) - drain * loaded.soc
    soc = soc_after(at_drop, destination.charge_rate * task_data.drop_s, taper)
    lowest = min(on_arrival, at_drop, soc - drain * destination.to_energy_station)
    margin = lowest - rules.reserve + own.tolerance
    margin = min(margin, state.soc - drain * here.to_energy_station - own.must_recharge_below - ROUNDING)
    cost = (
        state.cost + own.price_per_soc * leg.soc + task_data.delay_price * max(0.0, start - task_data.latest)
    )
    cost += work_cost(own, task_data, leg, loaded)
    end = start + task_data.pickup_s + loaded.seconds + task_data.drop_s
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


@kernel
def _charge(data: ProblemData, state: RouteState, task: int, least: float) -> tuple[float, float]:
    """The level to charge to, and the seconds: what the task needs, or more if there is time to spare.

    What it needs is the margin of `carry`, solved for the starting charge. A battery that tapers is taken to
    gain the least during the task.
    """
    task_data, own = data.tasks[task], data.vehicles[state.vehicle]
    leg, destination = (
        data.typed_legs[own.type, state.place, task_data.origin],
        data.places[own.type, task_data.destination],
    )
    share, rate = POWER_AT_FULL if own.taper_above < 1 else 1.0, data.places[own.type, state.place].stop_rate
    after_drop = (
        own.drain * destination.to_energy_station - share * destination.charge_rate * task_data.drop_s
    )
    from_origin = own.drain * data.loaded_legs[own.type, task].soc + max(0.0, after_drop)
    from_origin -= share * data.places[own.type, task_data.origin].charge_rate * task_data.pickup_s
    needed = data.rules.reserve + own.drain * leg.soc + max(0.0, from_origin)
    in_time = soc_after(state.soc, rate * (task_data.earliest - leg.seconds - state.time), own.taper_above)
    level = max(state.soc, min(1.0, max(least, needed, in_time)))
    return level, gain_needed(state.soc, level, own.taper_above) / rate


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
    vehicle, station, ordinal = state.vehicle, requested.station, state.recharges
    own, place = data.vehicles[vehicle], data.energy_stations[station].place
    leg = data.typed_legs[own.type, state.place, place]
    arrival, soc = state.time + leg.seconds, state.soc - own.drain * leg.soc
    if soc < -own.tolerance or (not required and soc > own.may_recharge_below + own.tolerance):
        return _failure(state)
    level, seconds = 1.0, data.rules.swap_s
    if own.recharge_by_charging:
        level, seconds = _charge(
            data, RouteState(vehicle, place, arrival, soc, 0.0, 0.0, 0), task, requested.level
        )
    start, queue_externality = estimate_wait(
        data, queues, StationRequest(station, vehicle, ordinal, arrival, seconds)
    )
    if own.recharge_by_charging and start > arrival:  # it has less time to spare
        level, seconds = _charge(
            data, RouteState(vehicle, place, start, soc, 0.0, 0.0, 0), task, requested.level
        )
        queue_externality = estimate_wait(
            data, queues, StationRequest(station, vehicle, ordinal, arrival, seconds)
        )[1]
    if own.recharge_by_charging and level <= soc and not required:
        return _failure(state)
    cost, leave = state.cost + own.price_per_soc * leg.soc, start + seconds
    cost += (0.0 if own.recharge_by_charging else data.rules.per_swap) + queue_externality
    if task == NONE:
        cost += idle_queue_price(data, state) * (start - arrival)
    recharged = RouteState(
        vehicle, place, leave, level, cost, state.queue_externality + queue_externality, state.recharges + 1
    )
    step = _go_straight(data, recharged, task)
    return Extension(step.state, step.start, -math.inf, RechargeVisit(station, arrival, level, seconds))


@inlined
def _least_detour(data: ProblemData, own: VehicleRules, place: int, task: int) -> int:
    """The energy station with the least detour; of equals, the nearer."""
    best, least = NONE, math.inf
    for station in range(own.first_station, own.end_station):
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
def _is_pinned_to_another(data: ProblemData, vehicle: int, task: int) -> bool:
    return data.tasks[task].pinned != NONE and data.tasks[task].pinned != vehicle


@inlined
def extend(
    data: ProblemData, queues: Queues, state: RouteState, requested: RequestedRecharge, task: int
) -> Extension:
    """Extends a route by a task, with any recharge before it, or ends the route if the task is NONE."""
    own = data.vehicles[state.vehicle]
    if task == NONE:
        allowed = own.value_per_soc > 0 and not own.recharge_by_charging
    elif not data.loaded_legs[own.type, task].allowed or _is_pinned_to_another(data, state.vehicle, task):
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
