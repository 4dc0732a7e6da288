import pytest

from dispatcher.horizon import planning
from dispatcher.state.events import TaskCancelled, Tick, VehicleReported
from tests.dispatcher.harness import START, Harness, task

LOST = ["fault", "manual", "offline"]


@pytest.mark.parametrize("status", LOST)
@pytest.mark.parametrize("acknowledged", ["accepted", None])
def test_a_task_is_replanned_when_its_vehicle_is_lost_before_pick_up(harness, status, acknowledged):
    first = harness.dispatched(status=acknowledged)
    harness.report("near", status=status)
    assert [command.cancels for command in harness.commands("cancel")] == [first.id]
    assert [(command.vehicle, command.type) for command in harness.tick()] == [("far", "dispatch")]


@pytest.mark.parametrize("status", LOST)
def test_a_task_is_held_when_its_vehicle_is_lost_after_pick_up_and_goes_on_if_it_returns(harness, status):
    command = harness.dispatched(status="loaded")
    harness.report("near", status=status)
    assert harness.wait(30) == []
    assert "after pick-up" in harness.record().reason
    harness.report("near", status="ready")
    harness.answer(command, "done", location="B2")
    assert harness.history()[-3:] == ["held", "loaded", "done"]


def test_a_last_will_needs_only_a_status(harness):
    harness.dispatched()
    harness.handle(VehicleReported(vehicle="near", status="offline"))
    assert harness.record().status == "accepted"


def test_a_silent_vehicle_that_returns_loaded_gets_its_task_back(harness):
    first = harness.dispatched()
    harness.wait(95, quiet=["near"])
    second = harness.commands("dispatch")[-1]
    harness.answer(second, "accepted")
    harness.answer(first, "loaded")
    assert (second.vehicle, harness.commands("cancel")[-1].cancels) == ("far", second.id)
    harness.answer(second, "cancelled")
    harness.answer(first, "done", location="B2")
    assert harness.history() == ["accepted", "assigned", "accepted", "assigned", "loaded", "done"]


@pytest.mark.parametrize(("reached", "outcome"), [("accepted", "assigned"), ("loaded", "held")])
def test_a_vehicle_that_reboots_and_forgets_its_command(harness, reached, outcome):
    harness.dispatched(status=reached)
    harness.tick()
    harness.report("near", command_id=None, command_status=None)
    harness.tick()
    assert harness.record().status == outcome
    assert len(harness.commands("dispatch")) == (2 if outcome == "assigned" else 1)


def test_a_vehicle_that_only_seemed_to_forget_its_load_finishes_the_task(harness):
    command = harness.dispatched(status="loaded")
    harness.tick()
    harness.report("near", command_id=None, command_status=None)
    harness.tick()
    harness.answer(command, "done", location="B2")
    assert harness.history()[-2:] == ["held", "done"]


def test_a_task_that_fails_again_and_again_is_held(harness):
    harness.offer(task())
    for _ in range(3):
        harness.wait(15)
        harness.answer(harness.commands("dispatch")[-1], "failed")
    assert (harness.record().status, harness.record().reason) == ("held", "3 attempts to pick it up failed")


def test_a_vehicle_that_talks_but_does_not_listen_loses_its_task(harness):
    harness.dispatched(status=None)
    harness.wait(100)
    assert harness.record().vehicle == "far"


def test_a_dispatch_that_arrives_after_it_was_given_up_binds_its_vehicle_again(harness):
    first = harness.dispatched(status=None)
    harness.handle(TaskCancelled("T1"))
    harness.wait(25)
    assert harness.record().status == "cancelled"
    harness.answer(first, "accepted")
    harness.offer(task("T2"))
    assert {(c.vehicle, c.type) for c in harness.wait(5)} == {("near", "cancel"), ("far", "dispatch")}


