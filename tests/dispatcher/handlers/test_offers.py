"""Revisions that do and do not concern a vehicle, and ids that are used again."""

import math
from dataclasses import replace

import pytest

from dispatcher.state.events import Override
from tests.dispatcher.harness import START, task
from tests.dispatcher.strict_terminal import StrictTerminal

DAY_S = 20 * 3600


@pytest.mark.parametrize("fields", [("latest",), ("earliest", "latest")])
def test_a_window_that_keeps_moving_by_a_second_draws_no_recall(fields):
    terminal, one = StrictTerminal(starts=("B2",)), task()
    for rev in range(20):
        terminal.offer(replace(one, **{name: getattr(one, name) + rev for name in fields}), rev=rev)
        terminal.play(15)
    assert terminal.delivered == ["T1"] and not terminal.commands("cancel")


@pytest.mark.parametrize(
    ("change", "is_recalled"),
    [
        ({"origin": "QC2"}, True),
        ({"destination": "B1"}, True),
        ({"weight_kg": 30_000}, True),
        ({"earliest": START + 50}, True),
        ({"earliest": START - 500}, False),
        ({"weight_kg": 20_100, "pickup_s": 40, "delay_per_s": 3, "latest": START + 900}, False),
    ],
)
def test_a_vehicle_is_recalled_only_for_a_change_that_concerns_it(harness, change, is_recalled):
    harness.dispatched()
    harness.offer(replace(task(), **change), rev=1)
    assert bool(harness.commands("cancel")) == is_recalled


@pytest.mark.parametrize("loss", [{"status": "fault"}, {"command_status": "failed"}, {"command_id": None}])
@pytest.mark.parametrize("change", [{"latest": START + 500}, {"destination": "B1"}, {}])
def test_a_revision_sends_no_second_vehicle_for_a_load_that_is_on_board(harness, loss, change):
    harness.dispatched(status="loaded")
    harness.tick()
    harness.report("near", **loss)
    harness.offer(replace(task(), **change), rev=1)
    harness.wait(30)
    assert harness.record().status == "held" and len(harness.commands("dispatch")) == 1


def test_a_revision_that_says_where_a_held_load_is_now_frees_it(harness):
    command = harness.dispatched(status="loaded")
    harness.answer(command, "failed")
    harness.offer(task(origin="B1"), rev=1)
    assert harness.record().status == "accepted"


def test_revisions_do_not_send_vehicles_for_a_bad_task_without_end(harness):
    for rev in range(30):
        harness.offer(task(latest=START + 60 + rev), rev=rev)
        for command in harness.wait(15):
            harness.answer(command, "failed")
    assert (harness.record().status, len(harness.commands("dispatch"))) == ("held", 5)


@pytest.mark.parametrize("rev", [0, 1, 2])
@pytest.mark.parametrize(
    "other", [task(origin="QC2"), task(earliest=START + DAY_S), task(weight_kg=5_000), task(queue="Q", seq=4)]
)
def test_an_id_that_is_used_again_for_another_move_is_rejected(harness, other, rev):
    command = harness.dispatched()
    harness.offer(task(), rev=1)
    harness.answer(command, "done")
    harness.now += DAY_S
    harness.offer(other, rev=rev)
    harness.offer(task(), rev=1)
    assert harness.history()[-3:] == ["done", "rejected", "done"]
    assert "the id belongs to another move, from QC1 to B2, which is done" in harness.refusals()[0]


def test_an_open_task_stands_when_its_id_is_used_for_another_move(harness):
    harness.offer(task(), task(destination="B1"))
    assert harness.history() == ["accepted", "rejected"] and harness.record().task == task()


def test_what_a_sender_may_well_repeat_is_not_rejected(harness):
    untimed = replace(task("T2"), earliest=-math.inf, latest=-math.inf)
    command = harness.dispatched(status="loaded")
    harness.answer(command, "failed")
    harness.handle(Override(action="requeue", task_id="T1", location="B1"))
    harness.offer(untimed)
    harness.offer(task("T3", destination="B1"), rev=1)
    harness.now += 3600
    harness.offer(task(earliest=START + 30), untimed, task("T3"))
    assert not harness.refusals()
