"""The search in a process of its own."""

import signal
from dataclasses import replace

import psutil
import pytest

from dispatcher.horizon import planning
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.service.search_process import SearchFailed, SearchProcess
from solver import Location, Problem, Site, Task, Terminal, Vehicle
from tests.support.waiting import until


def request_for(metres):
    site = Site(Terminal((Location("Q", "quay", 0, 0), Location("B", "yard", 0, metres))))
    tasks = tuple(Task(f"T{number}", "Q", "B", 0, 60, 20_000, 30, 30) for number in range(4))
    problem = Problem(site, (Vehicle("A", "B", 1.0), Vehicle("B", "Q", 0.9)), tasks)
    return PlanRequest(
        problem=problem,
        start={},
        committed={},
        recalls=(),
        seed=1,
        seconds=None,
        iterations=20,
        recall_gain=0,
    )


def test_it_gives_the_same_plans_as_a_thread_and_outlives_a_search_that_raises():
    search = SearchProcess()
    try:
        with pytest.raises(SearchFailed, match="iterations"):
            search.plan(replace(request_for(100), iterations=-1))
        for metres in (100, 100, 300):
            found, expected = search.plan(request_for(metres)), planning.plan(request_for(metres))
            assert (found.event, found.plan.visits) == (expected.event, expected.plan.visits)
            assert found.problem == expected.problem
    finally:
        search.stop()


async def test_a_search_process_that_dies_is_replaced_and_none_outlives_its_daemon(terminal, start_daemon):
    daemon = await start_daemon().ready()
    [first] = psutil.Process(daemon.process.pid).children()
    first.send_signal(signal.SIGKILL)
    terminal.report()
    terminal.offer()
    await terminal.dispatched()
    terminal.offer("T2")
    await until(lambda: daemon.metric("agv_plan_tasks"))
    [second] = psutil.Process(daemon.process.pid).children()

    daemon.kill()

    await until(lambda: not second.is_running() or second.status() == psutil.STATUS_ZOMBIE)
