"""The baseline dispatching rules. They differ only in how they pair idle vehicles with due tasks."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from scipy.optimize import linear_sum_assignment

from adapters.simulator.baselines.state import BaselineState, VehicleView
from adapters.simulator.world.crane_order import CraneOrder
from dispatcher.state.effects import Effect
from dispatcher.state.events import Event
from solver.model.problem import Task
from solver.model.site import Site

OPENTCS_CRITICAL_SOC = 0.3
CHARGE_UNTIL_SOC = 0.9
INFEASIBLE_COST = 1e12  # the cost of a pair that must not be matched

Pairing = Callable[[BaselineState, list[VehicleView], list[Task]], Iterator[tuple[VehicleView, Task]]]


def nearest(
    state: BaselineState, idle: list[VehicleView], due: list[Task]
) -> Iterator[tuple[VehicleView, Task]]:
    """Gives each task, in order of deadline, to the nearest idle vehicle."""
    return _assign_greedily(
        state, idle, due, lambda vehicle, task: state.roads.metres(vehicle.location, task.origin)
    )


def opentcs(
    state: BaselineState, idle: list[VehicleView], due: list[Task]
) -> Iterator[tuple[VehicleView, Task]]:
    """Gives each task, in order of deadline, to the idle vehicle with the most charge."""
    return _assign_greedily(state, idle, due, lambda vehicle, _: -vehicle.soc)


def opentcs_by_distance(
    state: BaselineState, idle: list[VehicleView], due: list[Task]
) -> Iterator[tuple[VehicleView, Task]]:
    """Gives each task, in order of deadline, to the nearest idle vehicle, and the fullest of those.

    In openTCS that is `vehicleCandidatePriorities = BY_INITIAL_ROUTING_COSTS`.
    """
    return nearest(state, sorted(idle, key=lambda vehicle: -vehicle.soc), due)


def matching(
    state: BaselineState, idle: list[VehicleView], due: list[Task]
) -> Iterator[tuple[VehicleView, Task]]:
    """Finds the minimum-cost matching of the idle vehicles with as many of the most urgent tasks."""
    urgent = [task for task in due if any(state.is_able(vehicle, task) for vehicle in idle)][: len(idle)]
    if urgent:
        prices = [[_pair_cost(state, vehicle, task) for vehicle in idle] for task in urgent]
        for row, column in zip(*linear_sum_assignment(prices), strict=True):
            if prices[row][column] < INFEASIBLE_COST:
                yield idle[column], urgent[row]


def _assign_greedily(
    state: BaselineState, idle: list[VehicleView], due: list[Task], rank: Callable[[VehicleView, Task], float]
) -> Iterator[tuple[VehicleView, Task]]:
    """Gives each task in turn to the idle vehicle of lowest `rank` that is able to do it."""
    idle = idle.copy()
    for task in due:
        if not idle:
            return
        ranked = sorted(idle, key=lambda vehicle: rank(vehicle, task))
        if chosen := next((vehicle for vehicle in ranked if state.is_able(vehicle, task)), None):
            idle.remove(chosen)
            yield chosen, task


def _pair_cost(state: BaselineState, vehicle: VehicleView, task: Task) -> float:
    """The cost of the empty drive to a task, plus that of the delay which it would start with."""
    path = vehicle.roads.find(state.roads.positions[vehicle.location], task.origin)
    if path is None or not state.is_able(vehicle, task):
        return INFEASIBLE_COST
    costs = state.site.costs
    delay_per_s = costs.delay_per_s if task.delay_per_s is None else task.delay_per_s
    late_s = max(0.0, state.now + path.seconds - task.latest)
    return costs.energy_per_kwh * vehicle.roads.kwh(path.metres) + delay_per_s * late_s


class BaselineDispatcher:
    """A rule-based dispatcher, which assigns due tasks to idle vehicles with a `Pairing`.

    A task is due from `look_ahead_s` before its `latest`. A vehicle is sent to recharge only when it has to,
    but one that is idle at a charger uses it. Either waits until the site's limit leaves room.
    """

    def __init__(self, site: Site, order: CraneOrder, pairing: Pairing, look_ahead_s: float) -> None:
        self._state = BaselineState(site, order)
        self._pairing = pairing
        self._look_ahead_s = look_ahead_s
        self._critical_soc = OPENTCS_CRITICAL_SOC if pairing in (opentcs, opentcs_by_distance) else -math.inf

    def exchange(self, now: float, events: Sequence[Event]) -> list[Effect]:
        """Takes in the events up to `now`, and returns the commands and task statuses that follow."""
        state = self._state
        state.now, state.effects = now, []
        for event in events:
            state.apply(event)
        self._shed_load()
        idle = []
        for vehicle in state.vehicles.values():
            if vehicle.idle:
                if self._is_low(vehicle):
                    self._recharge(vehicle)
                else:
                    idle.append(vehicle)
        due = self._up_to_heavy_loads(self._due()) if idle else []
        for vehicle, task in list(self._pairing(state, idle, due)):
            may_charge = not state.power.could_be_exceeded(len(state.vehicles))
            command = replace(state.next_command(vehicle), type="dispatch", task=task, may_charge=may_charge)
            state.send(vehicle, command)
        left = self._left_over(due)
        for vehicle in idle:
            if vehicle.idle and any(self._lacks_charge(vehicle, task) for task in left):
                self._recharge(vehicle)
            if vehicle.idle:
                self._swap_early(vehicle)
            if vehicle.command is None:
                self._charge_idle(vehicle)
        if not idle:
            self._break_deadlock()
        return state.effects

    def _swap_early(self, vehicle: VehicleView) -> None:
        """May send an idle vehicle to swap before it has to. The simple rules never do."""

    def _charge_idle(self, vehicle: VehicleView) -> None:
        """Has a vehicle with nothing to do use the charger where it stands."""
        state, here = self._state, vehicle.location
        if vehicle.soc < 1 and state.charges_at(vehicle, here) and state.has_power_for(vehicle, here):
            state.top_up(vehicle)

    def _shed_load(self) -> None:
        """Recalls vehicles from their charges and swaps, the fullest first, while they exceed the limit."""
        state = self._state
        if math.isfinite(state.power.limit_kw):
            recharging = sorted((v for v in state.vehicles.values() if v.recharges_at), key=lambda v: v.soc)
            while recharging and not state.power.allows(state.recharges(), state.now):
                state.recall(recharging.pop())

    def _up_to_heavy_loads(self, due: list[Task]) -> list[Task]:
        """Leaves out the tasks that are queued behind one that only some vehicles can carry.

        Those vehicles could otherwise all be sent to wait for it at its crane.
        """
        state = self._state
        least_kg = state.least_load_limit_kg()
        heavy = [task for task in due if task.weight_kg > least_kg]
        return [task for task in due if not any(state.order.precedes(other, task) for other in heavy)]

    def _left_over(self, due: list[Task]) -> list[Task]:
        """The due tasks that should have been given a vehicle, and were not."""
        return [task for task in due if task.id in self._state.waiting]

    def _is_low(self, vehicle: VehicleView) -> bool:
        """Whether a vehicle must recharge before it takes any task."""
        state = self._state
        critical = vehicle.soc <= self._critical_soc and bool(state.energy_stations(vehicle))
        return critical or state.must_recharge(vehicle, vehicle.location, vehicle.soc)

    def _lacks_charge(self, vehicle: VehicleView, task: Task) -> bool:
        """Whether a vehicle has too little charge for a task that it could do after recharging."""
        state = self._state
        if not vehicle.can_carry(task) or state.is_able(vehicle, task):
            return False
        energy_station = state.nearest(vehicle, state.open_energy_stations(vehicle))
        return energy_station is not None and state.soc_needed(vehicle, energy_station, task) <= 1

    def _recharge(self, vehicle: VehicleView) -> None:
        """Sends a vehicle to the nearest energy station that has power, to swap or charge as its mode says.

        It queues at a charging station only if all are taken. If none has power, the fullest vehicle that is
        only topping up gives way.
        """
        state = self._state
        stations = state.open_energy_stations(vehicle)
        powered = [name for name in stations if state.has_power_for(vehicle, name)]
        no_queue = [n for n in powered if state.places[n].kind != "charger" or state.has_free_charger(n)]
        energy_station = state.nearest(vehicle, no_queue) or state.nearest(vehicle, powered)
        if energy_station and vehicle.mode == "charge":
            state.charge(vehicle, energy_station, CHARGE_UNTIL_SOC if vehicle.soc < CHARGE_UNTIL_SOC else 1.0)
        elif energy_station:
            state.swap(vehicle, energy_station)
        elif stations and not powered:
            topping_up = [v for v in state.vehicles.values() if v.topping_up and v.recharges_at]
            if topping_up:
                state.recall(max(topping_up, key=lambda other: other.soc))
                self._recharge(vehicle)

    def _due(self) -> list[Task]:
        """The tasks that are due, sorted by deadline.

        A task that comes before a due one in a crane's queue is as urgent as that one, and is listed before
        it.
        """
        state, horizon = self._state, self._state.now + self._look_ahead_s
        closed = state.closed
        usable = [t for t in state.waiting.values() if t.origin not in closed and t.destination not in closed]
        due = sorted((task for task in usable if task.latest <= horizon), key=lambda t: (t.latest, t.id))
        queued = [task for task in usable if task.queue is not None]
        in_order: dict[str, Task] = {}
        for task in due:
            ahead = sorted(
                (other for other in queued if state.order.precedes(other, task)), key=state.order.position
            )
            in_order |= {other.id: other for other in (*ahead, task)}
        return list(in_order.values())

    def _break_deadlock(self) -> None:
        """Recalls a vehicle if every vehicle is queued at a crane behind a task that has no vehicle.

        Of the vehicles that are still empty, it takes the one whose task has the latest deadline.
        """
        state = self._state
        ready = [vehicle for vehicle in state.vehicles.values() if vehicle.ready]
        left = [task for task in state.waiting.values() if task.queue is not None]
        carried = [(task, v) for v in ready if (task := state.task_of(v)) and not v.recalled]
        if len(carried) < len(ready) or not all(
            any(state.order.precedes(o, t) for o in left) for t, _ in carried
        ):
            return
        if empty := [(task, vehicle) for task, vehicle in carried if not vehicle.loaded]:
            state.recall(max(empty, key=lambda pair: pair[0].latest)[1])
