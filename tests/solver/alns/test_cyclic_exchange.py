"""The move that passes tails on around a cycle, with no other move to help it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.common import load
from solver import evaluate
from solver.alns.assignment.relaxation import Assignment
from solver.alns.driver.algorithms import ALNS
from solver.alns.driver.budget import Budget
from solver.alns.driver.engine import Engine
from solver.alns.local_search.cyclic_exchange import cyclic_exchange
from solver.alns.solution.encoding import Encoding
from tests.support.builders import problems

EXCHANGE_ONLY = replace(ALNS, moves={cyclic_exchange: 1.0})


def start(problem, seed=0, whole_assignment=True):
    encoding = Encoding(problem)
    assignment = Assignment(encoding, lambda: whole_assignment)
    engine = Engine(
        encoding, assignment.duals(), EXCHANGE_ONLY, np.random.SeedSequence(seed), pools_routes=False
    )
    engine.adopt(encoding.empty_nodes(), Budget(None, 1))
    return encoding, assignment, engine


@settings(max_examples=150)
@given(problems(14, 4, ("hybrid", "swap", "charge"), extended=True), st.integers(0, 99), st.booleans())
def test_no_task_is_lost_or_doubled_even_among_tasks_at_one_moment(problem, seed, at_once):
    if at_once:
        tasks = (replace(t, destination=t.origin, earliest=0, pickup_s=0, drop_s=0) for t in problem.tasks)
        problem = replace(problem, tasks=tuple(tasks))
    encoding, _, engine = start(problem, seed)
    unserved = engine.value.unserved
    engine.iterate(30, temperature=0.1)
    plan = evaluate(problem, encoding.routes_of(engine.search.schedule.nodes))
    assert len(plan.unserved) == engine.value.unserved <= unserved


@pytest.mark.parametrize("whole_assignment", [True, False])
def test_closes_most_of_the_gap_that_insertion_leaves(whole_assignment):
    instance = load("F300")
    bound = start(instance.problem)[1].bound
    encoding, _, engine = start(instance.problem, whole_assignment=whole_assignment)
    first = engine.value.cost
    engine.iterate(1000, temperature=0.0)
    cost = instance.confirmed_cost(evaluate(instance.problem, encoding.routes_of(engine.best)))
    assert cost - bound < (first - bound) / 2
