"""The baseline rules for calls. Each sends a crane's moves in order; they differ in which vehicle goes."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

from scipy.optimize import linear_sum_assignment

from adapters.simulator.baselines.crane_lines import CraneLine
from adapters.simulator.baselines.rules import INFEASIBLE_COST
from adapters.simulator.baselines.state import BaselineState, VehicleView
from solver.model.problem import Task

URGENCY = 3  # in the inventory rule, the weight that a move gains for each one chosen after it

Lines = Mapping[str | None, CraneLine]
FreeAt = tuple[VehicleView, str, float]  # where, and in how many seconds
Pairs = Iterator[tuple[VehicleView, Task]]


@dataclass(frozen=True, slots=True)
class Gangs:
    """Each vehicle works for one crane."""

    def pair(self, state: BaselineState, idle: list[VehicleView], lines: Lines) -> Pairs:
        sizes = Counter(vehicle.gang for vehicle in state.vehicles.values() if vehicle.ready)
        for vehicle in idle:
            smallest = min(lines, key=sizes.__getitem__)
            # A small fleet has to move on, or some cranes would never be served.
            if vehicle.gang is None or (vehicle.gang not in lines and not sizes[smallest]):
                vehicle.gang = smallest
                sizes[smallest] += 1
            # A gang that is queued behind a move without a vehicle cannot fetch that itself.
            overtaken = (line for line in lines.values() if line.unsent and line.is_overtaken)
            too_heavy = (
                line
                for gang, line in lines.items()
                if line.unsent
                and vehicle.can_carry(line.unsent[0])
                and _is_too_heavy(state, gang, line.unsent[0])
            )
            line = next(chain(overtaken, too_heavy), lines.get(vehicle.gang))
            if line and line.unsent and state.is_able(vehicle, line.unsent[0]):
                yield vehicle, line.take()


def _is_too_heavy(state: BaselineState, gang: str | None, task: Task) -> bool:
    """Whether a gang has vehicles, and none of them can carry a task."""
    members = [vehicle for vehicle in state.vehicles.values() if vehicle.ready and vehicle.gang == gang]
    return bool(members) and not any(vehicle.can_carry(task) for vehicle in members)


@dataclass(frozen=True, slots=True)
class Weighted:
    """Among the cranes under level `most`, sends the pair with the least level + empty metres / `metres`."""

    most: float
    phase: float
    metres: float

    def pair(self, state: BaselineState, idle: list[VehicleView], lines: Lines) -> Pairs:
        idle = idle.copy()
        while idle:
            options = [
                (
                    level + state.roads.metres(vehicle.location, line.unsent[0].origin) / self.metres,
                    vehicle,
                    line,
                )
                for line in lines.values()
                if (level := line.level(self.phase)) < self.most
                for vehicle in idle
                if state.is_able(vehicle, line.unsent[0])
            ]
            if not options:
                return
            _, vehicle, line = min(options, key=lambda option: option[0])
            idle.remove(vehicle)
            yield vehicle, line.take()


@dataclass(frozen=True, slots=True)
class Inventory:
    """The inventory rule, after Briskorn, Drexl and Hartmann, OR Spectrum 28 (2006).

    It chooses a move for each vehicle that is free within `soon` seconds, each from the crane with the lowest
    level under `most`, and solves the assignment. Only the vehicles that are free now are sent.
    """

    most: float
    phase: float
    soon: float

    def pair(self, state: BaselineState, idle: list[VehicleView], lines: Lines) -> Pairs:
        levels = {queue: line.level(self.phase) for queue, line in lines.items()}
        if min(levels.values()) >= self.most:
            return
        busy = list(self._free_soon(state, lines))
        moves: list[Task] = []
        while len(moves) < len(idle) + len(busy) and min(levels.values()) < self.most:
            queue = min(levels, key=levels.__getitem__)
            moves.append(lines[queue].take())
            levels[queue] = lines[queue].level(self.phase)
        costs = [
            [(URGENCY * after + 1) * seconds for seconds in _seconds_to(state, task, idle, busy)]
            for after, task in zip(reversed(range(len(moves))), moves, strict=True)
        ]
        rows, columns = linear_sum_assignment(costs)
        for row, column in zip(rows, columns, strict=True):
            if column < len(idle) and costs[row][column] < INFEASIBLE_COST:
                yield idle[column], moves[row]

    def _free_soon(self, state: BaselineState, lines: Lines) -> Iterator[FreeAt]:
        """Yields each loaded vehicle that will soon be free."""
        for vehicle in state.vehicles.values():
            task = state.task_of(vehicle)
            if not (task and vehicle.loaded and vehicle.ready):
                continue
            drive_s = state.roads.metres(task.origin, task.destination) / vehicle.roads.fleet.speed_loaded_mps
            wait_s = max(0.0, vehicle.since + drive_s - state.now) + task.drop_s
            line = lines.get(task.queue)
            if line and task in line.sent:
                wait_s = max(wait_s, line.seconds_until(task) + task.drop_s)
            if wait_s <= self.soon:
                yield vehicle, task.destination, wait_s


CallRule = Gangs | Weighted | Inventory


def _seconds_to(state: BaselineState, task: Task, idle: list[VehicleView], busy: list[FreeAt]) -> list[float]:
    """How soon each idle vehicle, and then each that is soon free, can be at a task."""
    free = [(v, v.location, 0.0 if state.is_able(v, task) else INFEASIBLE_COST) for v in idle]
    free += [(v, location, wait_s if v.can_carry(task) else INFEASIBLE_COST) for v, location, wait_s in busy]
    return [
        min(
            INFEASIBLE_COST,
            wait_s + state.roads.metres(location, task.origin) / v.roads.fleet.speed_empty_mps,
        )
        for v, location, wait_s in free
    ]
