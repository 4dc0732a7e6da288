"""Cooling schedules that fit the problem and the budget. The unit is the cost of an average empty leg."""

from dataclasses import dataclass

import numpy as np

from solver.alns.solution.problem_data import EPSILON, FAR, ProblemData
from solver.compiled.tables import Floats

HOTTEST, COLDEST = 15.0, 0.1
LEAST_COOLING = 15.0  # the first temperature over the last
HEAT = 1.5  # the first temperature, for each unit of effort
EFFORT_PER_CYCLE = 100.0  # beyond this, several coolings beat one slow one
USUAL_ROUTE = 8  # tasks; the temperature is lowered for longer routes
# For synchronised routes, the first temperature is this much crane waiting plus this share of a random leg.
HOT_WAIT_S, HOT_LEG = 10.0, 0.1
# With this many moves for each pair of tasks, a search has done what it can at that temperature. It then
# cools once for each such share, from this much hotter, to get out of a deep local optimum.
MOVES_PER_PAIR, MUCH_HOTTER = 100, 10.0


@dataclass(frozen=True, slots=True)
class Cooling:
    """Geometric cooling from `hot` to `cold`, repeated `cycles` times."""

    hot: float
    cold: float
    cycles: int = 1

    def at(self, share: float) -> float:
        """The temperature after a share of the schedule, from 0 to 1."""
        return float(self.hot * (self.cold / self.hot) ** (share * self.cycles % 1))


POLISH, REHEAT = Cooling(1.2, 0.1), Cooling(HOTTEST, 0.3)


def fitted(tasks: int, vehicles: int, iterations: float) -> Cooling:
    """A cooling for this size and budget. With more iterations, the search recovers from a hotter start."""
    effort = max(1.0, iterations) / max(1, tasks) ** 1.5
    hot = min(HOTTEST, HEAT * effort)
    cold, damping = min(COLDEST, hot / LEAST_COOLING), max(1.0, tasks / vehicles / USUAL_ROUTE) ** 0.75
    return Cooling(hot / damping, cold / damping, max(1, int(effort / EFFORT_PER_CYCLE)))


def synchronised_cooling(data: ProblemData, wait_prices: Floats, moves: float) -> Cooling:
    """A cooling for routes that wait for each other, in the unit of the cost itself."""
    legs = data.legs["soc"][data.tasks["destination"], np.roll(data.tasks["origin"], len(data.tasks) // 2)]
    driving = data.rules.price_per_soc * legs[legs < FAR].sum()
    hot = max(EPSILON, float(HOT_WAIT_S * wait_prices.sum() + HOT_LEG * driving) / len(data.tasks))
    cycles = int(moves / (MOVES_PER_PAIR * len(data.tasks) ** 2))
    return Cooling(hot * (MUCH_HOTTER if cycles else 1), hot / LEAST_COOLING, max(1, cycles))
