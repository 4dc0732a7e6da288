import pytest

from dispatcher.state.events import Override
from tests.dispatcher.harness import START, Harness, site, task


def test_pause_stops_new_commands_and_survives_a_restart(harness):
    harness.handle(Override(action="pause"))
    harness.offer(task())
    harness.restart()
    assert harness.wait(20) == []
    assert harness.core.why_waiting("T1") == "dispatching is paused"
    harness.handle(Override(action="resume"))
    assert [command.type for command in harness.tick()] == ["dispatch"]


def test_a_withdrawn_vehicle_gives_up_its_task_and_gets_none_until_it_is_restored(harness):
    first = harness.dispatched()
    harness.handle(Override(action="withdraw", vehicle="near"))
    harness.answer(first, "cancelled")
    (second,) = harness.tick()
    harness.answer(second, "accepted")
    harness.handle(Override(action="restore", vehicle="near"))
    assert (second.vehicle, harness.dispatched(task("T2")).vehicle) == ("far", "near")


def test_a_pinned_task_moves_to_its_vehicle(harness):
    first = harness.dispatched()
    harness.handle(Override(action="pin", task_id="T1", vehicle="far"))
    harness.answer(first, "cancelled")
    assert [command.vehicle for command in harness.tick()] == ["far"]


def test_a_swap_is_ordered_once_the_vehicle_is_free(harness):
    command = harness.dispatched(status="loaded")
    harness.handle(Override(action="swap", vehicle="near"))
    assert harness.wait(10) == []
    harness.answer(command, "done", location="B2")
    assert [(command.vehicle, command.type) for command in harness.tick()] == [("near", "swap")]


def test_an_ordered_charge_keeps_the_vehicle_from_work_until_it_ends():
    harness = Harness(site("hybrid"))
    harness.report("V")
    harness.handle(Override(action="charge", vehicle="V", location="B2"))
    harness.offer(task())
    (charge,) = harness.tick()
    harness.answer(charge, "accepted")
    assert harness.wait(30) == []
    harness.answer(charge, "done", location="B2", soc=1.0)
    assert [charge.location, *(command.type for command in harness.tick() + harness.tick())] == [
        "B2",
        "dispatch",
    ]


@pytest.mark.parametrize(
    ("action", "outcome"), [("complete", "done"), ("cancel", "cancelled"), ("requeue", "assigned")]
)
def test_a_held_task_is_resolved(harness, action, outcome):
    harness.dispatched(status="loaded")
    harness.report("near", status="fault")
    harness.handle(Override(action=action, task_id="T1", location="B1"))
    origins = [command.task.origin for command in harness.tick()]
    assert (harness.record().status, origins) == (outcome, ["B1"] if action == "requeue" else [])


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        (Override(action="swap", vehicle="ghost"), "vehicle: ghost is unknown"),
        (Override(action="swap", vehicle="far", location="B1"), "location: B1 has no open swap station"),
        (Override(action="charge", vehicle="far"), "vehicle: far can reach no free charger"),
        (Override(action="cancel", task_id="T9"), "task: T9 is unknown"),
        (Override(action="cancel", task_id="T1"), "task: T1 is already loaded"),
        (Override(action="complete", task_id="T1"), "task: T1 is loaded, not held"),
        (Override(action="requeue", task_id="T1", location="B9"), "location: the terminal has no B9"),
    ],
)
def test_an_order_that_cannot_be_obeyed_gets_its_reason(harness, override, reason):
    harness.dispatched(status="loaded")
    harness.handle(override)
    assert harness.refusals() == [reason]


def test_waiting_tasks_and_idle_vehicles_have_reasons(harness):
    harness.offer(task("soon", earliest=START + 101), task("later", earliest=START + 5000))
    harness.tick()
    assert harness.core.why_waiting("soon") == "near will be sent for it in 90 s"
    assert harness.core.why_waiting("later") == "it starts after the end of the planning window"
    assert harness.core.why_idle("far") == "the plan has no task for it"
