"""Plans from a problem: no I/O and no event loop."""

from solver import compat  # noqa: F401
from solver.model.evaluation import BrokenRule, evaluate
from solver.model.plan import Plan, Stop
from solver.model.problem import Problem, Task, Vehicle
from solver.model.site import Costs, Energy, Fleet, Location, Site, Terminal
from solver.solve import solve

__all__ = [
    "BrokenRule",
    "Costs",
    "Energy",
    "Fleet",
    "Location",
    "Plan",
    "Problem",
    "Site",
    "Stop",
    "Task",
    "Terminal",
    "Vehicle",
    "evaluate",
    "solve",
]
