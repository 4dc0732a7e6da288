from dispatcher.state.effects import Measured
from dispatcher.state.events import TaskCancelled
from tests.dispatcher.harness import START, Harness, site, task


def test_a_task_goes_to_the_nearest_vehicle_and_through_its_statuses(harness):
    command = harness.dispatched()
    harness.answer(command, "loaded")
    harness.answer(command, "done", location="B2")
    assert command.vehicle == "near"
    assert harness.history() == ["accepted", "assigned", "loaded", "done"]


def test_a_task_is_dispatched_just_in_time():
    harness = Harness(lead_s=10)
    harness.report("V", location="QC2")
    harness.offer(task(earliest=START + 400))
    assert harness.wait(285) == []
    assert [command.time for command in harness.wait(5)] == [START + 400 - 100 - 10]


def test_a_command_is_repeated_unchanged_until_it_is_acknowledged(harness):
    command = harness.dispatched(status=None)
    assert harness.wait(10) == [command, command]
    harness.answer(command, "accepted")
    assert harness.wait(10) == []


def test_on_the_wall_clock_a_free_vehicle_is_answered_at_once():
    harness = Harness(lockstep=False)
    harness.report("V")
    harness.offer(task("T1"), task("T2", "B2", "QC1", earliest=START + 100))
    (first,) = harness.tick()
    harness.answer(first, "loaded")
    harness.wait(150)
    harness.answer(first, "done", location="B2")
    assert [command.task.id for command in harness.commands("dispatch")] == ["T1", "T2"]


def test_a_repeat_of_a_finished_task_is_only_answered(harness):
    harness.answer(harness.dispatched(), "done", location="B2")
    harness.offer(task())
    assert harness.wait(20) == []
    assert harness.history()[-2:] == ["done", "done"]


def test_finished_tasks_are_forgotten_in_the_end_and_open_ones_never():
    harness = Harness(remember_s=100)
    harness.offer(task("T1"), task("T2"))
    harness.handle(TaskCancelled("T1"))
    harness.wait(95)
    assert harness.stored.tasks.keys() == {"T1", "T2"}
    harness.wait(10)
    assert harness.stored.tasks.keys() == {"T2"}


def test_a_revision_replaces_a_waiting_task_and_an_older_one_does_not(harness):
    harness.offer(task(origin="QC2"), rev=2)
    harness.offer(task(), rev=1)
    (command,) = harness.tick()
    assert (command.vehicle, command.task.origin, command.rev) == ("far", "QC2", 2)


def test_a_revision_after_dispatch_waits_until_the_vehicle_has_let_go(harness):
    first = harness.dispatched()
    harness.offer(task(origin="QC2"), rev=1)
    assert {(command.type, command.cancels) for command in harness.wait(30)} == {("cancel", first.id)}
    harness.answer(first, "cancelled")
    assert [command.task.origin for command in harness.tick()] == ["QC2"]


def test_a_new_destination_after_pick_up_is_refused(harness):
    harness.dispatched(status="loaded")
    harness.offer(task(destination="B1"), rev=1)
    assert harness.refusals() == ["task T1: rev 1 came too late: near has picked it up"]
    assert (harness.record().rev, harness.record().status) == (0, "loaded")


def test_a_delivery_to_a_destination_that_was_revised_meanwhile_is_held(harness):
    command = harness.dispatched()
    harness.offer(task(destination="B1"), rev=1)
    harness.answer(command, "loaded")
    harness.answer(command, "done", location="B2")
    assert harness.record().status == "held"
    assert "from QC1 to B2" in harness.record().reason


def test_a_cancel_after_dispatch_is_final_only_when_the_vehicle_confirms(harness):
    command = harness.dispatched()
    harness.handle(TaskCancelled("T1"))
    assert harness.record().status == "assigned"
    harness.answer(command, "cancelled")
    assert harness.record().status == "cancelled"
    assert harness.wait(20) == []


def test_a_vehicle_may_confirm_by_naming_the_cancel_itself(harness):
    harness.dispatched()
    harness.handle(TaskCancelled("T1"))
    harness.answer(harness.commands("cancel")[0], "done")
    assert harness.record().status == "cancelled"


def test_a_cancel_that_loses_the_race_with_the_pick_up(harness):
    command = harness.dispatched()
    harness.handle(TaskCancelled("T1"))
    harness.answer(command, "loaded")
    assert harness.wait(20) == []
    harness.answer(command, "done", location="B2")
    assert harness.history() == ["accepted", "assigned", "loaded", "done"]


def test_a_cancel_that_overtakes_its_task(harness):
    harness.handle(TaskCancelled("T1"))
    harness.offer(task())
    assert harness.tick() == []
    assert harness.history() == ["cancelled"]


def test_tasks_and_vehicles_past_the_limits_are_refused():
    harness = Harness(max_open_tasks=1, max_vehicles=1)
    harness.offer(task("T1"), task("T2"))
    harness.report("V1")
    harness.report("V2")
    assert harness.history("T2") == ["rejected"]
    assert ["max_open_tasks" in harness.refusals()[0], "max_vehicles" in harness.refusals()[1]] == [
        True,
        True,
    ]
    assert (harness.stored.tasks.keys(), harness.stored.vehicles.keys()) == ({"T1"}, {"V1"})


def test_a_restart_carries_on_with_the_same_command_and_a_rising_seq(harness):
    first = harness.dispatched(status=None)
    harness.restart()
    assert harness.wait(5) == [first]
    harness.answer(first, "done", location="B2")
    second = harness.dispatched(task("T2", "B2", "QC1"))
    assert (second.vehicle, second.seq) == ("near", first.seq + 1)


def test_a_restart_without_a_location_holds_its_tasks(harness):
    harness.dispatched(status="loaded")
    harness.offer(task("T2", "QC2", "B1"))
    harness.restart(site(locations=tuple(p for p in harness.site.terminal.locations if p.id != "B2")))
    assert [command.task.id for command in harness.tick()] == ["T2"]
    assert (harness.record().status, harness.record().reason) == ("held", "the terminal has no location B2")


def test_a_finished_task_adds_its_energy_and_delay_to_the_totals():
    harness = Harness()
    harness.report("V", location="B1")
    command = harness.dispatched()
    harness.now = START + 100
    harness.answer(command, "loaded", location="QC1")
    harness.now += 135
    harness.answer(command, "done", location="B2")
    measured = [effect for effect in harness.effects if isinstance(effect, Measured)]
    per_newton_metre = 1.25 * 1.11 / 3.6e6
    assert sum(m.delay_s for m in measured) == sum(m.crane_wait_s for m in measured) == 10
    assert round(sum(m.empty_kwh for m in measured), 6) == round(145_045 * 30 * per_newton_metre, 6)
    assert round(sum(m.loaded_kwh for m in measured), 6) == round(245_045 * 330 * per_newton_metre, 6)
