"""Orders that are lost, rejected, cancelled or failed."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher.state.events import Override, TaskCancelled
from tests.adapters.vda5050.harness import Vda5050Harness, route
from tests.adapters.vda5050.vehicle import VERSIONS
from tests.dispatcher.harness import START, site, task

ONCE = [("pick", "QC1"), ("drop", "B2")]


def body(order):
    return {key: value for key, value in order.items() if key not in ("headerId", "timestamp")}


def under_way(harness, **fields):
    """A vehicle that has taken the order for T1, and has yet to reach its origin."""
    vehicle = harness.add(**fields)
    harness.offer(task())
    harness.pass_time(2, moving=False)
    assert vehicle.nodes[0]["nodeId"] == "QC1"
    return vehicle


def test_a_lost_order_is_sent_again_unchanged_and_done_once(harness):
    vehicle = harness.add()
    harness.loses = lambda topic, _: topic == "order" and len(harness.orders()) < 3
    harness.offer(task())
    harness.reach("done")
    assert [body(order) for order in harness.first_orders()] == [body(harness.orders()[0])] * 3
    assert [order["headerId"] for order in harness.orders()] == [0, 1, 2, 3]
    assert vehicle.performed == ONCE


def test_a_lost_release_is_sent_again(harness):
    vehicle = harness.add()
    harness.loses = lambda topic, order: topic == "order" and order["headerId"] == 1
    harness.offer(task(earliest=START + 9))
    harness.reach("done")
    assert [order["orderUpdateId"] for order in harness.orders()] == [0, 1, 1]
    assert vehicle.performed == ONCE


def test_an_order_whose_every_state_was_lost_is_done_once(harness):
    vehicle = harness.add()
    harness.loses = lambda topic, _: topic == "state" and harness.now < START + 15
    harness.offer(task())
    harness.reach("done")
    assert len(harness.orders()) > 1
    assert vehicle.performed == ONCE


def test_a_lost_cancel_is_sent_again(harness):
    under_way(harness)
    harness.loses = lambda topic, _: topic == "instantActions" and len(harness.instants("cancelOrder")) < 2
    harness.handle(TaskCancelled("T1"))
    harness.pass_time(4, moving=False)
    harness.reach("cancelled")
    first, second = harness.instants("cancelOrder")
    assert first == second


@pytest.mark.parametrize("nodes_cleared", [False, True])
def test_the_next_order_waits_for_a_slow_cancel(harness, nodes_cleared):
    vehicle = under_way(harness)
    vehicle.slow_to_cancel = True
    harness.offer(task("T2"))
    harness.handle(TaskCancelled("T1"))
    harness.deliver()
    vehicle.nodes = [] if nodes_cleared else vehicle.nodes
    harness.pass_time(30)
    assert (len(harness.first_orders()), len(harness.instants("cancelOrder"))) == (1, 1)
    assert harness.record().status == "assigned"
    vehicle.slow_to_cancel = False
    harness.reach("done", "T2")
    assert harness.history() == ["accepted", "assigned", "cancelled"]
    assert not vehicle.rejected


def test_an_order_that_its_cancel_overtakes_is_cancelled_again(harness):
    vehicle = harness.add()
    harness.loses = lambda topic, _: topic == "order"
    harness.offer(task())
    harness.reach("assigned")
    harness.handle(TaskCancelled("T1"))
    harness.reach("cancelled", seconds=2)
    vehicle.receive("order", harness.orders()[0])
    harness.hear(vehicle)
    harness.pass_time(5)
    assert not vehicle.busy
    assert not vehicle.performed


@pytest.mark.parametrize("restart", [False, True])
def test_a_load_picked_up_in_spite_of_a_cancel_is_delivered(harness, restart):
    vehicle = under_way(harness)
    harness.pass_time(2)  # the pick is running
    harness.handle(TaskCancelled("T1"))
    harness.pass_time()
    if restart:
        harness.restart()
    harness.reach("done")
    assert route(harness.orders()[-1]) == ["QC1", "B2:drop"]
    assert harness.history() == ["accepted", "assigned", "loaded", "done"]
    assert vehicle.performed == ONCE


def test_a_load_that_an_operator_has_taken_off_is_not_delivered(harness):
    vehicle = under_way(harness)
    harness.pass_time(2)
    vehicle.report_error("hydraulics", "FATAL")
    harness.hear(vehicle)
    harness.reach("held")
    harness.handle(Override(action="cancel", task_id="T1"))
    vehicle.errors, vehicle.loads = [], []
    harness.pass_time(10)
    assert (harness.record().status, harness.status(), len(harness.first_orders())) == (
        "cancelled",
        "ready",
        1,
    )


@pytest.mark.parametrize("named", [True, False])
def test_a_rejected_order_goes_to_another_vehicle(harness, named):
    rejecting = harness.add()
    rejecting.failing = {"order"}
    if not named:
        report_error = rejecting.report_error
        rejecting.report_error = lambda kind, **_: report_error(kind)
    other = harness.add("AGV2", at=(300, 30))
    harness.offer(task())
    harness.reach("done", seconds=10)
    assert (rejecting.performed, other.performed) == ([], ONCE)
    (reason,) = harness.refusals()
    assert reason.lower().startswith("vehicle agv1: order agv1-1: rejected with 'validation")


def test_a_task_that_is_always_rejected_is_held(harness):
    harness.add().failing = {"order"}
    harness.offer(task())
    harness.reach("held")
    assert len(harness.orders()) == 3


def test_an_old_error_does_not_reject_a_new_order(harness):
    vehicle = harness.add()
    vehicle.report_error("validationError")
    harness.hear(vehicle)
    harness.loses = lambda topic, _: topic == "order" and len(harness.orders()) < 2
    harness.offer(task())
    harness.reach("done")
    assert not harness.refusals()


def test_a_rejection_that_looks_like_the_last_one_is_noticed(harness):
    vehicle = harness.add()
    vehicle.report_error("validationError")
    harness.hear(vehicle)
    vehicle.failing, vehicle.report_error = {"order"}, lambda *_, **__: None
    harness.offer(task())
    harness.run_until(harness.refusals, seconds=15)
    assert (harness.history(), len(harness.orders())) == (["accepted", "assigned", "accepted"], 4)


def test_an_order_that_is_rejected_twice_with_the_same_error_is_sent_twice(harness):
    harness = Vda5050Harness(site("hybrid"), harness.version)
    vehicle = harness.add(percent=100)
    report_error, vehicle.failing = vehicle.report_error, {"order"}
    vehicle.report_error = lambda kind, **names: vehicle.errors or report_error(kind, **names)
    harness.offer(task())
    harness.run_until(harness.refusals, seconds=8)
    assert [order["orderId"] for order in harness.orders()] == ["AGV1-1"] * 2


@pytest.mark.parametrize("step", ["pick", "drop"])
def test_the_reason_names_a_failed_action_and_its_result(harness, step):
    vehicle = under_way(harness)
    vehicle.failing = {step}
    harness.run_until(lambda: vehicle.update)
    vehicle.actions[f"AGV1-1.{step}"]["actionResult" if vehicle.v3 else "resultDescription"] = "lock jammed"
    harness.reach("accepted" if step == "pick" else "held")
    assert f"its {step} action failed: 'lock jammed'" in harness.record().reason


def test_after_a_rejected_release_the_order_is_cancelled_and_the_task_tried_again(harness):
    vehicle = harness.add()
    harness.offer(task(earliest=START + 9))
    harness.run_until(lambda: vehicle.busy)
    vehicle.failing = {"order"}
    harness.run_until(harness.refusals)
    vehicle.failing = set()
    harness.reach("done")
    assert len(harness.instants("cancelOrder")) == 1
    assert vehicle.performed == ONCE


@pytest.mark.parametrize("answers", [True, False])
def test_an_order_races_a_switch_to_manual(harness, answers):
    vehicle = harness.add()
    other = harness.add("AGV2", at=(300, 30))
    harness.offer(task())
    assert [command.vehicle for command in harness.tick()] == ["AGV1"]
    vehicle.switch_to("MANUAL")
    harness.loses = lambda _, payload: (
        not answers and "nodes" in payload and payload["serialNumber"] == "AGV1"
    )
    harness.reach("done", seconds=10)
    assert [order["serialNumber"] for order in harness.first_orders()] == ["AGV1", "AGV2"]
    assert harness.record().failures == 0
    vehicle.switch_to("AUTOMATIC")
    harness.run_until(lambda: not harness.core.state.vehicles["AGV1"].live_command, seconds=3)
    assert (vehicle.performed, other.performed) == ([], ONCE)


def test_a_switch_to_manual_after_the_pick_holds_the_task(harness):
    vehicle = under_way(harness)
    harness.reach("loaded")
    vehicle.switch_to("MANUAL")
    harness.pass_time()
    assert harness.errors() == ()
    vehicle.switch_to("AUTOMATIC")
    harness.pass_time(10)
    assert (harness.record().status, harness.status(), len(harness.first_orders())) == ("held", "fault", 1)


def test_charging_is_stopped_before_an_order(harness):
    harness = Vda5050Harness(site("hybrid"), harness.version)
    vehicle = harness.add(percent=80)
    harness.run_until(lambda: vehicle.charging)
    harness.loses = lambda topic, _: topic == "instantActions" and len(harness.instants("stopCharging")) < 2
    harness.offer(task())
    harness.reach("done")
    assert vehicle.performed[:2] == [("startCharging", "B1"), ("pick", "QC1")]
    assert not vehicle.rejected


def test_an_order_that_meets_a_vehicle_just_plugged_in_is_not_a_failure(harness):
    vehicle = harness.add()
    harness.offer(task())
    harness.tick()
    vehicle.charging = True
    harness.reach("done")
    assert vehicle.rejected == ["orderError"]
    assert harness.history() == ["accepted", "assigned", "loaded", "done"]


def test_a_charger_that_holds_a_vehicle_up_is_stopped(harness):
    under_way(harness).charging = True
    harness.reach("done")


def test_a_drive_to_the_charger_is_cancelled_for_a_task(harness):
    harness = Vda5050Harness(site("charge"), harness.version)
    vehicle = harness.add(at=(300, 0), percent=80)
    harness.handle(Override(action="charge", vehicle="AGV1", location="B1"))
    harness.pass_time(2, moving=False)
    harness.handle(Override(action="restore", vehicle="AGV1"))
    harness.offer(task())
    harness.pass_time(2, moving=False)
    harness.reach("done")
    assert len(harness.instants("cancelOrder")) == 1
    assert vehicle.performed[:2] == ONCE
    assert not vehicle.rejected


def test_after_a_failed_pick_the_vehicle_is_stopped_and_another_tries(harness):
    vehicle = under_way(harness)
    vehicle.failing = {"pick"}
    other = harness.add("AGV2", at=(300, 30))
    harness.reach("done")
    assert harness.history() == ["accepted", "assigned", "accepted", "assigned", "loaded", "done"]
    assert (vehicle.performed, vehicle.at, other.performed) == ([], (0, 0), ONCE)


def test_a_drop_after_a_failed_pick_is_no_delivery(harness):
    vehicle = under_way(harness)
    vehicle.failing = {"pick"}
    while vehicle.step():
        pass
    harness.hear(vehicle)
    assert harness.history() == ["accepted", "assigned", "accepted"]


@pytest.mark.parametrize("senses_load", [True, False])
@pytest.mark.parametrize("pick_heard", [True, False])
def test_a_failed_drop_holds_the_task_and_the_vehicle(harness, senses_load, pick_heard):
    vehicle = under_way(harness)
    vehicle.failing, vehicle.senses_load = {"drop"}, senses_load
    while not pick_heard and vehicle.step():
        pass
    harness.offer(task("T2"))
    harness.reach("held")
    harness.restart()
    harness.pass_time(30)
    assert harness.history() == ["accepted", "assigned", "loaded", "held"]
    assert (harness.status(), harness.history("T2")) == ("fault", ["accepted"])
    vehicle.failing, vehicle.loads = set(), []
    harness.handle(Override(action="complete", task_id="T1"))
    harness.reach("done", "T2")


def test_a_critical_error_ends_the_order_but_not_the_shift():
    harness = Vda5050Harness(version="3.0.0")
    vehicle = under_way(harness)
    vehicle.report_error("NODE_UNREACHABLE", "CRITICAL")
    harness.pass_time(17, moving=False)
    assert harness.status() == "fault"
    harness.reach("done")
    assert [order["orderId"] for order in harness.first_orders()] == ["AGV1-1", "AGV1-3"]


@settings(max_examples=40)
@given(st.sampled_from(VERSIONS), st.randoms(use_true_random=True), st.integers(0, 30), st.integers(0, 30))
def test_whatever_is_lost_each_task_is_carried_once_or_cancelled(version, random, cancel_at, restart_at):
    harness = Vda5050Harness(site("hybrid", alpha=0.25), version)
    fleet = [harness.add("AGV1"), harness.add("AGV2", at=(290, 10))]
    harness.loses = lambda *_: random.random() < 0.3
    harness.offer(*(task(f"T{n}", earliest=START + 6 * n) for n in range(4)))
    for second in range(31):
        if second == cancel_at:
            harness.handle(TaskCancelled("T2"))
        if second == restart_at:
            harness.restart()
        harness.pass_time()
    harness.run_until(lambda: not harness.core.open_tasks, seconds=200)
    done = [record.id for record in harness.core.state.tasks.values() if record.status == "done"]
    performed = [kind for vehicle in fleet for kind, _ in vehicle.performed]
    assert {"T0", "T1", "T3"} <= set(done)
    assert performed.count("pick") == performed.count("drop") == len(done)
