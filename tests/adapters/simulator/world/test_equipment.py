"""Stations, chargers, cranes and lanes. On the test site 100 m take 100 s and 1% of the battery."""

from dataclasses import replace

import pytest
from pytest import approx

from adapters.simulator.world.disturbances import Announcement, Breakdown, Outage
from dispatcher.state.effects import TaskStatus
from dispatcher.state.events import LaneReported, LocationReported, TaskCancelled, TaskOffered
from solver.model.site import Junction, Lane
from tests.adapters.simulator.harness import SimulatorHarness
from tests.support.builders import locations_with, matrix_with, site, task, vehicle

NAMES = ("AGV1", "AGV2", "AGV3")


def three_come_to_swap(outages=(), **station):
    fleet = [vehicle(name, "SW1", 0.2) for name in NAMES]
    harness = SimulatorHarness(fleet, on=site(locations_with("SW1", **station)), outages=outages)
    for name in NAMES:
        harness.send("swap", name, location="SW1")
    return harness


@pytest.mark.parametrize(
    ("station", "ends"),
    [
        ({}, [300, 300, 300]),
        ({"bays": 1}, [300, 600, 900]),
        ({"bays": 2}, [300, 300, 600]),
        ({"batteries": 2, "recharge_s": 500}, [300, 300, 1100]),
    ],
)
def test_swaps_wait_for_a_bay_and_a_charged_battery(station, ends):
    harness = three_come_to_swap(**station).until(1200)
    assert [(harness.first("done", name).time, harness.last(name).soc) for name in NAMES] == [
        (e, 1) for e in ends
    ]
    assert (harness.score.swaps, harness.score.swap_queue_s) == (3, sum(ends) - 900)


def test_a_cancelled_swap_frees_its_bay_and_its_battery():
    harness = three_come_to_swap(bays=1, batteries=1, recharge_s=5000)
    harness.until(100).send("cancel", cancels="c1")
    assert (harness.until(500).first("done", "AGV2").time, harness.last().soc) == (400, 0.2)


def test_a_station_that_closes_finishes_the_swap_in_hand_and_turns_the_queue_away():
    harness = three_come_to_swap((Outage("station", ("SW1",), 100, 700),), bays=1).until(800)
    assert [harness.last(name).command_status for name in NAMES] == ["done", "failed", "failed"]
    news = [(e.time, e.in_service) for e in harness.news if isinstance(e, LocationReported)]
    assert (news[0], (700, True) in news, news[-1][1]) == ((100, False), True, True)


def test_vehicles_take_turns_at_a_single_charger():
    harness = SimulatorHarness(
        [vehicle(name, "B1", 0.5) for name in NAMES[:2]], on=site(locations_with("B1", chargers=1))
    )
    for name in NAMES[:2]:
        harness.send("charge", name, location="B1", until_soc=0.51)
    assert [harness.until(300).first("done", name).time for name in NAMES[:2]] == approx([100, 200])


def test_a_long_charge_is_not_taken_for_a_standstill():
    harness = SimulatorHarness([vehicle(location="B1", soc=0.1)])
    harness.send("charge", location="B1", until_soc=0.9)
    assert not harness.until(7000).terminal.over


def test_a_charger_that_fails_cuts_the_charge_short():
    harness = SimulatorHarness(
        [vehicle(location="B1", soc=0.5)], outages=(Outage("charger", ("B1",), 100, 400),)
    )
    harness.send("charge", location="B1", until_soc=1.0)
    assert harness.until(200).first("failed").soc == approx(0.51)
    assert LocationReported(location="B1", time=100, chargers=0) in harness.news


def test_a_crane_hands_nothing_over_until_all_its_outages_have_ended():
    outages = (Outage("crane", ("QC1",), 10, 300), Outage("crane", ("QC1",), 200, 400))
    harness = SimulatorHarness(tasks=[task(earliest=50)], outages=outages)
    harness.dispatch()
    assert (harness.until(500).first("loaded").time, harness.score.crane_wait_s) == (430, 0)


def two_in_a_queue(origin="QC1", destination="B1", **disturbances):
    """The vehicle for the second task is on the spot, and that for the first is 300 s away."""
    tasks = [task(f"T{seq}", origin, destination, queue="Q", seq=seq) for seq in (1, 2)]
    far = "B2" if origin == "QC1" else "QC2"
    harness = SimulatorHarness([vehicle(location=far), vehicle("AGV2", origin)], tasks, **disturbances)
    harness.dispatch("T2", "AGV2")
    return harness


