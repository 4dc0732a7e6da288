"""Positions under traffic control, on lanes of 30 m that take 10 s."""

import pytest

from adapters.console.motion import Position
from adapters.console.way_motion import WayEstimator
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import Goal, PlannedWay, ReleasedWay
from solver.routing.network import network_of
from tests.support.lane_sites import two_roads

IDLE = PlannedWay()


def locate(nodes, now, planned=IDLE, travel_time_factor=1.0, confirmed=9, **fields) -> Position:
    way = ReleasedWay(nodes=tuple(nodes.split()), step=3, since=100, confirmed=confirmed)
    usual = {"location": "B1", "status": "ready", "heard_at": 100}
    vehicle = VehicleRecord(id="V1", soc=1, state_time=0, soc_time=0, way=way, **usual | fields)
    return WayEstimator(network_of(two_roads())).locate(vehicle, planned, now, travel_time_factor)


@pytest.mark.parametrize(("now", "x"), [(100, 60), (105, 75), (115, 90)])
def test_a_vehicle_follows_its_released_lane_as_far_as_the_next_node(now, x):
    assert locate("L1 L2 E", now) == Position((x, -30))


def test_it_goes_on_from_its_reported_position_at_the_learned_speed():
    assert locate("L1 L2", 106, travel_time_factor=2.0, x=63, y=-30, heard_at=104).point == (66, -30)


@pytest.mark.parametrize(
    "fields",
    [
        {"status": "fault"},
        {"confirmed": 3},
        {"handing_over": True},
        {"planned": PlannedWay(goal=Goal("immobile"))},
    ],
    ids=["broken", "without its route", "handing over", "immobile"],
)
def test_it_stands_on_its_last_node(fields):
    assert locate("L1 L2", 105, **fields) == Position((60, -30))


def test_its_arrival_has_the_planned_waits_and_then_free_lanes():
    goal = Goal("work", "Q1")
    assert locate("U1", 100, PlannedWay(nodes=("U2", "E", "Q1"), arrival=170, goal=goal)).arrival == 170
    assert locate("U1", 100, PlannedWay(nodes=("U2",), arrival=150, goal=goal)).arrival == 170
    assert locate("Q1", 100, PlannedWay(arrival=90, goal=goal)).arrival is None


def test_a_stored_way_over_nodes_that_are_gone_leaves_it_at_its_location():
    assert locate("gone L2", 105, location="B2") == Position((0, 30))
