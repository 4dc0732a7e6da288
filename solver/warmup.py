"""Compiles the kernels, or loads them from the cache, ahead of the first search."""

from functools import cache

import numpy as np

from solver.kernels.annealing import adopt, anneal, complete
from solver.kernels.columns import find_routes
from solver.kernels.jit import is_ready
from solver.kernels.predecessors import match_tasks, relist
from solver.problem import Problem, Task, Vehicle
from solver.search.algorithms import ALNS
from solver.search.allocation import new_pricing
from solver.search.assignment import Assignment
from solver.search.budget import Budget
from solver.search.encoding import Encoding
from solver.search.engine import Engine
from solver.site import Location, Site, Terminal


def is_compiled() -> bool:
    """False if `compile_kernels` would take long, which is worth telling the user."""
    return all(is_ready(function) for function in (match_tasks, relist, adopt, complete, anneal, find_routes))


@cache
def compile_kernels() -> None:
    """Calls each entry point once, on the smallest of problems."""
    site = Site(Terminal((Location("quay", "quay", 0, 0), Location("yard", "yard", 0, 10))))
    tasks = (Task("task", "quay", "yard", 0, 0, 0, 0, 0),)
    encoding = Encoding(Problem(site, (Vehicle("vehicle", "yard", 1.0),), tasks))
    assignment = Assignment(encoding, lambda: True)
    engine = Engine(encoding, assignment.guide(), ALNS, np.random.SeedSequence(0), archives=True)
    engine.adopt(assignment.nodes(), Budget(None, 1))
    engine.anneal(1, temperature=0.0)
    find_routes(new_pricing(engine.search), 0.0)
