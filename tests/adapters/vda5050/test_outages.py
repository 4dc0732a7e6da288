"""Vehicles and the dispatcher go away and come back."""

import pytest

from tests.adapters.vda5050.bench import Bench
from tests.dispatcher.harness import START, site, task

ONCE = [("pick", "QC1"), ("drop", "B2")]
SMOOTH = ["accepted", "assigned", "loaded", "done"]


def at_work(bench, until="assigned"):
    vehicle = bench.add()
    bench.offer(task())
    bench.pass_time(2, moving=False)
    bench.reach(until)
    return vehicle


@pytest.mark.parametrize("how", ["reconnect", "restart"])
def test_a_retained_online_does_not_disturb_an_order(bench, how):
    vehicle = at_work(bench)
    getattr(bench, how)()
    bench.connection(vehicle, "ONLINE", retain=True)
    bench.reach("done")
    assert (bench.history(), len(bench.orders()), bench.instants("cancelOrder")) == (SMOOTH, 1, [])


@pytest.mark.parametrize("how", ["reconnect", "restart"])
def test_a_retained_online_does_not_give_work_to_a_vehicle_that_has_gone(bench, how):
    gone = bench.add()
    there = bench.add("AGV2", at=(300, 30))
    bench.vehicles.remove(gone)
    getattr(bench, how)()
    for vehicle in (gone, there):
        bench.connection(vehicle, "ONLINE", retain=True)
    bench.deliver()
    assert (bench.status("AGV1"), bench.status("AGV2")) == ("offline", "ready")
    bench.offer(task())
    bench.reach("done")
    bench.pass_time(30)
    assert (bench.history(), there.performed) == (SMOOTH, ONCE)
    assert len(bench.instants("stateRequest")) == 4


@pytest.mark.parametrize("retain", [False, True])
def test_fresh_states_outweigh_a_broken_connection_flag(bench, retain):
    vehicle = at_work(bench)
    if retain:
        bench.restart()
    bench.connection(vehicle, "CONNECTION_BROKEN", retain)
    bench.pass_time(10, moving=False)
    bench.reach("done")
    assert (bench.history(), vehicle.performed) == (SMOOTH, ONCE)


def test_a_vehicle_is_enrolled_and_used_while_its_flag_says_broken(bench):
    vehicle = bench.add()
    bench.connection(vehicle, "CONNECTION_BROKEN")
    assert bench.status() == "offline"
    bench.offer(task())
    bench.reach("done")


def test_a_duplicate_of_its_last_state_does_not_revive_a_vehicle(bench):
    vehicle = bench.add()
    last = vehicle.state(bench.now)
    bench.publish(f"{vehicle.topic}/state", last)
    bench.connection(vehicle, "OFFLINE")
    bench.publish(f"{vehicle.topic}/state", last)
    assert bench.status() == "offline"


@pytest.mark.parametrize(("farewell", "seconds"), [("OFFLINE", 10), ("CONNECTION_BROKEN", 10), (None, 100)])
def test_the_task_of_a_vehicle_that_is_switched_off_goes_to_another(bench, farewell, seconds):
    vehicle = at_work(bench)
    other = bench.add("AGV2", at=(300, 30))
    bench.vehicles.remove(vehicle)
    if farewell:
        bench.connection(vehicle, farewell)
    bench.reach("done", seconds=seconds)
    assert bench.status() == ("offline" if farewell else "silent")
    bench.vehicles.append(vehicle)  # it comes back with the order, which must not be done twice
    bench.hear(vehicle)
    bench.pass_time(10)
    assert (vehicle.performed, vehicle.busy, other.performed) == ([], False, ONCE)


def test_a_loaded_vehicle_that_was_out_of_reach_finishes_its_held_task(bench):
    vehicle = at_work(bench, "loaded")
    bench.vehicles.remove(vehicle)
    bench.connection(vehicle, "CONNECTION_BROKEN")
    bench.reach("held")
    bench.vehicles.append(vehicle)
    bench.reach("done")
    assert vehicle.performed == ONCE


def test_a_reboot_before_the_pick_frees_the_task(bench):
    vehicle = at_work(bench)
    vehicle.reboot()
    bench.reach("done")
    assert bench.history() == ["accepted", "assigned", *SMOOTH]
    assert len({order["orderId"] for order in bench.orders()}) == 2
    assert vehicle.performed == ONCE


@pytest.mark.parametrize(("senses_load", "pick_heard"), [(True, True), (True, False), (False, True)])
def test_a_reboot_after_the_pick_holds_the_task(bench, senses_load, pick_heard):
    vehicle = at_work(bench, "loaded" if pick_heard else "assigned")
    while not vehicle.loads:
        vehicle.step()
    vehicle.senses_load = senses_load
    vehicle.reboot()
    bench.offer(task("T2"))
    bench.pass_time(20)
    assert bench.history() == ["accepted", "assigned", "loaded", "held"]
    assert (bench.status(), len(bench.orders())) == ("fault", 1)


@pytest.mark.parametrize("second", range(15))
def test_our_restart_at_any_moment_of_an_order_changes_nothing(bench, second):
    vehicle = bench.add()
    bench.offer(task(earliest=START + 9))
    bench.pass_time(second)
    bench.tick()  # what this sends dies with us
    bench.restart()
    vehicle.step()
    bench.connection(vehicle, "ONLINE", retain=True)
    bench.reach("done")
    assert (bench.history(), vehicle.performed, vehicle.rejected) == (SMOOTH, ONCE, [])
    assert not bench.instants("cancelOrder")


def test_a_charge_is_still_stopped_after_our_restart(bench):
    bench = Bench(site("hybrid"), bench.version)
    vehicle = bench.add(percent=60)
    bench.run_until(lambda: vehicle.charging)
    bench.restart()
    vehicle.percent = 100
    bench.run_until(lambda: not vehicle.charging)
    assert len(bench.orders()) == 1


@pytest.mark.parametrize(("stage", "drops"), [("assigned", 1), ("loaded", 2), ("done", 2)])
def test_an_order_from_before_a_new_store_is_not_taken_for_one_of_ours(bench, stage, drops):
    vehicle = at_work(bench, stage)
    afresh = Bench(version=bench.version)
    afresh.now, afresh.vehicles = bench.now, [vehicle]
    afresh.hear(vehicle)
    afresh.offer(task("T2", origin="QC2", destination="B1"))
    afresh.reach("done", "T2")
    assert vehicle.performed[-2:] == [("pick", "QC2"), ("drop", "B1")]
    assert len(vehicle.performed) == 2 * drops
    assert not vehicle.rejected
