"""Dead reckoning, on vehicles that drive at 3 m/s."""

from dataclasses import replace

import pytest

from adapters.console.motion import Position, PositionEstimator
from dispatcher.state.effects import Command
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.problem import Task
from solver.model.site import Fleet, Junction, Lane, Location, Site, Terminal

PLACES = (Location("QC1", "quay", 0, 0), Location("B1", "yard", 300, 30))
DETOUR = {"junctions": (Junction("J", 0, 30),), "lanes": (Lane("QC1", "J"), Lane("J", "B1"))}


def carrying(progress="loaded", **fields) -> VehicleRecord:
    task = Task("T1", "QC1", "B1", 0, 0, 0, 0, 0)
    command = Command(vehicle="AGV1", id="AGV1-1", seq=1, time=0, type="dispatch", task=task)
    order = ActiveCommand(command=command, progress=progress, sent_at=0, leg_from="QC1", leg_at=0, leg_soc=1)
    usual = {"location": "QC1", "status": "ready", "heard_at": 0}
    return VehicleRecord(id="AGV1", soc=1, state_time=0, soc_time=0, latest_command=order, **usual | fields)


def locate(vehicle, now, travel_time_factor=1.0, **roads) -> Position:
    return PositionEstimator(Site(Terminal(PLACES, **roads))).locate(vehicle, now, travel_time_factor)


@pytest.mark.parametrize(
    ("now", "point", "arrival"),
    [(0, (0, 0), 110), (50, (150, 0), 110), (105, (300, 15), 110), (999, (300, 30), None)],
)
def test_a_vehicle_advances_and_stops_at_its_target(now, point, arrival):
    assert locate(carrying(), now) == Position(point, arrival)


def test_it_goes_on_from_where_it_was_last_seen_at_the_learned_pace():
    assert locate(carrying(x=30, y=0, heard_at=50), 60, travel_time_factor=2.0) == Position((45, 0), 250)


def test_it_drives_at_the_speed_of_its_type():
    site = Site(Terminal(PLACES), Fleet(types={"slow": Fleet(speed_loaded_mps=1)}))
    assert PositionEstimator(site).locate(carrying(type="slow"), 50, 1.0) == Position((50, 0), 330)


def test_it_follows_the_lanes_or_the_matrix():
    assert locate(carrying(), 20, **DETOUR).point == (30, 30)
    assert locate(carrying(x=60, y=30, heard_at=10), 20, **DETOUR).point == (90, 30)
    assert locate(carrying(), 100, distance_m=((0, 600), (600, 0))).point == pytest.approx((150, 15))


@pytest.mark.parametrize(
    "vehicle",
    [
        carrying("sent"),
        carrying("accepted"),
        carrying(status="silent"),
        replace(carrying(), latest_command=None),
    ],
    ids=["unacknowledged", "at the pick-up", "silent", "idle"],
)
def test_it_stands(vehicle):
    assert locate(vehicle, 50) == Position((0, 0))


def test_it_stands_when_there_is_no_way():
    assert locate(carrying(), 50, lanes=()) == Position((0, 0))
    assert locate(carrying(), 50, distance_m=((0, None), (None, 0))) == Position((0, 0))
