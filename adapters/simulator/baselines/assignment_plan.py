"""Plans the next step of every vehicle with one linear assignment."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import ndtr

from adapters.simulator.baselines.availability import Availability, forecast_fleet
from adapters.simulator.baselines.drive_table import NEVER, DriveTable, Floats
from adapters.simulator.baselines.early_swaps import EarlySwaps
from adapters.simulator.baselines.rules import INFEASIBLE_COST
from adapters.simulator.baselines.state import BaselineState
from solver.model.problem import Task

# The first three were chosen on generated shifts.
SPREAD = 0.2  # the standard deviation that the rule assumes for a drive's time, as a share of that time
LONGEST_UNSURE_S = 100.0  # of the work that a busy vehicle has left, no more than this is taken for driving
CHARGE_AHEAD_S = 300.0  # how much earlier a vehicle leaves if it can wait for its task on a charger
MOST_TASKS_A_VEHICLE = 6  # in one plan, so that a backlog of thousands does not make each plan slow
REACTION_S = 5.0  # a vehicle may be sent up to this much later than planned


@dataclass(slots=True)
class NextSteps:
    """What each vehicle should do once it is free."""

    tasks: dict[str, tuple[str, float]] = field(default_factory=dict)  # by vehicle: its task, and when to go
    swaps: dict[str, str] = field(default_factory=dict)  # by vehicle: the station of its early swap
    unserved: set[str] = field(default_factory=set)  # the tasks that were left with no predecessor


class AssignmentPlanner:
    """Gives each due task a predecessor: a vehicle, or a task that is due before it.

    A task that follows another task gets no vehicle yet. It is in the assignment so that it does not take a
    vehicle from afar when a nearer one will have finished in time.
    """

    def __init__(self, state: BaselineState, swap_worth: float) -> None:
        self._state = state
        self._drives = DriveTable(state.roads)
        self._swaps = EarlySwaps(state, swap_worth)

    def plan(self, due: list[Task]) -> NextSteps:
        """Plans the tasks, which must be in order of urgency."""
        forecast, steps = forecast_fleet(self._state), NextSteps()
        fleet = forecast.vehicles
        due = due[: MOST_TASKS_A_VEHICLE * len(self._state.vehicles)]
        if not fleet or not due:
            return steps
        direct, seconds = self._after_vehicles(fleet, due)
        swaps = self._swaps.offers(forecast)
        via_swap, idle_gains = np.full_like(direct, math.inf), np.zeros((len(fleet), 1))
        if swaps:
            swapped, _ = self._after_vehicles([swap.after for swap in swaps.values()], due)
            via_swap[list(swaps)] = swapped + np.array([[swap.cost] for swap in swaps.values()])
        for row, swap in swaps.items():
            if swap.idle_gain > 0:  # it swaps unless it gets a task, so a task has to make up for that gain
                steps.swaps[fleet[row].vehicle.id], idle_gains[row] = swap.after.location, swap.idle_gain
        costs = np.vstack([np.minimum(direct, via_swap) + idle_gains, self._after_tasks(due)])
        # If a task has to go without, it must be the least urgent: a crane may be waiting for the others.
        costs = np.where(costs < INFEASIBLE_COST / 2, costs, INFEASIBLE_COST * np.linspace(2, 1, len(due)))
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            task = due[column]
            if costs[row, column] >= INFEASIBLE_COST:
                steps.unserved.add(task.id)
            elif row < len(fleet):
                free, name = fleet[row], fleet[row].vehicle.id
                if via_swap[row, column] < direct[row, column]:
                    steps.swaps[name] = swaps[row].after.location
                else:
                    steps.swaps.pop(name, None)
                    steps.tasks[name] = task.id, self._departure(free, task, seconds[row, column])
        return steps

    def _departure(self, free: Availability, task: Task, drive_s: float) -> float:
        """When to set off: late, so that the plan can still change, but early enough for a slow drive."""
        state, vehicle = self._state, free.vehicle
        leave = min(task.earliest - drive_s, task.latest - (1 + 2 * SPREAD) * drive_s) - REACTION_S
        gains_charger = state.charges_at(vehicle, task.origin) and not state.charges_at(
            vehicle, free.location
        )
        return leave - CHARGE_AHEAD_S * gains_charger

    def _after_vehicles(self, fleet: list[Availability], due: list[Task]) -> tuple[Floats, Floats]:
        """The cost and the empty drive's time of each task as a vehicle's next, with a row for each."""
        state = self._state
        metres, seconds = self._drives.between([f.location for f in fleet], [task.origin for task in due])
        costs = np.empty_like(metres)
        types: dict[int, list[int]] = {}  # the rows of each; a Fleet cannot be hashed
        for row, free in enumerate(fleet):
            types.setdefault(id(free.vehicle.roads.fleet), []).append(row)
        for rows in types.values():
            vehicle = fleet[rows[0]].vehicle
            roads = vehicle.roads
            seconds[rows] *= state.roads.fleet.speed_empty_mps / roads.fleet.speed_empty_mps
            free_at, soc = np.array([(fleet[row].time, fleet[row].soc) for row in rows]).T[:, :, None]
            unsure_s = np.minimum(free_at - state.now, LONGEST_UNSURE_S)
            needed = [
                state.soc_needed(vehicle, t.origin, t) if vehicle.can_carry(t) else math.inf for t in due
            ]
            spare = soc - roads.soc_for(1) * metres[rows] - needed
            cost = self._costs(due, roads.kwh(1) * metres[rows], free_at, seconds[rows], unsure_s)
            cost -= self._swaps.gain_after(vehicle, due, spare + state.site.energy.reserve)
            costs[rows] = np.where(spare >= 0, cost, INFEASIBLE_COST)
        return costs, seconds

    def _after_tasks(self, due: list[Task]) -> Floats:
        """The cost of each task after each other, if a vehicle of the plain fleet starts that on time."""
        roads = self._state.roads
        metres, seconds = self._drives.between([t.destination for t in due], [t.origin for t in due])
        loaded_s = np.array([[roads.metres(t.origin, t.destination)] for t in due])
        loaded_s = np.minimum(loaded_s / roads.fleet.speed_loaded_mps, NEVER)
        ends = loaded_s + np.array([[max(self._state.now, t.earliest) + t.pickup_s + t.drop_s] for t in due])
        costs = self._costs(due, roads.kwh(1) * metres, ends, seconds, loaded_s)
        # Whoever carries one load is sure to be allowed the next only if that is light, or no heavier.
        kg = np.array([task.weight_kg for task in due])
        allowed = np.triu(kg <= np.maximum(kg[:, None], self._state.least_load_limit_kg()), k=1)
        return np.where(allowed & (metres < NEVER), costs, INFEASIBLE_COST)

    def _costs(
        self, due: list[Task], kwh: Floats, free_at: Floats, drive_s: Floats, unsure_s: Floats
    ) -> Floats:
        """The cost of the empty drives, plus that of the delay to expect if arrivals are normally spread."""
        prices = self._state.site.costs
        delay_per_s = [prices.delay_per_s if t.delay_per_s is None else t.delay_per_s for t in due]
        sigma = SPREAD * np.sqrt(drive_s**2 + unsure_s**2) + 1e-3
        z = (free_at + drive_s + REACTION_S / 2 - [task.latest for task in due]) / sigma
        late_s = sigma * (z * ndtr(z) + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))
        costs: Floats = prices.energy_per_kwh * kwh + late_s * delay_per_s
        return costs
