"""The tasks of a queue pass their crane in order, and nothing deadlocks."""

from dispatcher.state.events import TaskCancelled
from tests.dispatcher.harness import START, Harness, task


def load(seq, queue="QC1", **fields):
    return task(f"{queue}-{seq}", "B1", queue, queue=queue, seq=seq, **fields)


def test_a_lone_vehicle_takes_a_queue_in_order_whatever_the_deadlines_say():
    harness = Harness()
    harness.report("V")
    harness.offer(load(1, earliest=START + 50, latest=START + 900), load(2), load(3, earliest=START - 100))
    for _ in range(3):
        harness.wait(50)
        harness.answer(harness.commands("dispatch")[-1], "done")
    assert [command.task.seq for command in harness.commands("dispatch")] == [1, 2, 3]


def test_a_vehicle_that_waits_for_a_move_that_no_one_can_make_is_recalled_to_make_it(harness):
    harness.report("far", location="B1")
    harness.offer(load(1), load(2))
    first, second = sorted(harness.tick() + harness.tick(), key=lambda command: command.task.seq)
    harness.answer(second, "accepted")
    harness.report(first.vehicle, status="fault")
    assert second.id in [command.cancels for command in harness.tick()]
    harness.answer(second, "cancelled")
    assert [(c.vehicle, c.task.seq) for c in harness.tick() if c.task] == [(second.vehicle, 1)]


def test_a_cancelled_move_frees_those_behind_it():
    harness = Harness()
    harness.report("V")
    harness.offer(load(1, earliest=START + 5000), load(2))
    assert harness.wait(20) == []
    harness.handle(TaskCancelled("QC1-1"))
    assert [command.task.seq for command in harness.tick()] == [2]
