"""Plans routes for battery AGVs: a problem goes in and a plan comes out, with no I/O and no event loop."""

from solver import compat  # noqa: F401
from solver.model.evaluation import evaluate
from solver.model.plan import BrokenRule, CostBreakdown, Plan, Statistics, Stop, Visit
from solver.model.problem import Outlook, Problem, Task, Vehicle
from solver.model.site import Costs, Energy, Fleet, Junction, Lane, Location, Site, Tariff, Terminal, Traffic
from solver.model.validation import InvalidProblem
from solver.solve import solve

__all__ = [
    "BrokenRule",
    "CostBreakdown",
    "Costs",
    "Energy",
    "Fleet",
    "InvalidProblem",
    "Junction",
    "Lane",
    "Location",
    "Outlook",
    "Plan",
    "Problem",
    "Site",
    "Statistics",
    "Stop",
    "Tariff",
    "Task",
    "Terminal",
    "Traffic",
    "Vehicle",
    "Visit",
    "evaluate",
    "solve",
]