def test_old_and_repeated_reports_change_nothing(harness):
    command = harness.dispatched()
    harness.tick(10)
    harness.answer(command, "done", location="B2", soc=0.7)
    for status in ("loaded", "done", "accepted"):
        harness.answer(command, status, time=START + 2, location="QC1", soc=0.9)
    vehicle = harness.stored.vehicles["near"]
    assert (vehicle.location, vehicle.soc) == ("B2", 0.7)
    assert harness.history() == ["accepted", "assigned", "done"]


@pytest.mark.parametrize("lockstep", [True, False])
@pytest.mark.parametrize("offset", [-600, 600])
def test_a_vehicle_whose_clock_is_off_is_served_on_time(lockstep, offset):
    harness = Harness(lockstep=lockstep)
    harness.offer(task(earliest=START + 200))
    for _ in range(38):
        harness.report("V", time=harness.now + offset)
        harness.tick(5)
    assert [command.time for command in harness.commands("dispatch")] == [START + 190]


def test_a_vehicle_whose_clock_is_set_back_is_believed_again_before_it_counts_as_silent():
    harness = Harness()
    harness.report("V", time=START + 5000)
    for _ in range(6):
        harness.tick(30)
        assert harness.stored.vehicles["V"].status == "ready"
        harness.report("V", location="B2")
    assert (harness.stored.vehicles["V"].status, harness.stored.vehicles["V"].location) == ("ready", "B2")


@pytest.mark.parametrize("step", [-3600, 3600])
def test_a_step_of_the_host_clock_loses_no_vehicle_and_stops_no_repeat(step):
    harness = Harness(lockstep=False)
    harness.report("V")
    command = harness.dispatched(status=None)
    harness.tick(step)
    assert harness.tick(3) == [command]
    assert harness.record().status == "assigned"


def test_an_empty_store_starts_above_the_seq_that_a_vehicle_has_passed():
    harness = Harness()
    harness.report("V", command_id="V-41", command_status="done")
    assert harness.dispatched().seq == 42


def test_an_empty_store_lets_a_vehicle_finish_what_it_carries():
    harness = Harness()
    harness.report("V", command_id="V-41", command_status="loaded")
    harness.offer(task())
    assert harness.wait(30) == []
    harness.report("V", command_status="done")
    assert [command.type for command in harness.tick()] == ["dispatch"]


def test_a_plan_that_events_overtook_is_reconciled(harness):
    harness.offer(task("T1"), task("T2", "QC2", "B1"))
    harness.handle(Tick())
    stale = planning.plan(harness.core.plan_request()).event
    harness.handle(TaskCancelled("T1"))
    harness.report("far", status="fault")
    assert harness.handle(stale) == []
    assert [(command.vehicle, command.task.id) for command in harness.tick()] == [("near", "T2")]


@pytest.mark.parametrize(("offline_after_s", "sent"), [(0, 1), (20, 0)])
def test_no_second_vehicle_starts_while_the_first_may_be_loading_unheard(harness, offline_after_s, sent):
    first = harness.dispatched()
    harness.wait(offline_after_s)
    harness.report("near", status="offline")
    lost_at, others = harness.now, harness.wait(20, quiet=["near"])
    assert [command.task.earliest for command in set(others)] == [lost_at + 60] * sent
    harness.answer(first, "loaded", status="ready")
    assert (harness.record().status, harness.record().vehicle) == ("loaded", "near")
    assert sum(command.vehicle == "far" for command in harness.commands("cancel")) == sent


def test_old_copies_that_name_an_earlier_command_do_not_pass_for_a_forgotten_one():
    harness = Harness()
    harness.report("V1")
    first = harness.dispatched(status="done")
    harness.now += 1
    second = harness.dispatched(task("T2", "B2", "QC2"))
    for old_time in (START - 500, START - 470):
        harness.now += 25
        harness.answer(first, "accepted", time=old_time)
    assert harness.core.state.vehicles["V1"].live_command.command == second
