"""The tables of operators. To add one, write its kernel in a file of its own and give it a line here."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from solver.alns.destroy.random_removal import random_removal
from solver.alns.destroy.recharge_removal import recharge_removal
from solver.alns.destroy.related_removal import related_removal
from solver.alns.destroy.string_removal import string_removal
from solver.alns.destroy.waiting_removal import waiting_removal
from solver.alns.destroy.worst_removal import worst_removal
from solver.alns.local_search.cyclic_exchange import cyclic_exchange
from solver.alns.local_search.or_opt import or_opt
from solver.alns.local_search.swap_tails import swap_tails
from solver.alns.repair.greedy_or_regret_insertion import greedy_insertion, regret_insertion
from solver.alns.repair.sequential_insertion import sequential_insertion
from solver.alns.solution.problem_data import ProblemData
from solver.alns.workspace import Search

OperatorKernel = Callable[[Search], None]


def _always(data: ProblemData) -> float:
    return 1.0


def _by_route_length(data: ProblemData) -> float:
    return len(data.tasks) / len(data.vehicles) / 10


def _with_energy_stations(data: ProblemData) -> float:
    return len(data.energy_stations) > 0


def _with_several_vehicles(data: ProblemData) -> float:
    return len(data.vehicles) > 1


@dataclass(frozen=True)
class Operator:
    """A line of the tables below."""

    name: str  # its key in `Statistics.operator_weights`
    kernel: OperatorKernel
    _: KW_ONLY
    share: float  # how often `alns` draws it, relative to the others and before the adaptive weights
    scale: Callable[[ProblemData], float] = _always  # multiplies the share; 0 where it has nothing to do
    in_paper: bool = False  # whether `paper` and `lns` use it


class DestroyOperator(Operator):
    """Calls `schedule.remove` on some tasks, and at most `settings.most_removed`."""


class LocalSearchOperator(Operator):
    """Relinks routes. It calls `touch` before it changes one, and `refresh` afterwards."""


class RepairOperator(Operator):
    """Takes the tasks off `schedule.removed` and inserts them. One that fits nowhere stays unserved."""


# Each iteration draws one move, and then one repair for whatever the move removed.
# The order is part of what a seed means.
MOVES = (
    DestroyOperator("random", random_removal, share=0.3, in_paper=True),
    DestroyOperator("worst", worst_removal, share=0.2, in_paper=True),
    DestroyOperator("waiting", waiting_removal, share=0.1, in_paper=True),
    DestroyOperator("related", related_removal, share=0.3, in_paper=True),
    DestroyOperator("strings", string_removal, share=3.0),
    LocalSearchOperator("reorder", or_opt, share=0.5, scale=_by_route_length),
    DestroyOperator("stop", recharge_removal, share=1.0, scale=_with_energy_stations),
    LocalSearchOperator("rematch", swap_tails, share=2.0, scale=_with_several_vehicles),
    LocalSearchOperator("chain", cyclic_exchange, share=3.0, scale=_with_several_vehicles),
)

REPAIRS = (
    RepairOperator("greedy", greedy_insertion, share=0.03, in_paper=True),
    RepairOperator("regret", regret_insertion, share=0.07, in_paper=True),
    RepairOperator("in_turn", sequential_insertion, share=1.0),
)
