"""Under traffic control an order's base is the released way. The harness checks that in every second."""

import math
from dataclasses import replace

import pytest

from dispatcher.state.events import LaneReported, LocationReported, TaskCancelled
from solver import Energy, Task
from tests.adapters.vda5050.factsheets import ACTIONS, factsheet
from tests.adapters.vda5050.harness import route
from tests.adapters.vda5050.traffic_harness import TrafficHarness, troubled_shift
from tests.adapters.vda5050.vehicle import VERSIONS, Vehicle
from tests.dispatcher.harness import START, task
from tests.support.lane_sites import corridor, lane_site, two_roads

SMOOTH = ["accepted", "assigned", "loaded", "done"]


def fetching(version="2.1.0", **fields):
    """A vehicle that has set off from B1 for a task at Q1."""
    harness = TrafficHarness(two_roads(), version)
    vehicle = harness.add_at("B1", **fields)
    harness.offer(task(origin="Q1", destination="B2"))
    harness.run_until(lambda: vehicle.driving)
    return harness, vehicle


def short(order):
    return " ".join(route(order))


@pytest.mark.parametrize("version", VERSIONS)
def test_the_base_grows_with_the_released_way_and_the_vehicle_never_has_to_stop(version):
    harness, vehicle = fetching(version)
    harness.reach("done", seconds=200)
    rest = "(Q1:pick) (Q1) (R1) (R2) (B2:drop)"
    assert [short(order) for order in harness.orders()] == [
        f"B1 S U1 (U2) (E) (Q1) {rest}",
        f"U1 U2 (E) (Q1) {rest}",
        f"U2 E (Q1) {rest}",
        f"E Q1 {rest}",
        "Q1 Q1:pick Q1 (R1) (R2) (B2:drop)",
        "Q1 R1 R2 (B2:drop)",
        "R2 B2:drop",
    ]
    assert [order["orderUpdateId"] for order in harness.orders()] == list(range(7))
    assert [order["nodes"][0]["sequenceId"] for order in harness.orders()] == [0, 4, 6, 8, 10, 14, 18]
    assert (harness.history(), vehicle.stops, vehicle.rejected) == (SMOOTH, [], [])
    assert not harness.instants("cancelOrder")


def test_a_lost_update_is_repeated_unchanged_and_at_once_for_a_vehicle_that_asks():
    harness, vehicle = fetching()
    harness.loses = lambda topic, _: topic == "order"
    harness.run_until(lambda: vehicle.last_node[0] == "U1")
    assert harness.way() == "U1 U2 E"
    sent = len(harness.orders())
    vehicle.extra = {"newBaseRequest": True}
    harness.hear(vehicle)
    harness.hear(vehicle)
    assert len(harness.orders()) == sent + 1
    lost = [order for order in harness.orders() if order["orderUpdateId"] > vehicle.update]
    assert len(lost) > 2 and all(order["nodes"] == lost[0]["nodes"] for order in lost)
    harness.loses = lambda *_: False
    harness.deliver()
    assert [node["nodeId"] for node in vehicle.nodes if node["released"]] == ["U2", "E"]


def test_a_node_is_freed_only_once_the_next_is_reported_as_reached():
    harness, vehicle = fetching()
    vehicle.at = harness.points["S"]
    harness.hear(vehicle)
    way = harness.core.state.vehicles["AGV1"].way
    assert (way.nodes, way.confirmed) == (("B1", "S", "U1"), way.step + 2)


def test_a_last_node_from_before_the_order_frees_nothing():
    harness, vehicle = fetching()
    vehicle.last_node = "U1", 8
    harness.hear(vehicle)
    assert harness.way() == "B1 S U1"


def test_a_vehicle_with_no_position_is_followed_by_its_last_node():
    harness = TrafficHarness(two_roads())
    vehicle = Vehicle()
    vehicle.extra, vehicle.last_node = {"agvPosition": None}, ("U2", 0)
    harness.vehicles.append(vehicle)
    harness.hear(vehicle)
    assert harness.way() == "U2"
    harness.offer(task(origin="Q1", destination="B2"))
    harness.reach("done")
    assert vehicle.performed == [("pick", "Q1"), ("drop", "B2")] and not vehicle.rejected


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("mishap", ["cancel", "reboot", "manual"])
def test_a_vehicle_that_loses_its_order_between_nodes_goes_on_along_its_way(version, mishap):
    harness, vehicle = fetching(version)
    harness.pass_time(3)
    if mishap == "cancel":
        harness.handle(TaskCancelled("T1"))
    elif mishap == "reboot":
        vehicle.reboot()
    else:
        vehicle.switch_to("MANUAL")
        harness.pass_time(3)
        assert harness.way() == "B1 S U1"
        vehicle.switch_to("AUTOMATIC")
    harness.run_until(lambda: len(harness.first_orders()) == 2)
    second = harness.first_orders()[1]
    assert route(second)[:3] == [f"{second['orderId']}.start", "S", "U1"]
    harness.run_until(lambda: harness.way().startswith("U1"))
    assert not vehicle.rejected


