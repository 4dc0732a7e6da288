"""Compiles the kernels, or loads them from the cache, ahead of the first search."""

import logging
from functools import cache

import numpy as np

from solver.alns.alns import insert_unserved, iterate, load_routes
from solver.alns.assignment.predecessors import match_tasks, relist
from solver.alns.assignment.relaxation import Assignment
from solver.alns.driver.algorithms import ALNS
from solver.alns.driver.budget import Budget
from solver.alns.driver.engine import Engine
from solver.alns.driver.synchronised_run import SynchronisedRun
from solver.alns.recombination.column_generation import find_routes, new_pricing
from solver.alns.solution.encoding import Encoding
from solver.alns.synchronised.construction import construct
from solver.alns.synchronised.encoding import SynchronisedEncoding
from solver.alns.synchronised.loop import adopt, improve
from solver.compiled.jit import is_ready, why_not_kept, why_slower
from solver.model.problem import Problem, Task, Vehicle
from solver.model.site import Lane, Location, Site, Terminal
from solver.routing.kernels.reservations import retime
from solver.routing.kernels.time_windows import find_way
from solver.routing.preparation import prepare

log = logging.getLogger(__name__)


def is_compiled() -> bool:
    """Says whether the kernels are ready or cached.

    Returns:
        False if `compile_kernels` would take long, which is worth telling the user.
    """
    return all(
        is_ready(function)
        for function in (
            match_tasks,
            relist,
            load_routes,
            insert_unserved,
            iterate,
            find_routes,
            construct,
            adopt,
            improve,
            retime,
            find_way,
        )
    )


@cache
def compile_kernels() -> None:
    """Compiles the kernels, or loads them from the cache. `solve` does this itself if need be."""
    if notice := why_slower():
        log.warning(notice)
    _call_entry_points()
    if notice := why_not_kept():
        log.warning(notice)


def _call_entry_points() -> None:
    """Numba compiles on the first call, so each entry point is called on the smallest of problems."""
    site = Site(Terminal((Location("quay", "quay", 0, 0), Location("yard", "yard", 0, 10))))
    tasks = (Task("task", "quay", "yard", 0, 0, 0, 0, 0),)
    encoding = Encoding(Problem(site, (Vehicle("vehicle", "yard", 1.0),), tasks))
    assignment = Assignment(encoding, lambda: True)
    engine = Engine(encoding, assignment.duals(), ALNS, np.random.SeedSequence(0), pools_routes=True)
    engine.adopt(assignment.nodes(), Budget(None, 1))
    engine.iterate(1, temperature=0.0)
    find_routes(new_pricing(engine.search), 0.0)
    synchronised = SynchronisedEncoding(encoding.problem)
    SynchronisedRun(synchronised, Budget(None, 1), np.random.SeedSequence(0)).run([{}])
    prepare(Site(Terminal(site.terminal.locations, lanes=(Lane("quay", "yard"), Lane("yard", "quay")))))
