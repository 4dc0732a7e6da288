from dataclasses import replace

import pytest

from dispatcher.state.effects import Release
from dispatcher.state.events import Override
from tests.dispatcher.harness import Harness, task
from tests.support.lane_sites import lane_site, two_roads


@pytest.fixture
def driving():
    """V1 is at S with the number 1, and U1 and U2 are released to it."""
    harness = Harness(two_roads())
    harness.report("V1", location="B1", node="B1")
    harness.dispatched(task(origin="Q1", destination="B1"))
    at(harness, "S", 1, 2)
    harness.tick()
    assert way(harness) == (1, "S U1 U2")
    return harness


def at(harness, node, step, released, **fields):
    harness.now += 1
    return harness.report("V1", node=node, step=step, released=released, **fields)


def way(harness):
    known = harness.core.state.vehicles["V1"].way
    return known.step, " ".join(known.nodes)


def releases(harness, seconds):
    before = len(harness.effects)
    harness.tick(seconds)
    return [(e.first, " ".join(e.nodes)) for e in harness.effects[before:] if isinstance(e, Release)]


def test_a_route_is_repeated_until_a_state_shows_it(driving):
    assert releases(driving, 1) == []
    assert releases(driving, 1) == [(1, "S U1 U2")]
    at(driving, "S", 1, 3)
    assert releases(driving, 5) == []


def test_an_old_or_repeated_state_frees_nothing_and_takes_nothing_back(driving):
    then = driving.now
    at(driving, "U1", 2, 3)
    driving.report("V1", node="S", step=1, released=2, time=then)
    driving.report("V1", node="B1", step=None, released=None, time=driving.now)
    assert way(driving) == (2, "U1 U2")


@pytest.mark.parametrize("step", [0, None])
def test_late_copies_do_not_pass_for_a_clock_that_was_set_back(driving, step):
    driving.now += 25
    for time in (100, 101):
        driving.report("V1", node="B1", step=step, released=step, time=time)
    assert way(driving) == (1, "S U1 U2")


def test_a_late_state_is_believed_about_progress(driving):
    driving.report("V1", node="U1", step=2, released=3, time=driving.now - 100)
    assert way(driving) == (2, "U1 U2")


def test_a_vehicle_that_has_lost_its_numbers_gets_its_way_again_from_where_it_stands(driving):
    at(driving, "S", 1, 3)
    at(driving, "U1", None, None)
    assert releases(driving, 2) == [(2, "U1 U2 E")]


def test_a_vehicle_that_is_driven_by_hand_keeps_its_way_too_until_it_is_ready(driving):
    at(driving, "L1", None, None, status="manual")
    assert driving.core.state.vehicles["V1"].way.abandoned == ("S", "U1", "U2")
    assert releases(driving, 20) == []
    at(driving, "L2", None, None, status="ready", command_status="cancelled")
    assert driving.core.state.vehicles["V1"].way.abandoned == ()
    [(first, nodes)] = releases(driving, 10)
    assert first > 3 and nodes.startswith("L2 E")  # no message from before can pass for a new one


def test_a_vehicle_with_a_route_from_a_lost_store_gets_no_other_until_it_has_driven_it():
    harness = Harness(two_roads())
    harness.report("V1", location="B1", node="S", step=40, released=42)
    assert releases(harness, 10) == []
    at(harness, "U2", 42, 42)
    harness.tick()
    assert releases(harness, 10)[0] == (42, "U2 E Q1")


def test_stale_numbers_do_not_keep_a_vehicle_standing_for_ever(driving):
    at(driving, "L1", 1, 3)
    driving.wait(70)
    assert way(driving) == (3, "L1 L2 E")


def test_an_unknown_node_is_refused_and_the_rest_of_the_state_is_used(driving):
    at(driving, "nowhere", 2, 3, soc=0.88)
    assert driving.refusals() == ["vehicle V1: node: the terminal has no location or junction 'nowhere'"]
    assert way(driving) == (1, "S U1 U2") and driving.core.state.vehicles["V1"].soc == 0.88


def test_a_vehicle_cannot_be_retired_while_it_drives_and_occupies_nothing_when_it_is_restored(driving):
    driving.handle(Override(action="retire", vehicle="V1"))
    assert "V1 is driving" in driving.refusals()[0]
    at(driving, "S", 1, 3, status="fault")
    for action in ("retire", "restore"):
        driving.handle(Override(action=action, vehicle="V1"))
    driving.tick()
    assert driving.core.state.vehicles["V1"].way is None and len(driving.refusals()) == 1


def test_a_vehicle_can_enrol_at_a_junction():
    harness = Harness(two_roads())
    harness.report("V1", location=None, node="U2")
    assert way(harness) == (0, "U2") and harness.core.state.vehicles["V1"].location == "Q1"


def test_a_released_way_survives_a_restart_and_keeps_others_out(driving):
    driving.restart()
    driving.report("V2", location="B1", node="B1")
    driving.tick()
    assert way(driving) == (1, "S U1 U2")
    assert driving.core.state.vehicles["V2"].way.nodes == ("B1",)


def test_a_restart_on_another_layout_or_without_traffic_control_fits_the_ways_to_it(driving):
    driving.restart(lane_site({"B1": (0, 0), "S": (30, 0), "Q1": (60, 0)}, "B1-S-Q1"))
    driving.tick()
    assert way(driving) == (1, "S")
    driving.restart(replace(two_roads(), traffic=replace(two_roads().traffic, enabled=False)))
    assert driving.core.state.vehicles["V1"].way is None


def test_when_traffic_control_is_turned_on_a_vehicle_gets_no_release_before_it_has_reported():
    harness = Harness(replace(two_roads(), traffic=replace(two_roads().traffic, enabled=False)))
    harness.report("V1", location="B1")
    harness.dispatched(task(origin="Q1", destination="B1"))
    harness.restart(two_roads())
    assert releases(harness, 5) == []
    at(harness, "U2", None, None)
    assert releases(harness, 1) == [(1, "U2 E Q1")]
