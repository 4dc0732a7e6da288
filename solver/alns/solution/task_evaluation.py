"""A vehicle's next task, or the end of its route, with no recharge on the way.

It restates solver.model.physics for speed, and property tests hold the two together.
"""

import math
from typing import NamedTuple

from solver.alns.solution.charging import soc_after
from solver.alns.solution.problem_data import (
    Leg,
    ProblemData,
    TaskData,
    VehicleRules,
    work_cost,
)
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE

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
def go_straight(data: ProblemData, state: RouteState, task: int) -> Extension:
    return _finish(data, state) if task == NONE else carry(data, state, task)


@inlined
def failure(state: RouteState) -> Extension:
    broken = RouteState(
        state.vehicle, state.place, state.time, state.soc, math.inf, state.queue_externality, state.recharges
    )
    return Extension(broken, state.time, -math.inf, RechargeVisit(NONE, 0.0, 0.0, 0.0))
