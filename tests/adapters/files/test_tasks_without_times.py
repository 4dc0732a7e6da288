"""When the tasks of an instance or a scenario are due, and its vehicles ready, if times are left out."""

from math import inf

import pytest

from adapters.files.instances import read_instance, read_scenario, write_scenario
from tests.support.daemon import SMALL_TERMINAL

MOMENT = 1_896_100_200
PACED = {"queue": "QC1", "seq": 1}


@pytest.fixture
def file(save):
    def file(*tasks, ready=(0,)):
        vehicles = [{"id": f"V{n}", "location": "B1", "soc": 1, "ready": at} for n, at in enumerate(ready)]
        listed = [{"id": f"T{n}", "from": "QC1", "to": "B1"} | task for n, task in enumerate(tasks)]
        return save(SMALL_TERMINAL | {"vehicles": vehicles, "tasks": listed})

    return file


def windows(problem):
    return [(task.earliest, task.latest) for task in problem.tasks]


def ready_times(problem):
    return [vehicle.ready for vehicle in problem.vehicles]


def test_a_task_with_no_time_and_no_queue_is_due_when_the_first_vehicle_is_ready(file):
    problem = read_instance(file({}, {"earliest": 70}, {"latest": 80}, PACED, ready=(50, 20)))
    assert windows(problem) == [(20, 20), (70, 70), (-inf, 80), (-inf, inf)]
    assert ready_times(problem) == [50, 20]


def test_in_a_scenario_it_is_due_when_it_is_announced(file):
    scenario = read_scenario(file({"announced": 300}, {}, PACED | {"announced": 40}))
    assert windows(scenario.problem) == [(300, 300), (0, 0), (-inf, inf)]


@pytest.mark.parametrize(
    ("tasks", "ready", "start"),
    [
        ([{"latest": MOMENT}], (0,), MOMENT - 900),
        ([{"earliest": MOMENT}, PACED], (0,), MOMENT - 900),
        ([PACED], (MOMENT, 0), MOMENT),
        ([PACED | {"announced": MOMENT}, {"earliest": MOMENT + 7200}], (0,), MOMENT),
    ],
)
def test_on_the_calendar_no_vehicle_starts_in_1970(file, tasks, ready, start):
    path = file(*tasks, ready=ready)
    assert set(ready_times(read_instance(path))) == {start}
    assert set(ready_times(read_scenario(path).problem)) == {start}
    assert read_scenario(path).start == start


def test_a_scenario_without_times_is_written_as_it_was_read(file, tmp_path):
    scenario = read_scenario(file({"announced": 300}, {"latest": 80}, PACED))
    write_scenario(tmp_path / "again.json", scenario)
    assert read_scenario(tmp_path / "again.json") == scenario