def test_the_daemon_can_restart_at_any_moment():
    harness, vehicle = fetching()
    for _ in range(60):
        harness.restart()
        harness.pass_time(3)
    assert harness.history() == SMOOTH and vehicle.performed == [("pick", "Q1"), ("drop", "B2")]
    assert not vehicle.rejected and not harness.instants("cancelOrder")


def test_a_base_that_is_not_released_is_cancelled_even_with_a_load():
    site = two_roads()
    harness = TrafficHarness(replace(site, traffic=replace(site.traffic, enabled=False)))
    harness.is_checked = False
    vehicle = harness.add_at("B1")
    harness.offer(task(origin="B1", destination="Q1"))
    harness.run_until(lambda: vehicle.last_node[0] == "S")
    harness.restart(site)
    harness.pass_time(3)
    harness.is_checked = True
    harness.reach("done")
    assert len(harness.instants("cancelOrder")) == 1 and vehicle.order_id == "AGV1-1.resumed"


def test_a_closed_lane_that_leaves_no_way_makes_a_vehicle_wait_and_fails_nothing():
    harness, vehicle = fetching()
    harness.reach("loaded")
    harness.handle(LaneReported(origin="R2", destination="B2", time=harness.now, open=False))
    harness.pass_time(100)
    assert harness.record().status == "loaded" and vehicle.last_node[0] != "B2"
    harness.handle(LaneReported(origin="R2", destination="B2", time=harness.now, open=True))
    harness.reach("done", seconds=200)
    assert harness.history() == SMOOTH


def test_four_nodes_in_an_order_are_enough():
    site = two_roads()
    harness = TrafficHarness(replace(site, traffic=replace(site.traffic, release_ahead_m=200)))
    vehicle = harness.add_at("B1", factsheet=factsheet(arrays={"order.nodes": 4}))
    harness.offer(task(origin="Q1", destination="B2"))
    harness.reach("done", seconds=200)
    assert max(len(order["nodes"]) for order in harness.orders()) == 4 and not vehicle.rejected


def test_a_hand_over_is_not_released_before_its_turn_at_the_crane():
    harness = TrafficHarness(two_roads(Q1=2))
    early, late = harness.add_at("B1"), harness.add_at("B2")
    for serial, origin, seq in (("AGV1", "B1", 2), ("AGV2", "B2", 1)):
        harness.pin(
            serial, Task(f"T{seq}", origin, "Q1", -math.inf, math.inf, 1000, 5, 5, queue="Q1", seq=seq)
        )
    late.step = lambda: False
    harness.run_until(lambda: early.last_node[0] == "Q1", 300)
    harness.pass_time(5)
    assert early.loads and route({"nodes": early.nodes}) == ["(Q1:drop)"]


def test_a_pick_is_not_released_at_a_crane_that_has_paused():
    harness, vehicle = fetching()
    harness.handle(LocationReported(location="Q1", time=harness.now, ready_at=harness.now + 130))
    harness.pass_time(65)
    assert vehicle.last_node[0] == "Q1" and not vehicle.performed
    harness.reach("loaded")


@pytest.mark.parametrize("scopes", [["NODE", "INSTANT"], ["INSTANT"]])
def test_a_charging_vehicle_is_moved_aside_and_charges_on(scopes):
    harness = TrafficHarness(replace(corridor(), energy=Energy(mode="charge")), stall_s=1000)
    sheet = factsheet(actions={**ACTIONS, "startCharging": scopes})
    charger, _ = harness.add_at("B1", percent=50, factsheet=sheet), harness.add_at("Q1", percent=100)
    harness.run_until(lambda: charger.charging)
    command = harness.core.state.vehicles["AGV1"].live_command.command
    harness.pin("AGV2", task(origin="Q1", destination="B1"))
    harness.reach("done", seconds=300)
    harness.run_until(lambda: charger.charging, 200)
    assert charger.performed == [("startCharging", "B1")] * 2 and not charger.rejected
    assert charger.order_id == f"{command.id}.again1"
    assert harness.core.state.vehicles["AGV1"].live_command.command == command


def test_a_vehicle_that_charges_while_it_waits_for_a_pick_can_be_moved_aside():
    points = {"B1": (0, 0), "J": (30, 0), "Q1": (60, 0), "B2": (30, 30)}
    site = replace(lane_site(points, "B1-J-Q1 J-B2"), energy=Energy(mode="hybrid"))
    harness = TrafficHarness(site, lead_s=400)
    waiter, _ = harness.add_at("B1", percent=100), harness.add_at("Q1", percent=100)
    harness.pin("AGV1", task("T0", "B1", "Q1", START + 300))
    harness.run_until(lambda: waiter.charging)
    harness.pin("AGV2", task(origin="Q1", destination="B1"))
    harness.reach("done", seconds=250)
    harness.reach("done", "T0", seconds=300)
    assert harness.history("T0") == SMOOTH and not waiter.rejected


@pytest.mark.parametrize("seed", range(6))
def test_a_troubled_shift_ends_with_each_task_carried_once_or_cancelled(seed):
    harness = troubled_shift(seed)
    done = sum(record.status == "done" for record in harness.core.state.tasks.values())
    performed = [kind for vehicle in harness.vehicles for kind, _ in vehicle.performed]
    assert performed.count("pick") == performed.count("drop") == done > 0
