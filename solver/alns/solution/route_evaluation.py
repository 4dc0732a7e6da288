"""The one evaluation routine: a vehicle's next task, with the swap or charge that it makes on the way."""

import math
from typing import NamedTuple

from solver.alns.solution.charging import POWER_AT_FULL, gain_needed, soc_after
from solver.alns.solution.problem_data import (
    ProblemData,
    TaskData,
    VehicleRules,
)
from solver.alns.solution.station_queues import Queues, StationRequest, estimate_wait
from solver.alns.solution.task_evaluation import (
    Extension,
    RechargeVisit,
    RouteState,
    failure,
    go_straight,
    spare_soc,
)
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE

ANY = -2  # in place of a station: whichever is best


class RequestedRecharge(NamedTuple):
    """A swap or charge to make if the rules allow it. One that they require is made without a request."""

    station: int
    level: float  # a charge goes on to at least this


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
        return failure(state)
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
            return failure(state)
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
    step = go_straight(data, recharged, task)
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
        return failure(state)
    else:
        allowed = True
    straight = go_straight(data, state, task)
    required = straight.state.cost == math.inf
    if (required or requested.station != NONE) and allowed and own.first_station < own.end_station:
        step = _recharge_on_the_way(data, queues, state, requested, task, required)
        if step.state.cost < math.inf:
            return step
    return straight
