"""Traffic control drives vehicles that have no command, and finds a node for those that stand on none."""

import pytest

from dispatcher.state.events import Override
from tests.adapters.vda5050.harness import route
from tests.adapters.vda5050.traffic_harness import TrafficHarness
from tests.adapters.vda5050.vehicle import VERSIONS
from tests.dispatcher.harness import task
from tests.support.lane_sites import two_roads


def making_room(version="2.1.0"):
    """An idle vehicle that has set off from the main road."""
    harness = TrafficHarness(two_roads(B1=2), version)
    vehicle = harness.add_at("U1")
    harness.run_until(lambda: vehicle.driving)
    return harness, vehicle


@pytest.mark.parametrize("version", VERSIONS)
def test_an_idle_vehicle_makes_room_with_an_order_that_is_no_command(version):
    harness, vehicle = making_room(version)
    harness.run_until(lambda: not vehicle.busy, 200)
    assert route(harness.orders()[0]) == ["U1", "U2", "E", "(Q1)", "(R1)", "(R2)", "(B1)"]
    assert {order["orderId"] for order in harness.orders()} == {"AGV1-0.move1"}
    assert harness.way() == "B1" and harness.core.state.vehicles["AGV1"].latest_command is None
    assert not (vehicle.stops or vehicle.rejected or harness.instants("cancelOrder"))


def test_a_command_takes_over_from_a_move_at_the_end_of_its_base():
    harness, vehicle = making_room()
    harness.offer(task(origin="Q1", destination="B2"))
    harness.reach("loaded")
    assert route(harness.first_orders()[1])[0] == "E" and not vehicle.rejected
    assert harness.history() == ["accepted", "assigned", "loaded"]


def test_a_move_whose_rest_is_called_off_is_ended():
    harness, vehicle = making_room()
    harness.handle(Override(action="pause"))
    harness.run_until(lambda: not vehicle.busy)
    assert harness.way() == vehicle.last_node[0] != "B1"


def test_a_rejected_move_is_named_and_tried_again_ever_less_often():
    harness = TrafficHarness(two_roads(B1=2))
    vehicle = harness.add_at("U1")
    vehicle.failing = {"order"}
    harness.pass_time(120)
    assert 3 < len(harness.orders()) < 8 and harness.way() == "U1 U2 E"
    assert "AGV1: the order to make room: rejected with" in harness.refusals()[0]
    assert ("traffic_blocked", "AGV1") in harness.alerts()
    vehicle.failing = set()
    harness.run_until(lambda: vehicle.driving, 100)


def test_a_vehicle_that_is_retired_with_a_fault_does_not_keep_its_base():
    harness, vehicle = making_room()
    harness.is_checked = False
    vehicle.report_error("motorError", "FATAL")
    harness.hear(vehicle)
    harness.handle(Override(action="retire", vehicle="AGV1"))
    harness.pass_time(5)
    assert len(harness.instants("cancelOrder")) == 1 and not vehicle.busy


def test_a_vehicle_that_is_switched_on_between_nodes_drives_to_the_end_of_its_lane():
    harness = TrafficHarness(two_roads())
    vehicle = harness.add_at((70, 0))
    assert harness.way() == "U2" and route(harness.orders()[0]) == ["AGV1-0.move1.start", "U2"]
    harness.run_until(lambda: vehicle.last_node[0] == "U2")


@pytest.mark.parametrize(("x", "node"), [(70, "U1"), (80, "U2")])
def test_it_keeps_the_nearest_node_while_another_stands_at_the_end_of_its_lane(x, node):
    harness = TrafficHarness(two_roads(B1=3))
    ahead = harness.add_at("U2")
    ahead.switch_to("MANUAL")
    behind = harness.add_at((x, 0))
    harness.pass_time(20)
    assert harness.way("AGV2").startswith(node) and behind.at == (x, 0)
    ahead.switch_to("AUTOMATIC")
    harness.run_until(lambda: behind.last_node[0] == "U2", 100)


def test_a_vehicle_that_is_driven_by_hand_is_followed_by_its_position_and_not_by_its_last_node():
    harness, vehicle = making_room()
    vehicle.switch_to("MANUAL")
    vehicle.at = 68, -30
    harness.hear(vehicle)
    way = harness.core.state.vehicles["AGV1"].way
    assert (way.nodes, way.abandoned) == (("L1",), ("U1", "U2", "E"))
    vehicle.switch_to("AUTOMATIC")
    harness.run_until(lambda: vehicle.last_node[0] == "L2")
    assert not vehicle.rejected and not harness.core.state.vehicles["AGV1"].way.abandoned


def test_a_vehicle_that_stops_a_little_off_its_node_has_reached_it():
    harness, vehicle = making_room()
    harness.run_until(lambda: len(vehicle.nodes) == 1, 200)
    vehicle.nodes, vehicle.last_node, vehicle.at = [], ("B1", 12), (-0.5, 1)
    harness.pass_time(2)
    assert harness.way() == "B1" and len(harness.first_orders()) == 1