def test_a_discharge_waits_for_the_one_before_it_and_the_crane_waits_once():
    harness = two_in_a_queue()
    harness.dispatch("T1")
    assert harness.until(600).first("loaded", "AGV2").time == 360
    assert (harness.score.delay_s, harness.score.crane_wait_s) == (240 + 270, 240)


def test_a_load_is_picked_up_at_once_and_waits_to_be_dropped():
    harness = two_in_a_queue("B1", "QC1")
    harness.dispatch("T1")
    assert [harness.until(600).first(step, "AGV2").time for step in ("loaded", "done")] == [30, 470]
    assert (harness.score.delay_s, harness.score.crane_wait_s) == (240, 240)


def test_a_crane_skips_a_cancelled_task():
    assert two_in_a_queue(cancellations={"T1": 100}).until(200).first("loaded", "AGV2").time == 130


def test_a_crane_skips_a_held_task():
    harness = two_in_a_queue().until(100)
    harness.terminal.apply([TaskStatus(id="T1", rev=0, status="held", time=100)])
    assert harness.until(200).first("loaded", "AGV2").time == 130


def test_a_crane_skips_a_load_on_a_broken_vehicle():
    harness = two_in_a_queue("B1", "QC1", breakdowns={"T1": Breakdown(True, 0.5, 900)})
    harness.dispatch("T1")
    assert harness.until(600).first("done", "AGV2").time == 400


def test_a_crane_does_not_wait_for_a_task_that_is_not_announced():
    first, second = (task(f"T{seq}", queue="Q", seq=seq) for seq in (1, 2))
    harness = two_in_a_queue(offers=(Announcement(500, first), Announcement(0, second)))
    assert harness.until(100).first("loaded", "AGV2").time == 30


def test_waiting_for_a_move_that_nobody_makes_is_a_deadlock():
    harness = two_in_a_queue()
    assert not harness.until(3000).terminal.over
    assert harness.until(4000).terminal.over
    assert harness.terminal.close().deadlock


def test_tasks_and_cancels_are_repeated_until_they_are_confirmed():
    harness = SimulatorHarness(cancellations={"T1": 100})

    def sent_until(time, status):
        harness.states()
        harness.news.clear()
        harness.terminal.apply([TaskStatus(id="T1", rev=0, status=status, time=0)] if status else [])
        harness.until(time).states()
        return [sum(isinstance(e, kind) for e in harness.news) for kind in (TaskOffered, TaskCancelled)]

    assert sent_until(25, None) == [2, 0]
    assert sent_until(95, "accepted") == [0, 0]
    assert sent_until(125, None)[1] == 3
    assert sent_until(200, "cancelled") == [0, 0]


def with_lanes(*lanes):
    plain = site()
    return replace(plain, terminal=replace(plain.terminal, junctions=(Junction("J", 100, 0),), lanes=lanes))


@pytest.mark.parametrize(
    ("closure", "arrival", "kwh"),
    [(None, 200, 2), ((50, 900), 500, 3), ((150, 900), 200, 2)],
    ids=["open", "closed ahead", "closed behind"],
)
def test_a_vehicle_takes_the_quickest_open_way(closure, arrival, kwh):
    detour = Lane("J", "B2", 100, speed_limit_mps=0.5), Lane("B2", "QC2", speed_limit_mps=0.5)
    outages = (Outage("lane", ("J", "QC2"), *closure),) if closure else ()
    harness = SimulatorHarness(on=with_lanes(Lane("QC1", "J"), Lane("J", "QC2"), *detour), outages=outages)
    harness.send("park", location="QC2")
    assert (harness.until(600).first("done").time, harness.score.empty_kwh) == approx((arrival, kwh))


def test_a_vehicle_with_no_open_way_waits_for_one():
    closure = Outage("lane", ("J", "QC2"), 50, 400)
    harness = SimulatorHarness(on=with_lanes(Lane("QC1", "J"), Lane("J", "QC2")), outages=(closure,))
    harness.send("park", location="QC2")
    assert harness.until(600).first("done").time == approx(550)
    assert LaneReported(origin="J", destination="QC2", time=50, open=False) in harness.news


def test_a_matrix_gives_the_distance_and_may_leave_no_way():
    harness = SimulatorHarness(on=site(distance_m=matrix_with({("QC1", "B1"): 70, ("B1", "QC1"): None})))
    harness.send("park", location="B1")
    assert harness.until(100).first("done").time == 70
    harness.send("park", location="QC1")
    assert harness.last().command_status == "failed"
    assert "no way" in harness.score.breaches[0]
