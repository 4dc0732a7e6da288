"""Crane order, outages, lanes, urgency and parking."""

from dataclasses import replace

from dispatcher.horizon.crane_deadlock import resolve_deadlocks
from dispatcher.state.events import LaneReported, LocationReported, Planned, TaskCancelled, Tick
from solver import Stop, Terminal
from solver.model.site import Lane
from tests.dispatcher.harness import LOCATIONS, START, Harness, site, task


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


def test_routes_that_wait_for_each_other_have_their_deadlock_resolved(harness):
    harness.offer(load(1), load(2), load(1, "QC2"), load(2, "QC2"))
    harness.handle(Tick())
    crossed = {"near": ("QC1-2", "QC2-1"), "far": ("QC2-2", "QC1-1")}
    routes = {name: tuple(Stop("task", stop) for stop in stops) for name, stops in crossed.items()}
    mended = resolve_deadlocks(harness.core.plan_request(), Planned(routes)).routes
    assert {name: [stop.id for stop in route] for name, route in mended.items()} == {
        "near": ["QC1-2", "QC2-1"],
        "far": ["QC1-1", "QC2-2"],
    }


def test_a_late_move_delays_the_next_in_the_plan(harness):
    harness.offer(*(task(f"T{seq}", queue="QC1", seq=seq, earliest=START + 100) for seq in (1, 2)))
    harness.handle(Tick())
    first, second = harness.core.plan_request().problem.tasks
    assert (first.earliest, second.earliest) == (START + 100, START + 130)
    assert first.delay_per_s == 2 * second.delay_per_s


def test_work_at_a_crane_that_is_out_of_service_is_recalled_and_waits(harness):
    command = harness.dispatched()
    harness.handle(LocationReported(location="QC1", time=START, in_service=False))
    harness.answer(command, "cancelled")
    assert harness.wait(20) == []
    assert harness.core.why_waiting("T1") == "QC1 is out of service"
    harness.handle(LocationReported(location="QC1", time=START + 20, in_service=True))
    harness.handle(LocationReported(location="QC1", time=START, in_service=False))
    assert [command.type for command in harness.tick()] == ["dispatch"]


def test_a_closed_lane_changes_who_is_nearest():
    ring = ["QC1", "QC2", "SW1", "B2", "B1"]
    lanes = [Lane(a, b) for a, b in zip(ring, [*ring[1:], ring[0]], strict=True)]
    lanes += [Lane(lane.destination, lane.origin) for lane in lanes]
    harness = Harness(replace(site(), terminal=Terminal(LOCATIONS, lanes=tuple(lanes))))
    harness.report("beside", location="B1")
    harness.report("further", location="QC2")
    harness.handle(LaneReported(origin="B1", destination="QC1", time=START, open=False))
    harness.handle(LaneReported(origin="B1", destination="SW1", time=START, open=False))
    assert harness.dispatched().vehicle == "further"
    assert harness.refusals() == ["the terminal has no lane from B1 to SW1"]


def recalls_for(price):
    harness = Harness()
    harness.report("V", location="B1")
    harness.dispatched(task(latest=START + 2000))
    harness.offer(task("urgent", "B1", "QC1", delay_per_s=price))
    return [command.type for command in harness.tick()]


def test_a_dispatched_vehicle_is_recalled_only_for_a_clear_gain():
    assert recalls_for(price=5.0) == ["cancel"]
    assert recalls_for(price=0.1) == []


def test_a_vehicle_without_work_leaves_the_station_for_the_coming_work():
    harness = Harness()
    harness.report("V", location="SW1")
    harness.offer(task(origin="QC2", earliest=START + 5000))
    assert [(command.type, command.location) for command in harness.tick()] == [("park", "B2")]
