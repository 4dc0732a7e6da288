"""Vehicle types from factsheets, charging stations, and charging under the site's limit."""

from dataclasses import replace

import pytest

from adapters.vda5050.way_tracker import WayTracker
from dispatcher.state.events import GridReported, Override
from solver import Fleet, Location
from solver.model.physics import Physics
from tests.adapters.vda5050.harness import Vda5050Harness
from tests.adapters.vda5050.vehicle import VERSIONS
from tests.dispatcher.harness import LOCATIONS, START, site, task

MIXED = replace(site(), fleet=Fleet(types={"Heavy": Fleet(mass_kg=34_000), "old": Fleet(battery_kwh=200)}))
WITH_STATION = (
    *(replace(each, chargers=0) if each.kind == "yard" else each for each in LOCATIONS),
    Location("C1", "charger", 50, 30, chargers=1),
)


def sheet(version="2.1.0", series="X", load=0, speed=0):
    v3 = version.startswith("3")
    return {
        "typeSpecification": {"seriesName": series, "maximumLoadMass" if v3 else "maxLoadMass": load},
        "physicalParameters": {"maximumSpeed" if v3 else "speedMax": speed},
    }


def fleet_of(harness):
    return Physics(harness.core.site).of(harness.core.state.vehicles["AGV1"]).fleet


@pytest.mark.parametrize("version", VERSIONS)
def test_a_factsheet_gives_the_type_and_its_limits_and_a_restart_keeps_them(version):
    harness = Vda5050Harness(MIXED, version)
    vehicle = harness.add(factsheet=sheet(version, "HEAVY ", 45_000, 2))
    expected = Fleet(mass_kg=34_000, max_load_kg=45_000, speed_empty_mps=2, speed_loaded_mps=2)
    assert fleet_of(harness) == expected
    harness.restart()
    harness.hear(vehicle)
    assert (fleet_of(harness), harness.refusals()) == (expected, [])


@pytest.mark.parametrize(
    ("types", "series", "expected"),
    [
        ({}, "unheard of", None),
        ({"L/AGV+": "old"}, "l/agv+", "old"),
        ({"AGV1": "old"}, "Heavy", "old"),
        ({"AGV1": "old"}, None, "old"),
    ],
)
def test_the_settings_can_name_the_type_of_a_series_or_a_vehicle(types, series, expected):
    harness = Vda5050Harness(MIXED, settings={"types": types})
    harness.add(factsheet=series and sheet(series=series))
    assert fleet_of(harness) == harness.site.fleet.types.get(expected, harness.site.fleet)


@pytest.mark.parametrize(("load", "speed", "named"), [(0, 0, 0), (60, 0.01, 2), (-1, "fast", 2)])
def test_limits_that_make_no_sense_are_not_used(load, speed, named):
    harness = Vda5050Harness(MIXED)
    harness.add(factsheet=sheet(series="old", load=load, speed=speed))
    assert fleet_of(harness) == Fleet(battery_kwh=200)
    assert sum(key in str(harness.refusals()) for key in ("maxLoadMass", "speedMax")) == named


@pytest.mark.parametrize(("speed", "released"), [(0, True), (1, False)])
def test_a_pick_is_released_by_the_vehicle_s_own_speed(speed, released):
    harness = Vda5050Harness()
    harness.add(factsheet=sheet(speed=speed))  # 30 m from the crane
    harness.offer(task())
    harness.pass_time(3, moving=False)
    assert harness.core.state.vehicles["AGV1"].live_command.pick_released == released


def test_under_a_limit_an_order_has_no_charging_at_hand_overs():
    harness = Vda5050Harness(site("hybrid", site_limit_kw=300))
    vehicle = harness.add(percent=100)
    harness.offer(task(origin="B1", earliest=START + 10))
    harness.reach("done")
    assert vehicle.performed == [("pick", "B1"), ("drop", "B2")]


def charging_at_the_station(version="2.1.0"):
    harness = Vda5050Harness(site("charge", WITH_STATION, site_limit_kw=300), version)
    vehicle = harness.add(percent=20)
    harness.run_until(lambda: vehicle.charging)
    assert vehicle.performed == [("startCharging", "C1")]
    return harness, vehicle


@pytest.mark.parametrize("version", VERSIONS)
def test_a_lower_limit_stops_a_charge_which_counts_until_it_has_stopped(version):
    harness, vehicle = charging_at_the_station(version)
    vehicle.failing = {"stopCharging"}
    harness.handle(GridReported(time=harness.now, limit_kw=100))
    harness.pass_time(5)
    assert (vehicle.charging, harness.core.energy().power_kw) == (True, 288)
    vehicle.failing = set()
    harness.run_until(lambda: not vehicle.charging, seconds=15)
    assert harness.core.energy().power_kw == 0


def test_a_charge_that_begins_after_its_command_has_ended_is_stopped():
    harness, vehicle = charging_at_the_station()
    harness.handle(GridReported(time=harness.now, limit_kw=100))
    harness.deliver()
    assert harness.core.state.vehicles["AGV1"].live_command is None
    vehicle.charging = True
    harness.hear(vehicle)
    harness.deliver()
    assert not vehicle.charging


def test_a_replaced_charge_is_stopped_although_the_next_order_has_to_wait(monkeypatch):
    harness, vehicle = charging_at_the_station()
    status = WayTracker.status
    monkeypatch.setattr(WayTracker, "status", lambda *given: replace(status(*given), can_start=False))
    vehicle.percent = 30
    harness.offer(task())
    harness.handle(Override(action="pin", task_id="T1", vehicle="AGV1"))
    harness.reach("assigned")
    harness.deliver()
    assert (vehicle.charging, len(harness.orders())) == (False, 1)


def test_a_factsheet_s_limits_can_be_ignored():
    harness = Vda5050Harness(MIXED, settings={"factsheet_limits": False})
    harness.add(factsheet=sheet(series="old", load=500, speed=1))
    assert fleet_of(harness) == Fleet(battery_kwh=200)
