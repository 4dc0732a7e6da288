"""Orders that are lost, rejected, cancelled or failed."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher.state.events import Override, TaskCancelled
from tests.adapters.vda5050.bench import Bench, route
from tests.adapters.vda5050.vehicle import VERSIONS
from tests.dispatcher.harness import START, site, task

ONCE = [("pick", "QC1"), ("drop", "B2")]


def body(order):
    return {key: value for key, value in order.items() if key not in ("headerId", "timestamp")}


def under_way(bench, **fields):
    """A vehicle that has taken the order for T1, and has yet to reach its origin."""
    vehicle = bench.add(**fields)
    bench.offer(task())
    bench.pass_time(2, moving=False)
    assert vehicle.nodes[0]["nodeId"] == "QC1"
    return vehicle


def test_a_lost_order_is_sent_again_unchanged_and_done_once(bench):
    vehicle = bench.add()
    bench.loses = lambda topic, _: topic == "order" and len(bench.orders()) < 3
    bench.offer(task())
    bench.reach("done")
    assert [body(order) for order in bench.orders()] == [body(bench.orders()[0])] * 3
    assert [order["headerId"] for order in bench.orders()] == [0, 1, 2]
    assert vehicle.performed == ONCE


def test_a_lost_release_is_sent_again(bench):
    vehicle = bench.add()
    bench.loses = lambda topic, order: topic == "order" and order["headerId"] == 1
    bench.offer(task(earliest=START + 9))
    bench.reach("done")
    assert [order["orderUpdateId"] for order in bench.orders()] == [0, 1, 1]
    assert vehicle.performed == ONCE


def test_an_order_whose_every_state_was_lost_is_done_once(bench):
    vehicle = bench.add()
    bench.loses = lambda topic, _: topic == "state" and bench.now < START + 15
    bench.offer(task())
    bench.reach("done")
    assert len(bench.orders()) > 1
    assert vehicle.performed == ONCE


def test_a_lost_cancel_is_sent_again(bench):
    under_way(bench)
    bench.loses = lambda topic, _: topic == "instantActions" and len(bench.instants("cancelOrder")) < 2
    bench.handle(TaskCancelled("T1"))
    bench.pass_time(4, moving=False)
    bench.reach("cancelled")
    first, second = bench.instants("cancelOrder")
    assert first == second


@pytest.mark.parametrize("nodes_cleared", [False, True])
def test_the_next_order_waits_for_a_slow_cancel(bench, nodes_cleared):
    vehicle = under_way(bench)
    vehicle.slow_to_cancel = True
    bench.offer(task("T2"))
    bench.handle(TaskCancelled("T1"))
    bench.deliver()
    vehicle.nodes = [] if nodes_cleared else vehicle.nodes
    bench.pass_time(30)
    assert (len(bench.orders()), len(bench.instants("cancelOrder"))) == (1, 1)
    assert bench.record().status == "assigned"
    vehicle.slow_to_cancel = False
    bench.reach("done", "T2")
    assert bench.history() == ["accepted", "assigned", "cancelled"]
    assert not vehicle.rejected


def test_an_order_that_its_cancel_overtakes_is_cancelled_again(bench):
    vehicle = bench.add()
    bench.loses = lambda topic, _: topic == "order"
    bench.offer(task())
    bench.reach("assigned")
    bench.handle(TaskCancelled("T1"))
    bench.reach("cancelled", seconds=2)
    vehicle.receive("order", bench.orders()[0])
    bench.hear(vehicle)
    bench.pass_time(5)
    assert not vehicle.busy
    assert not vehicle.performed


@pytest.mark.parametrize("restart", [False, True])
def test_a_load_picked_up_in_spite_of_a_cancel_is_delivered(bench, restart):
    vehicle = under_way(bench)
    bench.pass_time()  # the pick is running
    bench.handle(TaskCancelled("T1"))
    bench.pass_time()
    if restart:
        bench.restart()
    bench.reach("done")
    assert route(bench.orders()[-1]) == ["QC1", "B2:drop"]
    assert bench.history() == ["accepted", "assigned", "loaded", "done"]
    assert vehicle.performed == ONCE


def test_a_load_that_an_operator_has_taken_off_is_not_delivered(bench):
    vehicle = under_way(bench)
    bench.pass_time()
    vehicle.complain("hydraulics", "FATAL")
    bench.hear(vehicle)
    bench.reach("held")
    bench.handle(Override(action="cancel", task_id="T1"))
    vehicle.errors, vehicle.loads = [], []
    bench.pass_time(10)
    assert (bench.record().status, bench.status(), len(bench.orders())) == ("cancelled", "ready", 1)


@pytest.mark.parametrize("named", [True, False])
def test_a_rejected_order_goes_to_another_vehicle(bench, named):
    fussy = bench.add()
    fussy.failing = {"order"}
    if not named:
        complain = fussy.complain
        fussy.complain = lambda kind, **_: complain(kind)
    other = bench.add("AGV2", at=(300, 30))
    bench.offer(task())
    bench.reach("done", seconds=10)
    assert (fussy.performed, other.performed) == ([], ONCE)
    (reason,) = bench.refusals()
    assert reason.lower().startswith("vehicle agv1: order agv1-1: rejected with 'validation")


def test_a_task_that_is_always_rejected_is_held(bench):
    bench.add().failing = {"order"}
    bench.offer(task())
    bench.reach("held")
    assert len(bench.orders()) == 3


def test_an_old_error_does_not_reject_a_new_order(bench):
    vehicle = bench.add()
    vehicle.complain("validationError")
    bench.hear(vehicle)
    bench.loses = lambda topic, _: topic == "order" and len(bench.orders()) < 2
    bench.offer(task())
    bench.reach("done")
    assert not bench.refusals()


def test_a_rejection_that_looks_like_the_last_one_is_noticed(bench):
    vehicle = bench.add()
    vehicle.complain("validationError")
    bench.hear(vehicle)
    vehicle.failing, vehicle.complain = {"order"}, lambda *_, **__: None
    bench.offer(task())
    bench.run_until(bench.refusals, seconds=15)
    assert bench.history() == ["accepted", "assigned", "accepted"]


def test_after_a_rejected_release_the_order_is_cancelled_and_the_task_tried_again(bench):
    vehicle = bench.add()
    bench.offer(task(earliest=START + 9))
    bench.run_until(lambda: vehicle.busy)
    vehicle.failing = {"order"}
    bench.run_until(bench.refusals)
    vehicle.failing = set()
    bench.reach("done")
    assert len(bench.instants("cancelOrder")) == 1
    assert vehicle.performed == ONCE


@pytest.mark.parametrize("answers", [True, False])
def test_an_order_races_a_switch_to_manual(bench, answers):
    vehicle = bench.add()
    other = bench.add("AGV2", at=(300, 30))
    bench.offer(task())
    assert [command.vehicle for command in bench.tick()] == ["AGV1"]
    vehicle.switch_to("MANUAL")
    bench.loses = lambda _, payload: not answers and "nodes" in payload and payload["serialNumber"] == "AGV1"
    bench.reach("done", seconds=10)
    assert [topic for topic, _ in bench.sent if "AGV1" in topic] == [f"{vehicle.topic}/order"]
    assert bench.record().failures == 0
    vehicle.switch_to("AUTOMATIC")
    bench.run_until(lambda: not bench.core.state.vehicles["AGV1"].live_command, seconds=3)
    assert (vehicle.performed, other.performed) == ([], ONCE)


def test_a_switch_to_manual_after_the_pick_holds_the_task(bench):
    vehicle = under_way(bench)
    bench.reach("loaded")
    vehicle.switch_to("MANUAL")
    bench.pass_time()
    vehicle.switch_to("AUTOMATIC")
    bench.pass_time(10)
    assert (bench.record().status, bench.status(), len(bench.orders())) == ("held", "fault", 1)


def test_charging_is_stopped_before_an_order(bench):
    bench = Bench(site("hybrid"), bench.version)
    vehicle = bench.add(percent=80)
    bench.run_until(lambda: vehicle.charging)
    bench.loses = lambda topic, _: topic == "instantActions" and len(bench.instants("stopCharging")) < 2
    bench.offer(task())
    bench.reach("done")
    assert vehicle.performed[:3] == [("startCharging", "B1"), *ONCE]
    assert not vehicle.rejected


def test_an_order_that_meets_a_vehicle_just_plugged_in_is_not_a_failure(bench):
    vehicle = bench.add()
    bench.offer(task())
    bench.tick()
    vehicle.charging = True
    bench.reach("done")
    assert vehicle.rejected == ["orderError"]
    assert bench.history() == ["accepted", "assigned", "loaded", "done"]


def test_a_charger_that_holds_a_vehicle_up_is_stopped(bench):
    under_way(bench).charging = True
    bench.reach("done")


def test_a_drive_to_the_charger_is_cancelled_for_a_task(bench):
    bench = Bench(site("charge"), bench.version)
    vehicle = bench.add(at=(300, 0), percent=80)
    bench.handle(Override(action="charge", vehicle="AGV1", location="B1"))
    bench.pass_time(2, moving=False)
    bench.handle(Override(action="restore", vehicle="AGV1"))
    bench.offer(task())
    bench.pass_time(2, moving=False)
    bench.reach("done")
    assert len(bench.instants("cancelOrder")) == 1
    assert vehicle.performed[:2] == ONCE
    assert not vehicle.rejected


def test_after_a_failed_pick_the_vehicle_is_stopped_and_another_tries(bench):
    vehicle = under_way(bench)
    vehicle.failing = {"pick"}
    other = bench.add("AGV2", at=(300, 30))
    bench.reach("done")
    assert bench.history() == ["accepted", "assigned", "accepted", "assigned", "loaded", "done"]
    assert (vehicle.performed, vehicle.at, other.performed) == ([], (0, 0), ONCE)


def test_a_drop_after_a_failed_pick_is_no_delivery(bench):
    vehicle = under_way(bench)
    vehicle.failing = {"pick"}
    while vehicle.step():
        pass
    bench.hear(vehicle)
    assert bench.history() == ["accepted", "assigned", "accepted"]


@pytest.mark.parametrize("senses_load", [True, False])
@pytest.mark.parametrize("pick_heard", [True, False])
def test_a_failed_drop_holds_the_task_and_the_vehicle(bench, senses_load, pick_heard):
    vehicle = under_way(bench)
    vehicle.failing, vehicle.senses_load = {"drop"}, senses_load
    while not pick_heard and vehicle.step():
        pass
    bench.offer(task("T2"))
    bench.reach("held")
    bench.restart()
    bench.pass_time(30)
    assert bench.history() == ["accepted", "assigned", "loaded", "held"]
    assert (bench.status(), bench.history("T2")) == ("fault", ["accepted"])
    vehicle.failing, vehicle.loads = set(), []
    bench.handle(Override(action="complete", task_id="T1"))
    bench.reach("done", "T2")


def test_a_critical_error_ends_the_order_but_not_the_shift():
    bench = Bench(version="3.0.0")
    vehicle = under_way(bench)
    vehicle.complain("NODE_UNREACHABLE", "CRITICAL")
    bench.hear(vehicle)
    assert bench.status() == "fault"
    bench.reach("done")
    assert [order["orderId"] for order in bench.orders()] == ["AGV1-1", "AGV1-3"]


@settings(max_examples=40)
@given(st.sampled_from(VERSIONS), st.randoms(use_true_random=True), st.integers(0, 30), st.integers(0, 30))
def test_whatever_is_lost_each_task_is_carried_once_or_cancelled(version, random, cancel_at, restart_at):
    bench = Bench(site("hybrid", alpha=0.25), version)
    fleet = [bench.add("AGV1"), bench.add("AGV2", at=(290, 10))]
    bench.loses = lambda *_: random.random() < 0.3
    bench.offer(*(task(f"T{n}", earliest=START + 6 * n) for n in range(4)))
    for second in range(31):
        if second == cancel_at:
            bench.handle(TaskCancelled("T2"))
        if second == restart_at:
            bench.restart()
        bench.pass_time()
    bench.run_until(lambda: not bench.core.open_tasks, seconds=200)
    done = [record.id for record in bench.core.state.tasks.values() if record.status == "done"]
    performed = [kind for vehicle in fleet for kind, _ in vehicle.performed]
    assert {"T0", "T1", "T3"} <= set(done)
    assert performed.count("pick") == performed.count("drop") == len(done)
