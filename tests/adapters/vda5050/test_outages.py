"""Vehicles and the dispatcher go away and come back."""

import pytest

from tests.adapters.vda5050.harness import Vda5050Harness
from tests.dispatcher.harness import START, site, task

ONCE = [("pick", "QC1"), ("drop", "B2")]
SMOOTH = ["accepted", "assigned", "loaded", "done"]


def at_work(harness, until="assigned", **fields):
    vehicle = harness.add(**fields)
    harness.offer(task())
    harness.pass_time(2, moving=False)
    harness.reach(until)
    return vehicle


@pytest.mark.parametrize("how", ["reconnect", "restart"])
def test_a_retained_online_does_not_disturb_an_order(harness, how):
    vehicle = at_work(harness)
    getattr(harness, how)()
    harness.connection(vehicle, "ONLINE", retain=True)
    harness.reach("done")
    assert (harness.history(), len(harness.first_orders()), harness.instants("cancelOrder")) == (
        SMOOTH,
        1,
        [],
    )


@pytest.mark.parametrize("how", ["reconnect", "restart"])
def test_a_retained_online_does_not_give_work_to_a_vehicle_that_has_gone(harness, how):
    gone = harness.add()
    there = harness.add("AGV2", at=(300, 30))
    harness.vehicles.remove(gone)
    getattr(harness, how)()
    for vehicle in (gone, there):
        harness.connection(vehicle, "ONLINE", retain=True)
    harness.deliver()
    assert (harness.status("AGV1"), harness.status("AGV2")) == ("offline", "ready")
    harness.offer(task())
    harness.reach("done")
    harness.pass_time(30)
    assert (harness.history(), there.performed) == (SMOOTH, ONCE)
    assert len(harness.instants("stateRequest")) == 4


@pytest.mark.parametrize("retain", [False, True])
def test_fresh_states_outweigh_a_broken_connection_flag(harness, retain):
    vehicle = at_work(harness)
    if retain:
        harness.restart()
    harness.connection(vehicle, "CONNECTION_BROKEN", retain)
    harness.pass_time(10, moving=False)
    harness.reach("done")
    assert (harness.history(), vehicle.performed) == (SMOOTH, ONCE)


def test_a_vehicle_is_enrolled_and_used_while_its_flag_says_broken(harness):
    vehicle = harness.add()
    harness.connection(vehicle, "CONNECTION_BROKEN")
    assert harness.status() == "offline"
    harness.offer(task())
    harness.reach("done")


def test_a_duplicate_of_its_last_state_does_not_revive_a_vehicle(harness):
    vehicle = harness.add()
    last = vehicle.state(harness.now)
    harness.publish(f"{vehicle.topic}/state", last)
    harness.connection(vehicle, "OFFLINE")
    harness.publish(f"{vehicle.topic}/state", last)
    assert harness.status() == "offline"


@pytest.mark.parametrize(
    ("connection_state", "seconds"), [("OFFLINE", 10), ("CONNECTION_BROKEN", 10), (None, 100)]
)
def test_the_task_of_a_vehicle_that_is_switched_off_goes_to_another(harness, connection_state, seconds):
    vehicle = at_work(harness, at=(100, 0))
    other = harness.add("AGV2", at=(300, 30))
    harness.vehicles.remove(vehicle)
    if connection_state:
        harness.connection(vehicle, connection_state)
    harness.reach("done", seconds=seconds)
    assert harness.status() == ("offline" if connection_state else "silent")
    harness.vehicles.append(vehicle)  # it comes back with the order, which must not be done twice
    harness.hear(vehicle)
    harness.pass_time(10)
    assert (vehicle.performed, vehicle.busy, other.performed) == ([], False, ONCE)


def test_a_loaded_vehicle_that_was_out_of_reach_finishes_its_held_task(harness):
    vehicle = at_work(harness, "loaded")
    harness.vehicles.remove(vehicle)
    harness.connection(vehicle, "CONNECTION_BROKEN")
    harness.reach("held")
    harness.vehicles.append(vehicle)
    harness.reach("done")
    assert vehicle.performed == ONCE


def test_a_reboot_before_the_pick_frees_the_task(harness):
    vehicle = at_work(harness)
    vehicle.reboot()
    harness.reach("done")
    assert harness.history() == ["accepted", "assigned", *SMOOTH]
    assert len({order["orderId"] for order in harness.orders()}) == 2
    assert vehicle.performed == ONCE


@pytest.mark.parametrize(("senses_load", "pick_heard"), [(True, True), (True, False), (False, True)])
def test_a_reboot_after_the_pick_holds_the_task(harness, senses_load, pick_heard):
    vehicle = at_work(harness, "loaded" if pick_heard else "assigned")
    while not vehicle.loads:
        vehicle.step()
    vehicle.senses_load = senses_load
    vehicle.reboot()
    harness.offer(task("T2"))
    harness.pass_time(20)
    assert harness.history() == ["accepted", "assigned", *["loaded"] * pick_heard, "held"]
    assert (harness.status(), len(harness.first_orders())) == ("fault", 1)


@pytest.mark.parametrize("second", range(15))
def test_our_restart_at_any_moment_of_an_order_changes_nothing(harness, second):
    vehicle = harness.add()
    harness.offer(task(earliest=START + 9))
    harness.pass_time(second)
    harness.tick()  # what this sends dies with us
    harness.restart()
    vehicle.step()
    harness.connection(vehicle, "ONLINE", retain=True)
    harness.reach("done")
    assert (harness.history(), vehicle.performed, vehicle.rejected) == (SMOOTH, ONCE, [])
    assert not harness.instants("cancelOrder")


def test_a_charge_is_still_stopped_after_our_restart(harness):
    harness = Vda5050Harness(site("hybrid"), harness.version)
    vehicle = harness.add(percent=60)
    harness.run_until(lambda: vehicle.charging)
    harness.restart()
    vehicle.percent = 100
    harness.run_until(lambda: not vehicle.charging)
    assert len(harness.orders()) == 1


@pytest.mark.parametrize(("stage", "drops"), [("assigned", 1), ("loaded", 2), ("done", 2)])
def test_an_order_from_before_a_new_store_is_not_taken_for_one_of_ours(harness, stage, drops):
    vehicle = at_work(harness, stage)
    afresh = Vda5050Harness(version=harness.version)
    afresh.now, afresh.vehicles = harness.now, [vehicle]
    afresh.hear(vehicle)
    afresh.offer(task("T2", origin="QC2", destination="B1"))
    afresh.reach("done", "T2")
    assert vehicle.performed[-2:] == [("pick", "QC2"), ("drop", "B1")]
    assert len(vehicle.performed) == 2 * drops
    assert not vehicle.rejected
