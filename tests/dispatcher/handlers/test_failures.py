"""Who is blamed when pick-ups fail: the vehicle, the task or the place."""

from collections import Counter

import pytest

from dispatcher.state.events import Override
from tests.dispatcher.harness import START, task
from tests.dispatcher.strict_terminal import StrictTerminal


def stream(count, every_s, origins=("QC1",)):
    return [task(f"T{n}", origins[n % len(origins)], earliest=START + every_s * n) for n in range(count)]


def sent_to(terminal, vehicle):
    return [command for command in terminal.commands("dispatch") if command.vehicle == vehicle]


class TerminalWithBadTasks(StrictTerminal):
    """Every vehicle fails the tasks for which `is_bad` holds."""

    def __init__(self, is_bad, **options):
        super().__init__(**options)
        self.is_bad = is_bad

    def _obey(self, agv, command):
        super()._obey(agv, command)
        if command.task and self.is_bad(command.task):
            agv.status = "failed"


@pytest.mark.parametrize("fault", ["fails", "reboots"])
@pytest.mark.parametrize(("bad", "good"), [(1, 1), (1, 2), (3, 4)])
@pytest.mark.parametrize("every_s", [0, 150])
def test_bad_vehicles_are_suspended_and_their_tasks_done_by_others(fault, bad, good, every_s):
    terminal = StrictTerminal(starts=("B1",) * bad + ("B2",) * good, by_rule=True)
    culprits = list(terminal.fleet)[:bad]
    for name in culprits:
        terminal.fleet[name].faults = (fault,)
    tasks = stream(10, every_s)
    assert terminal.deliver(*tasks, within_s=3600)
    assert not any("held" in terminal.history(one.id) for one in tasks)
    suspended = {subject for kind, subject in terminal.alerts() if kind == "vehicle_suspended"}
    # Several that all fail at one crane before any pick-up there look like a fault of the crane.
    assert suspended == (set() if (fault, bad, every_s) == ("fails", 3, 0) else set(culprits))
    repeats = Counter((command.vehicle, command.task.id) for command in terminal.commands("dispatch"))
    assert max(repeats.values()) <= 3
    assert bad > 1 or len(sent_to(terminal, "V1")) <= 5


@pytest.mark.parametrize(("vehicles", "attempts"), [(1, 3), (2, 3), (7, 5)])
def test_a_bad_task_is_held_and_costs_no_vehicle(vehicles, attempts):
    terminal = TerminalWithBadTasks(lambda one: one.id == "bad", starts=("B1",) * vehicles)
    terminal.offer(task("bad"))
    terminal.play(100)
    assert terminal.deliver(task(earliest=terminal.now), within_s=200)
    assert terminal.record("bad").reason == f"{attempts} attempts to pick it up failed"
    assert not terminal.alerts()


@pytest.mark.parametrize("vehicles", [1, 3])
def test_a_bad_task_among_good_ones_is_held_once_a_vehicle_that_works_has_failed_it(vehicles):
    terminal = TerminalWithBadTasks(lambda one: one.id == "bad", starts=("B1",) * vehicles, by_rule=True)
    terminal.offer(task("bad", earliest=START - 10))
    assert terminal.deliver(*stream(6, 150), within_s=1900)
    assert terminal.record("bad").status == "held"
    assert terminal.alerts() <= {("tasks_overdue", "")}


@pytest.mark.parametrize("vehicles", [1, 3])
def test_no_task_is_held_when_the_whole_fleet_refuses_orders_for_five_minutes(vehicles):
    terminal = TerminalWithBadTasks(
        lambda one: terminal.now < START + 300, starts=("B1",) * vehicles, by_rule=True
    )
    assert terminal.deliver(*stream(10, 0, ("QC1", "QC2")), within_s=3600)


def test_a_crane_at_which_every_pick_up_fails_is_suspended_and_the_other_is_served():
    terminal = TerminalWithBadTasks(lambda one: one.origin == "QC1", by_rule=True)
    tasks = stream(24, 20, ("QC1", "QC2"))
    terminal.offer(*tasks[::2])
    assert terminal.deliver(*tasks[1::2], within_s=700)
    assert terminal.alerts() - {("tasks_overdue", "")} == {("pickups_failed", "QC1")}
    waiting = [one for one in tasks[::2] if terminal.record(one.id).status == "accepted"]
    assert len(waiting) >= 6 and "keep failing" in terminal.core.why_waiting(waiting[0].id)
    terminal.is_bad = lambda one: False
    terminal.handle(Override(action="restore", location="QC1"))
    assert terminal.deliver(*waiting, within_s=1200)


@pytest.mark.parametrize("cure", ["restore", "manual", "nothing else"])
def test_a_long_suspension_ends_when_someone_sees_to_it_or_no_other_vehicle_is_left(cure):
    terminal = StrictTerminal(starts=("B1", "B2"), by_rule=True)
    terminal.fleet["V1"].faults = ("fails",)
    assert terminal.deliver(*stream(11, 400), within_s=4500)
    terminal.restart()
    assert terminal.stored.vehicles["V1"].suspended_until > terminal.now + 3600
    terminal.fleet["V1"].faults = ()
    terminal.handle(Override(action="withdraw", vehicle="V2"))
    if cure == "restore":
        terminal.handle(Override(action="restore", vehicle="V1"))
    elif cure == "manual":
        terminal.report("V1", status="manual")
        terminal.report("V1", status="ready")
    assert terminal.deliver(
        task("next", earliest=terminal.now), within_s=1100 if cure == "nothing else" else 200
    )


def test_a_vehicles_errors_are_part_of_the_reason(harness):
    harness.answer(harness.dispatched(), "failed", errors=("orderError: loadType",))
    assert harness.record().reason == "near reported its command failed (orderError: loadType)"


def test_a_retired_vehicle_leaves_the_fleet_and_its_seq_goes_on_when_it_is_restored(harness):
    first = harness.dispatched()
    harness.handle(Override(action="retire", vehicle="near"))
    harness.restart()
    harness.answer(first, "cancelled")
    assert list(harness.core.state.vehicles) == ["far"] and "it is retired" in harness.refusals()[-1]
    harness.wait(5)
    harness.handle(Override(action="restore", vehicle="near"))
    harness.report("near")
    assert harness.dispatched(task("T2")).id == "near-3"
