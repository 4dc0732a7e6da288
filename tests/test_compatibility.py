"""Programs and commands that were written for the first release keep working."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from adapters.store.sqlite import FILE
from tests.adapters.store.history import FIXTURES

ROOT = Path(__file__).parents[1]

PROGRAM = """
import solver
assert solver.problem.Outlook(pace=1.2).pace == 1.2

import solver.warmup
from solver.evaluation import BrokenRule, evaluate
from solver.plan import Cost, Stop
from solver.problem import Outlook, Problem, Task, Vehicle
from solver.site import Junction, Lane, Location, Site, Terminal
from dispatcher import events, planning
from dispatcher.core import Dispatcher
from dispatcher.effects import Command
from dispatcher.policy import Policy
from dispatcher.records import State

solver.warmup.compile_kernels()
places = (Location("Q", "quay", 0, 0), Location("B", "yard", 0, 90))
site = Site(Terminal(places, junctions=(Junction("J", 0, 30),), lanes=(Lane("Q", "J"), Lane("J", "B"))))
task = Task("T", "Q", "B", 0, 60, 20_000, 30, 30)
plan = evaluate(Problem(site, (Vehicle("V", "Q", 1.0),), (task,), Outlook()), {"V": [Stop("task", "T")]})
assert isinstance(plan.cost, Cost) and BrokenRule is solver.BrokenRule

core = Dispatcher(site=site, policy=Policy(), state=State(), lockstep=True)
core.handle(events.VehicleReported(vehicle="V", status="ready", time=0, location="Q", soc=1.0), 0)
core.handle(events.TaskOffered(task), 0)
command, _ = core.handle(planning.plan(core.plan_request()).event, 0).effects
assert isinstance(command, Command)
print(plan.visits["V"][0].end, core.state.vehicles["V"].order.command.id, core.corrections().pace)
"""


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, timeout=120)


def test_a_program_that_uses_the_first_import_paths():
    result = python("-c", PROGRAM)
    assert result.stdout.split() == ["90.0", "V-1", "1.0"], result.stderr


def test_the_asyncapi_command():
    assert python("-m", "adapters.asyncapi").stdout == (ROOT / "docs/asyncapi.json").read_text()


@pytest.mark.parametrize(
    "command",
    [("-m", "benchmarks.bad_days"), ("benchmarks/referee.py",), ("-m", "tests.vda5050.check_schemas")],
)
def test_a_script_under_its_first_name(command):
    result = python(*command, "--help")
    assert "usage:" in (result.stdout + result.stderr).lower()
    assert "Traceback" not in result.stderr


def test_a_store_of_version_1_replays_as_it_was_recorded(cli, tmp_path):
    shutil.copy(FIXTURES / "version-1.sqlite", tmp_path / FILE)

    assert "Replayed 18 events: every command came out as recorded." in cli("replay", "--state", tmp_path).out
